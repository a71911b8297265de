import type { Logger } from '../src/telemetry/logger.js';
import { isReachable } from '../src/upstream/connect.js';
import type { Upstream } from '../src/upstream/upstream.js';

const PROBE_TIMEOUT_MS = 1500;

/** Logs an outage once, however many clients run into it, and answers the readiness probe. */
export class UpstreamHealth {
  private lastFailure: string | undefined;
  private probe: Promise<boolean> | undefined;

  constructor(
    private readonly upstream: Upstream,
    private readonly logger: Logger | undefined,
  ) {}

  failed(message: string): void {
    if (message !== this.lastFailure) this.logger?.warn({}, message);
    this.lastFailure = message;
  }

  answered(): void {
    if (this.lastFailure !== undefined) this.logger?.info({}, 'the upstream server answers again');
    this.lastFailure = undefined;
  }

  isReachable(): Promise<boolean> {
    return (this.probe ??= isReachable(this.upstream, PROBE_TIMEOUT_MS).finally(() => (this.probe = undefined)));
  }
}
