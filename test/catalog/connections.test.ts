import { afterEach, beforeEach, expect, it, vi } from 'vitest';
import { Connections, KEEP_MS } from '../../src/catalog/connections.js';
import { catalogConnector } from '../../src/upstream/catalog-connector.js';
import { parseUpstream } from '../../src/upstream/upstream.js';
import { createDatabase, type TestDatabase } from '../support/database.js';

let database: TestDatabase;
let connections: Connections;
beforeEach(async () => {
  database = await createDatabase();
  connections = new Connections(catalogConnector(parseUpstream(database.url)));
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
});
afterEach(async () => {
  vi.useRealTimers();
  await connections.close();
  await database.drop();
});

const run = (sql: string, keeps: boolean, signal = new AbortController().signal) =>
  connections.use(database.name, { read: async (connection) => (await connection.query(sql)).rows[0], keeps, signal });
const processId = async (keeps: boolean) => (await run('SELECT pg_backend_pid() AS pid', keeps)).pid;

async function expectOpen(states: string[]) {
  vi.useRealTimers();
  const sql = "SELECT state FROM pg_stat_activity WHERE datname = $1 AND application_name = 'orderguard'";
  const open = async () => (await database.query(sql, [database.name])).rows.map(({ state }) => state);
  await expect.poll(open, { timeout: 10_000 }).toEqual(states);
}

it('serves the next read on a kept connection, and on no other', async () => {
  const ids = [await processId(false), await processId(true), await processId(false), await processId(false)];
  expect(ids.map((id) => ids.indexOf(id))).toEqual([0, 1, 1, 3]);
  await expectOpen([]);
});

it.each([
  ['when no read follows', () => vi.advanceTimersByTime(KEEP_MS)],
  ['when it is closed', () => connections.close()],
])('ends a kept connection %s', async (_, act) => {
  await processId(true);
  await act();
  await expectOpen([]);
});

it('connects again if the server has ended the kept connection', async () => {
  const ended = await processId(true);
  await database.query('SELECT pg_terminate_backend($1)', [ended]);
  await expectOpen([]);
  expect(await processId(false)).not.toBe(ended);
});

it('gives up a read on a kept connection without trying another', async () => {
  await processId(true);
  const timeout = new AbortController();
  const reading = run('SELECT pg_sleep(600)', true, timeout.signal).catch(() => 'failed');
  await expectOpen(['active']);
  timeout.abort();
  expect(await reading).toBe('failed');
  await expectOpen([]);
});
