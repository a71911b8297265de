/** The drivers under test: our own, or the releases that are installed in the folder ORDERGUARD_TEST_DRIVERS. */
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';

export const driversFolder = process.env.ORDERGUARD_TEST_DRIVERS ?? resolve(__dirname, '../..');
const load = createRequire(join(driversFolder, 'package.json'));

export const pg = load('pg');
export const Cursor = load('pg-cursor');
export const QueryStream = load('pg-query-stream');
export const copyStreams = load('pg-copy-streams');
export const importPostgres = async () => {
  const { default: postgres } = await import(pathToFileURL(load.resolve('postgres')).href);
  return postgres;
};

export const SAFE = 'SELECT id FROM customers WHERE email = $1 LIMIT 1';
export const UNORDERED = 'SELECT id FROM orders LIMIT 5';

/** The line of a call site, as its file has it. */
export function sourceAt(callSite) {
  return callSite && readFileSync(callSite.file, 'utf8').split('\n')[callSite.line - 1].trim();
}

/** The line that the first frame of an error's stack names. */
export function sourceOfError(error) {
  const [, file, line] = /^\s+at (?:.*\()?(.+):(\d+):\d+\)?$/m.exec(error.stack)!;
  return sourceAt({ file, line: Number(line) });
}

export const failureOf = (promise) =>
  promise.then(
    () => Promise.reject(new Error('it did not fail')),
    (error) => error,
  );

/** Counts the stacks that are captured into a plain object, which is how the middleware takes them. */
export async function countCaptures(work) {
  const { captureStackTrace } = Error;
  let count = 0;
  Error.captureStackTrace = (target, boundary) => {
    if (!(target instanceof Error)) count++;
    captureStackTrace(target, boundary);
  };
  try {
    await work();
  } finally {
    Error.captureStackTrace = captureStackTrace;
  }
  return count;
}
