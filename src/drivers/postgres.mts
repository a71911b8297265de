export { guardPostgres } from './postgres.js';
export type { MiddlewareOptions, ReportedFinding } from './postgres.js';
