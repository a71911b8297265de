export { analyze, type AnalyzeOptions } from './analyze.js';
export type { RuleId } from './analysis/rule-ids.js';
export type { Finding, Level } from './guard/finding.js';
export type { CallSite } from './guard/observer.js';
export type { ChaosOrder, Options } from './guard/options.js';
export type { Logger } from './telemetry/logger.js';
export type { ReportedFinding } from './telemetry/reported-finding.js';
