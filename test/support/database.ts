import { randomBytes } from 'node:crypto';
import pg from 'pg';

export interface TestDatabase {
  readonly name: string;
  /** For a superuser, with the password. */
  readonly url: string;
  /** Goes straight to the server, on a connection of its own: no session state lasts from one call to the next. */
  query(sql: string, params?: unknown[]): Promise<pg.QueryResult>;
  /** Ends the sessions that are still connected to it. */
  drop(): Promise<void>;
}

export function serverUrl(): string {
  const url = process.env.ORDERGUARD_TEST_URL;
  if (!url) throw new Error('ORDERGUARD_TEST_URL is not set: run the tests through vitest');
  return url;
}

async function queryOnce(url: string, sql: string, params?: unknown[]): Promise<pg.QueryResult> {
  const client = new pg.Client(url);
  await client.connect();
  try {
    return await client.query(sql, params);
  } finally {
    await client.end();
  }
}

/** A fresh database on the test server. */
export async function createDatabase(setupSql?: string): Promise<TestDatabase> {
  const name = `orderguard_test_${randomBytes(6).toString('hex')}`;
  await queryOnce(serverUrl(), `CREATE DATABASE ${name} TEMPLATE template0`);
  const url = Object.assign(new URL(serverUrl()), { pathname: `/${name}` }).href;
  if (setupSql) await queryOnce(url, setupSql);
  return {
    name,
    url,
    query: (sql, params) => queryOnce(url, sql, params),
    async drop() {
      // DROP DATABASE ... WITH (FORCE) needs PostgreSQL 13.
      await queryOnce(serverUrl(), 'SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = $1', [name]);
      await queryOnce(serverUrl(), `DROP DATABASE IF EXISTS ${name}`);
    },
  };
}
