export { startProxy } from './index.js';
export type { FindingHandler, Logger, ProxyOptions, ReportedFinding, RunningProxy } from './index.js';
