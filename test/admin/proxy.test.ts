import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { connect, createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { createDatabase, type TestDatabase } from '../support/database.js';
import { SHOP, startMonitoredProxy } from './monitored-proxy.js';

let database: TestDatabase;
beforeAll(async () => void (database = await createDatabase(SHOP)));
afterAll(() => database.drop());

const PATIENCE = { timeout: 30_000 };

test('the evidence says how often, from where, and whether the LIMIT was filled', async () => {
  const { connect, get } = await startMonitoredProxy(database);
  const [web, worker] = [await connect('web'), await connect('worker')];
  await web.query("SELECT * FROM orders LIMIT 5 /*route='%2Forders'*/");
  await web.query('select * from orders limit 500');
  for (const limit of [20, 21, 1])
    await worker.query({ name: 'page', text: 'SELECT * FROM orders LIMIT $1', values: [limit] });
  await web.query('SELECT * FROM orders WHERE id = 1 LIMIT 1');

  expect(await (await get('/api/findings')).json()).toMatchObject([
    {
      rule: 'unordered-limit',
      query: 'SELECT * FROM orders LIMIT ?',
      count: 5,
      limitChecked: 5,
      limitFilled: 3,
      applications: ['web', 'worker'],
      databases: [database.name],
      routes: ['/orders'],
    },
  ]);
  const metrics = await (await get('/metrics')).text();
  for (const sample of [
    /^orderguard_findings_total\{rule="unordered-limit",level="log",.*\} 5$/m,
    /^orderguard_query_limit_filled_total\{.*\} 3$/m,
    /^orderguard_statements_total\{outcome="logged"\} 5$/m,
    /^orderguard_statements_total\{outcome="passed"\} 1$/m,
    /^orderguard_connections_open 2$/m,
    /^orderguard_catalog_loads_total [1-9]/m,
    /^orderguard_analysis_duration_seconds_count [1-9]/m,
  ]) {
    expect(metrics).toMatch(sample);
  }
});

test.each(['/api/baseline', '/api/findings'])('%s is a baseline that excuses those findings only', async (path) => {
  const folder = mkdtempSync(join(tmpdir(), 'orderguard-baseline-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const baseline = join(folder, 'baseline');
  const logging = await startMonitoredProxy(database);
  await (await logging.connect()).query('SELECT id FROM orders LIMIT 3');
  writeFileSync(baseline, await (await logging.get(path)).text());

  const rejecting = await startMonitoredProxy(database, { mode: 'reject', baseline });
  const client = await rejecting.connect();
  for (const limit of [1, 2]) expect((await client.query(`SELECT id FROM orders LIMIT ${limit}`)).rowCount).toBe(limit);
  await expect(client.query('SELECT status FROM orders LIMIT 3')).rejects.toMatchObject({ code: '42Q01' });
  expect(await (await rejecting.get('/api/findings')).json()).toMatchObject([
    { baselined: true, level: 'log', count: 2 },
    { level: 'reject', count: 1, limitChecked: 0 },
  ]);
});

test('readiness follows the upstream, and health does not', async () => {
  const server = new URL(database.url);
  const relay = createServer((socket) => {
    pipeline(socket, connect(Number(server.port || 5432), server.hostname), socket, () => {});
  });
  await once(relay.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void relay.close());
  const { port } = relay.address() as AddressInfo;
  const upstream = Object.assign(new URL(server), { host: `127.0.0.1:${port}` }).href;
  const { get } = await startMonitoredProxy(database, { upstream });
  const probes = () =>
    expect.poll(async () => [(await get('/readyz')).status, (await get('/healthz')).status], PATIENCE);

  await probes().toEqual([200, 200]);
  relay.close();
  await probes().toEqual([503, 200]);
  relay.listen(port, '127.0.0.1');
  await probes().toEqual([200, 200]);
});

test('it is not ready while it drains, and the admin server ends with it', async () => {
  const { proxy, connect, get } = await startMonitoredProxy(database);
  const client = await connect();
  await client.query('BEGIN');
  const closed = proxy.close();
  expect([(await get('/readyz')).status, (await get('/healthz')).status]).toEqual([503, 200]);
  await client.query('COMMIT');
  await closed;
  await expect(get('/healthz')).rejects.toThrow();
});
