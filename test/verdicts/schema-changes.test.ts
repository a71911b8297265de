/** DDL outdates the verdicts that it could change, and no others. */
import { afterEach, beforeEach, expect, it } from 'vitest';
import { createDatabase, type TestDatabase } from '../support/database.js';
import { startTestProxy, type TestProxy } from '../support/proxy.js';

const SCHEMA = `
CREATE SCHEMA first;
CREATE TABLE items (id int PRIMARY KEY, code text NOT NULL);
CREATE TABLE others (id int PRIMARY KEY);
CREATE VIEW item_view AS TABLE items;
CREATE FUNCTION wanted() RETURNS int STABLE LANGUAGE sql AS 'SELECT 1'`;

let database: TestDatabase;
let proxy: TestProxy;
beforeEach(async () => {
  database = await createDatabase(SCHEMA);
  proxy = await startTestProxy(database);
});
afterEach(async () => {
  await proxy.close();
  await database.drop();
});

async function openSession() {
  const client = await proxy.connect();
  await client.query('SET search_path = first, public');
  /** Often enough to be analysed, found in the cache, and then known from its bytes. */
  async function judge(sql: string) {
    const outcomes = new Set<string>();
    for (let round = 0; round < 4; round++) {
      await client.query(sql).catch(() => {});
      const [finding] = proxy.findings.splice(0);
      outcomes.add(finding ? (finding.verified ? 'flagged' : 'unverified') : 'safe');
    }
    return [...outcomes].join();
  }
  return { client, judge };
}

it.each([
  ['items ORDER BY code', 'flagged', 'ALTER TABLE items ADD UNIQUE (code)', 'safe'],
  ['items ORDER BY id', 'safe', 'ALTER TABLE items DROP CONSTRAINT items_pkey', 'flagged'],
  ['items ORDER BY id', 'safe', 'CREATE TABLE first.items (id int, code text)', 'flagged'],
  ['items ORDER BY id', 'safe', 'CREATE TABLE child () INHERITS (items)', 'flagged'],
  ['item_view ORDER BY code', 'flagged', 'ALTER TABLE items ADD UNIQUE (code)', 'safe'],
  [
    'item_view ORDER BY id',
    'safe',
    'CREATE OR REPLACE VIEW public.item_view AS TABLE items UNION ALL TABLE items',
    'flagged',
  ],
  ["later WHERE code = 'a'", 'unverified', 'ALTER TABLE items RENAME TO later', 'flagged'],
  ['items WHERE id = wanted()', 'safe', 'ALTER FUNCTION wanted() VOLATILE', 'flagged'],
])('%s is %s, and after %s it is %s', async (from, before, ddl, after) => {
  const { client, judge } = await openSession();
  const sql = `SELECT * FROM ${from} LIMIT 1`;
  expect(await judge(sql)).toBe(before);
  await client.query(ddl);
  expect(await judge(sql)).toBe(after);
});

it.each(['CREATE UNIQUE INDEX ON others (id)', 'ALTER TABLE others ADD note text', 'DROP TABLE others'])(
  'keeps the verdicts on other tables across %s',
  async (ddl) => {
    const { client, judge } = await openSession();
    const judgeBoth = async () => [
      await judge('SELECT * FROM items ORDER BY id LIMIT 1'),
      await judge('SELECT * FROM item_view ORDER BY code LIMIT 1'),
    ];
    await judgeBoth();
    await client.query(ddl);
    const [misses, loads] = [proxy.stats.cache.misses, proxy.stats.catalog.loads];
    expect(await judgeBoth()).toEqual(['safe', 'flagged']);
    expect(proxy.stats).toMatchObject({ cache: { misses }, catalog: { loads: loads + 1 } });
  },
);
