import pg from 'pg';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { createDatabase, type TestDatabase } from '../support/database.js';
import { folderWith, orderguard, startOrderguard } from './command.js';

let database: TestDatabase;
beforeAll(async () => (database = await createDatabase('CREATE TABLE t (id int PRIMARY KEY, note text)')));
afterAll(() => database.drop());

async function startProxy(args: string[] = [], invocation = {}) {
  const proxy = startOrderguard(['proxy', '--upstream', database.url, '--listen', '127.0.0.1:0', ...args], invocation);
  const [, address] = await proxy.printed(/listening on (\S+)/);
  const client = new pg.Client(Object.assign(new URL(database.url), { host: address }).href).on('error', () => {});
  await client.connect();
  onTestFinished(() => client.end());
  return { ...proxy, client, address: address! };
}

test('a flag beats a variable, which beats the config file', async () => {
  const config = { mode: 'off', rules: { 'unordered-limit': 'off', 'unordered-aggregate': 'off' } };
  const { client } = await startProxy(['--rule', 'unordered-limit=reject', '--rule', 'unordered-window=off'], {
    cwd: folderWith({ 'orderguard.config.json': JSON.stringify(config) }),
    env: { ORDERGUARD_MODE: 'warn', ORDERGUARD_RULE: 'unordered-limit=log' },
  });
  const notices: string[] = [];
  client.on('notice', ({ message }) => notices.push(message!));
  await expect(client.query('SELECT * FROM t LIMIT 1')).rejects.toMatchObject({ code: '42Q01' });
  await client.query('SELECT array_agg(id) FROM t; SELECT id, row_number() OVER () FROM t');
  await client.query('SELECT * FROM t ORDER BY note LIMIT 1');
  expect(notices).toEqual([expect.stringContaining('ambiguous-order')]);
});

test('SIGTERM lets an open transaction finish, and exits 0', async () => {
  const { client, child, printed, ended } = await startProxy();
  await client.query('BEGIN; INSERT INTO t VALUES (1)');
  child.kill('SIGTERM');
  await printed(/stopping on SIGTERM/);
  await client.query('COMMIT');
  expect((await ended).code).toBe(0);
  expect((await database.query('SELECT id FROM t')).rows).toEqual([{ id: 1 }]);
});

test('it relays a bulk result, and V8 accepts its tuning without a word', async () => {
  const { client, child, ended } = await startProxy();
  const { rows } = await client.query('SELECT repeat(n::text, 500000) AS line FROM generate_series(10, 39) n');
  expect(rows.map(({ line }, index) => line === String(10 + index).repeat(500_000))).toEqual(Array(30).fill(true));
  child.kill('SIGTERM');
  const { stdout, stderr } = await ended;
  expect(stdout + stderr).toMatch(/^\{.*listening on.*\n\{.*stopping on.*\n$/);
});

test('a second signal does not wait for it', async () => {
  const { client, child, printed, ended } = await startProxy(['--drain-timeout', '3600']);
  await client.query('BEGIN');
  child.kill('SIGINT');
  await printed(/stopping on SIGINT/);
  child.kill('SIGTERM');
  expect((await ended).code).toBe(0);
});

test('a port in use is one line and exit code 2', async () => {
  const { address } = await startProxy();
  const { code, stderr } = await orderguard(['proxy', '--upstream', database.url, '--listen', address]);
  expect(stderr).toMatch(/^orderguard: .*in use.*\n$/);
  expect(code).toBe(2);
});
