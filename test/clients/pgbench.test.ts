import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { createDatabase } from '../support/database.js';
import { startTestProxy, withProxy } from '../support/proxy.js';
import { MODES, output, program } from './scenario.js';

const pgbench = (url, ...args) => output('pgbench', '--no-vacuum', '--client=4', '--transactions=50', ...args, url);

let database;
beforeAll(async () => {
  database = await createDatabase();
  await withProxy(database, MODES.reject, ({ url }) => output('pgbench', '--initialize', url));
});
afterAll(() => database.drop());

async function books() {
  const { rows } = await database.query(`SELECT count(*)::int AS entries,
    coalesce(sum(delta), 0) = (SELECT sum(abalance) FROM pgbench_accounts) AS balanced FROM pgbench_history`);
  return rows[0];
}

describe.each(Object.keys(MODES))('through %s', (mode) => {
  let proxy;
  beforeAll(async () => (proxy = await startTestProxy(database, MODES[mode])));
  afterAll(() => proxy.close());

  it.each([
    ['simple', '--builtin=tpcb-like'],
    ['extended', '--builtin=tpcb-like'],
    ['prepared', '--builtin=tpcb-like'],
    ['extended', '--file=pipeline.pgbench'],
    ['prepared', '--file=pipeline.pgbench'],
  ])('pgbench commits every transaction: %s, %s', async (protocol, script) => {
    const { entries } = await books();
    const printed = await pgbench(proxy.url, `--protocol=${protocol}`, script.replace(/\w+\.pgbench/, program));
    expect(printed).toContain('actually processed: 200/200');
    expect(await books()).toEqual({ entries: entries + 200, balanced: true });
  });
});

it("a reject undoes the rest of pgbench's pipeline", async () => {
  const before = await books();
  await withProxy(database, MODES.reject, async ({ url }) => {
    const running = pgbench(url, '--protocol=extended', `--file=${program('unordered.pgbench')}`);
    await expect(running).rejects.toMatchObject({ stderr: expect.stringContaining('unordered-limit') });
  });
  expect(await books()).toEqual(before);
});
