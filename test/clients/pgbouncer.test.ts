import pg from 'pg';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { sessionState } from '../proxy/sessions.js';
import { createDatabase } from '../support/database.js';
import { startPgBouncer } from '../support/pgbouncer.js';
import { withProxy } from '../support/proxy.js';
import * as wire from '../support/wire-client.js';
import { expectScenario, MODES, program, psql, SCHEMA } from './scenario.js';

let database;
beforeAll(async () => (database = await createDatabase(SCHEMA)));
afterAll(() => database.drop());

/** Runs `test` with a PgBouncer that shares two server connections, transaction by transaction. */
async function withPgBouncer(upstream, test) {
  const { url, stop } = await startPgBouncer(upstream.url, { mode: 'transaction', size: 2 });
  try {
    await expect.poll(() => psql(url, '--command=SELECT 1'), { timeout: 30_000 }).toBe('1\n');
    await test({ url });
  } finally {
    await stop();
  }
}

const PLACES = {
  behind: (options, test) =>
    withPgBouncer(database, (pooler) => withProxy(pooler, options, (proxy) => test(proxy.url, proxy))),
  'in front of': (options, test) =>
    withProxy(database, options, (proxy) => withPgBouncer(proxy, (pooler) => test(pooler.url, proxy))),
};

describe.each(Object.keys(PLACES))('PgBouncer %s the proxy', (place) => {
  it.each(Object.keys(MODES))('serves psql and many clients at once through %s', async (mode) => {
    await PLACES[place](MODES[mode], async (url, proxy) => {
      expectScenario(await psql(url, '--file', program('psql.sql')), mode);
      expect(proxy.stats.catalog).toMatchObject({ failures: 0 });
      expect(new Set(proxy.findings.map(({ query }) => query)).size, 'statements with findings').toBe(1);

      const pool = new pg.Pool({ connectionString: url, max: 10 }).on('error', () => {});
      const ask = async (id) => {
        const limit = id % 5 === 0 ? 'LIMIT 20' : '';
        const { rows } = await pool.query(`SELECT n, $1::int AS id FROM t ${limit}`, [id]);
        return `${[...new Set(rows.map((row) => row.id))]}: ${new Set(rows.map(({ n }) => n)).size} rows`;
      };
      const ids = Array.from({ length: 300 }, (_, id) => id);
      const answers = await Promise.all(ids.map((id) => ask(id).catch((error) => error.code)));
      await pool.end();
      expect(answers).toEqual(ids.map((id) => (mode === 'reject' && id % 5 === 0 ? '42Q01' : `${id}: 20 rows`)));
    });
  });

  it('passes a cancel request', async () => {
    await PLACES[place](MODES.log, async (url) => {
      const client = await wire.WireClient.connect(url);
      const [pid] = wire.valuesOf(await client.exchange(wire.query('BEGIN; SELECT pg_backend_pid()')));
      const answers = client.exchange(wire.query('SELECT pg_sleep(300)'));
      await expect.poll(() => sessionState(database, pid), { timeout: 30_000 }).toBe('PgSleep');
      (await wire.WireClient.open(url)).send(wire.cancelRequest(client.key));
      expect(wire.outline(await answers)).toBe('T E:57014 Z:E');
      client.destroy();
    });
  });
});
