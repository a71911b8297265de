import { chaosFlags } from '../../src/chaos/describe.js';
import { resolveSettings } from '../../src/config/settings.js';
import type { OptionFlags } from '../program/flags.js';
import { runBefore } from '../run/before.js';
import { runInForeground } from '../run/foreground.js';
import { adviseHunt } from '../run/hunt-advice.js';
import { RunRecord } from '../run/record.js';
import { formatSummary } from '../run/summary.js';
import { findTarget } from '../run/target.js';
import { behindProxy, NEVER_CONNECTED, temporarySettings } from '../run/temporary-proxy.js';
import { listenForStop } from '../process/stop-signal.js';
import { compileLess } from '../process/v8-tuning.js';
import { startTelemetrySdk } from '../telemetry/telemetry-sdk.js';
import { paletteFor, say } from '../terminal/terminal.js';
import { warningsOnly } from '../terminal/warnings.js';

export interface RunOptions {
  readonly urlEnv?: readonly string[];
  readonly before?: string;
  readonly failOnFindings?: boolean;
  readonly all?: boolean;
  readonly callSites?: boolean;
}

export async function run(command: readonly string[], flags: OptionFlags, options: RunOptions): Promise<number> {
  compileLess();
  const given = resolveSettings({ flags });
  const target = findTarget(given, options.urlEnv);
  const settings = temporarySettings(given, flags, target);
  const { signal } = listenForStop();
  await runBefore(options.before, target, signal);

  const logger =
    flags.logLevel === undefined ? warningsOnly : (await import('../telemetry/logger.js')).createLogger(settings);
  const telemetry = await startTelemetrySdk(logger);
  const record = new RunRecord(settings);
  const hooks = { logger, observers: [record], callSites: options.callSites };
  const { result, hasConnected, stats } = await behindProxy(settings, target, hooks, (env) => {
    signal.throwIfAborted();
    if (settings.chaos !== 'off') say(`chaos is on: ${chaosFlags(settings).join(' ')}`);
    return runInForeground(command, env);
  });
  await telemetry.shutdown();

  const statements = Object.values(stats.statements).reduce((sum, count) => sum + count);
  const isGated = settings.strict || Boolean(options.failOnFindings);
  const isUnanswered = (isGated && (!hasConnected || record.wasBypassed)) || (settings.strict && statements === 0);
  const exitCode = result || (isUnanswered ? 2 : options.failOnFindings && record.hasFailing ? 1 : 0);
  if (!hasConnected) {
    say(NEVER_CONNECTED);
    return exitCode;
  }

  const palette = paletteFor(process.stderr);
  const { findings, unknownTables, wasBypassed, disturbedStatements } = record;
  const summary = {
    findings,
    unchecked: {
      statements,
      unanalysed: stats.unanalysed,
      unknownTables,
      hasCatalogFailed: stats.catalog.failures > 0,
    },
    gate: settings,
    hasRules: settings.mode !== 'off' || Object.values(settings.rules).some((level) => level !== 'off'),
    wasBypassed,
    showsAll: Boolean(options.all),
    failsOnFindings: result === 0 && exitCode === 1,
  };
  process.stderr.write(formatSummary(summary, palette));
  if (result !== 0 && settings.chaos !== 'off' && !signal.aborted) {
    process.stderr.write(adviseHunt({ ...options, command, flags, settings }, disturbedStatements.size, palette));
  }
  return exitCode;
}
