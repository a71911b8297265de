import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { guardPg } from '../../src/drivers/pg.js';
import { guardPostgres } from '../../src/drivers/postgres.js';
import { readCaseFile, readCases } from '../support/cases.js';
import { createDatabase } from '../support/database.js';
import { startTestProxy } from '../support/proxy.js';
import { importPostgres, pg } from './drivers.js';

let database;
beforeAll(async () => void (database = await createDatabase(readCaseFile('schema.sql'))));
afterAll(() => database.drop());

const frontEnds = {
  async proxy(options) {
    const proxy = await startTestProxy(database, options);
    const client = await proxy.connect();
    return { query: async (sql, params) => (await client.query(sql, params)).rows, close: proxy.close };
  },
  async guardPg(options) {
    const client = guardPg(new pg.Client(database.url), options);
    await client.connect();
    return { query: async (sql, params) => (await client.query(sql, params)).rows, close: () => client.end() };
  },
  async guardPostgres(options) {
    const sql = guardPostgres(await importPostgres(), options)(database.url, { max: 1 });
    return { query: async (text, params = []) => [...(await sql.unsafe(text, params))], close: () => sql.end() };
  },
};

/** What `work` gives through each front end, which must be the same. */
async function throughEach(options, work) {
  const results = {};
  for (const [name, open] of Object.entries(frontEnds)) {
    const findings = [];
    const { query, close } = await open({ ...options, onFinding: (finding) => findings.push(finding) });
    results[name] = await work(query, findings).finally(close);
  }
  expect(results.guardPg).toEqual(results.proxy);
  expect(results.guardPostgres).toEqual(results.proxy);
  return results.proxy;
}

describe('the proxy, guardPg and guardPostgres', () => {
  const cases = [];
  beforeAll(async () => {
    const client = new pg.Client(database.url);
    await client.connect();
    // An older server lacks the syntax of a few.
    const isKnown = ({ code }) => code !== '42601';
    for (const each of readCases()) {
      await client.query('BEGIN');
      if (await client.query(each.sql, each.params).then(() => true, isKnown)) cases.push(each);
      await client.query('ROLLBACK');
    }
    await client.end();
    expect(cases.length).toBeGreaterThan(70);
  });

  it.each(['log', 'reject'])('give each case the same findings and outcome in %s mode', async (mode) => {
    const outcomes = await throughEach({ mode }, async (query, findings) => {
      const outcomes = {};
      for (const { name, sql, params } of cases) {
        await query('BEGIN');
        const code = await query(sql, params).then(
          () => 'ok',
          (error) => error.code,
        );
        await query('ROLLBACK');
        const found = findings.splice(0).map(({ rule, level, verified, fingerprint, fix, position }) => {
          return { rule, level, verified, fingerprint, fix, position };
        });
        outcomes[name] = { code, found };
      }
      return outcomes;
    });
    for (const { name, expect: expected } of cases) {
      const { code, found } = outcomes[name];
      expect.soft(found.map(({ rule }) => rule).join() || 'none', name).toBe(expected);
      expect.soft(code, name).toBe(mode === 'reject' && expected === 'unordered-limit' ? '42Q01' : 'ok');
    }
  });

  it.each(['reverse', 'shuffle', 'yugabyte'])('return the same moved, legal rows under %s', async (chaos) => {
    const idsOf = (rows) => rows.map(({ id }) => id);
    const read = async (query) => ({
      all: idsOf(await query('SELECT id FROM orders')),
      pick: idsOf(await query('SELECT id FROM orders WHERE status = $1 LIMIT $2', ['open', 5])),
      ties: await query('SELECT id, status FROM orders ORDER BY status'),
      sorted: idsOf(await query('SELECT id FROM orders ORDER BY id DESC LIMIT 3')),
    });
    const plain = await read(async (sql, params) => (await database.query(sql, params)).rows);
    const moved = await throughEach({ chaos, seed: 7 }, read);

    expect(moved.all).not.toEqual(plain.all);
    expect(moved.all.toSorted()).toEqual(plain.all.toSorted());
    expect(moved.pick).not.toEqual(plain.pick);
    expect(new Set(moved.pick.filter((id) => id % 3 === 0)).size).toBe(5);
    expect(moved.ties.map(({ status }) => status)).toEqual(plain.ties.map(({ status }) => status));
    expect(idsOf(moved.ties).toSorted()).toEqual(plain.all.toSorted());
    expect(moved.sorted).toEqual([200, 199, 198]);
  });
});
