/** The only file of the proxy that needs the OpenTelemetry SDK. It is loaded when the admin server starts. */
import type { MeterProvider as MeterProviderApi } from '@opentelemetry/api';
import { PrometheusSerializer } from '@opentelemetry/exporter-prometheus';
import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import { ANALYSIS_DURATION } from '../../src/telemetry/instruments.js';

export interface PrometheusEndpoint {
  /** It is not registered globally, so an application's own SDK is left alone. */
  readonly provider: MeterProviderApi;
  scrape(): Promise<string>;
}

class ScrapedReader extends MetricReader {
  protected onForceFlush = (): Promise<void> => Promise.resolve();
  protected onShutdown = (): Promise<void> => Promise.resolve();
}

export function openPrometheusEndpoint(): PrometheusEndpoint {
  const reader = new ScrapedReader();
  // A collector appends the unit when it turns OTLP into Prometheus names, and this serializer does not.
  const views = [{ instrumentName: ANALYSIS_DURATION.name, name: `${ANALYSIS_DURATION.name}.seconds` }];
  const [withoutTargetInfo, withoutScopeInfo] = [true, true];
  const serializer = new PrometheusSerializer(undefined, false, undefined, withoutTargetInfo, withoutScopeInfo);
  return {
    provider: new MeterProvider({ readers: [reader], views }),
    scrape: async () => `${serializer.serialize((await reader.collect()).resourceMetrics).trimEnd()}\n`,
  };
}
