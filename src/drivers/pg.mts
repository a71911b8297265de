export { guardPg } from './pg.js';
export type { MiddlewareOptions, ReportedFinding } from './pg.js';
