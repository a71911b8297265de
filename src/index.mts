export { analyze } from './index.js';
export type {
  AnalyzeOptions,
  CallSite,
  ChaosOrder,
  Finding,
  Level,
  Logger,
  Options,
  ReportedFinding,
  RuleId,
} from './index.js';
