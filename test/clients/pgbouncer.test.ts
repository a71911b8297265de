import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import pg from 'pg';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { sessionState } from '../proxy/sessions.js';
import { createDatabase } from '../support/database.js';
import { withProxy } from '../support/proxy.js';
import * as wire from '../support/wire-client.js';
import { expectScenario, MODES, program, psql, SCHEMA } from './scenario.js';

let database;
beforeAll(async () => (database = await createDatabase(SCHEMA)));
afterAll(() => database.drop());

async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  return port;
}

/** Runs `test` with a PgBouncer that shares two server connections, transaction by transaction. */
async function withPgBouncer(upstream, test) {
  const target = new URL(upstream.url);
  const folder = mkdtempSync(join(tmpdir(), 'orderguard-pgbouncer-'));
  chmodSync(folder, 0o755);
  const port = await freePort();
  const settings = [
    ...['[databases]', `* = host=${target.hostname} port=${target.port}`, '[pgbouncer]', 'unix_socket_dir ='],
    ...['listen_addr = 127.0.0.1', `listen_port = ${port}`, 'pool_mode = transaction', 'default_pool_size = 2'],
    ...['auth_type = scram-sha-256', `auth_file = ${join(folder, 'users')}`],
  ];
  writeFileSync(join(folder, 'users'), `"${target.username}" "${target.password}"\n`);
  writeFileSync(join(folder, 'pgbouncer.ini'), `${settings.join('\n')}\n`);
  const asUser = process.getuid() === 0 ? ['--user=nobody'] : [];
  const env = { PATH: `${process.env.PATH}:/usr/sbin` };
  const child = spawn('pgbouncer', [...asUser, join(folder, 'pgbouncer.ini')], { env, stdio: 'ignore' });
  await once(child, 'spawn');
  const exited = once(child, 'exit');
  try {
    const url = Object.assign(target, { host: `127.0.0.1:${port}` }).href;
    await expect.poll(() => psql(url, '--command=SELECT 1'), { timeout: 30_000 }).toBe('1\n');
    await test({ url });
  } finally {
    child.kill('SIGKILL');
    await exited;
    rmSync(folder, { recursive: true });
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
