import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { createDatabase } from '../support/database.js';
import { startTestProxy, withProxy } from '../support/proxy.js';
import * as wire from '../support/wire-client.js';

const { bind, execute, fieldsOf, outline, parse, query, run, sync, valuesOf, WireClient } = wire;
const UNORDERED = 'SELECT n FROM t LIMIT 2';

let database, proxy;
beforeAll(async () => {
  database = await createDatabase('CREATE TABLE t (n int PRIMARY KEY); INSERT INTO t SELECT generate_series(1, 9)');
  proxy = await startTestProxy(database, { mode: 'reject' });
});
afterAll(async () => {
  await proxy.close();
  await database.drop();
});

describe('a reject', () => {
  async function connect() {
    const client = await proxy.connect();
    await client.query('CREATE TEMP TABLE written (n int)');
    const written = async () => (await client.query('SELECT n FROM written ORDER BY n')).rows.map(({ n }) => n);
    return { client, written };
  }

  it('names the rule, the fix and the place', async () => {
    const { client } = await connect();
    const sql = `SELECT 'é😀', n FROM t LIMIT 2`;
    await expect(client.query(sql)).rejects.toMatchObject({
      severity: 'ERROR',
      code: '42Q01',
      message: expect.stringContaining('unordered-limit'),
      hint: expect.stringContaining('ORDER BY'),
      position: String([...sql].indexOf('L', 3) + 1),
    });
  });

  it('aborts the transaction on the server', async () => {
    const { client, written } = await connect();
    await client.query('BEGIN; INSERT INTO written VALUES (1)');
    await expect(client.query(UNORDERED)).rejects.toMatchObject({ code: '42Q01' });
    await expect(client.query('SELECT 1')).rejects.toMatchObject({ code: '25P02' });
    await expect(client.query(UNORDERED)).rejects.toMatchObject({ code: '25P02' });
    expect((await client.query('COMMIT')).command).toBe('ROLLBACK');
    expect(await written()).toEqual([]);
  });

  it('is recovered from by a savepoint of the same batch', async () => {
    const { client, written } = await connect();
    const batch = `BEGIN; INSERT INTO written VALUES (1); SAVEPOINT s; INSERT INTO written VALUES (2); ${UNORDERED}`;
    await expect(client.query(batch)).rejects.toMatchObject({ code: '42Q01' });
    await client.query('ROLLBACK TO s; COMMIT');
    expect(await written()).toEqual([1]);
  });

  it('lets a batch write nothing', async () => {
    const { client, written } = await connect();
    const batch = `INSERT INTO written VALUES (1); ${UNORDERED}; INSERT INTO written VALUES (2)`;
    await expect(client.query(batch)).rejects.toMatchObject({ code: '42Q01' });
    expect(await written()).toEqual([]);
  });

  it('leaves an earlier error of its batch as the server sent it', async () => {
    const { client } = await connect();
    await expect(client.query(`SELECT nothing; ${UNORDERED}`)).rejects.toMatchObject({ code: '42703', position: '8' });
  });

  it('cannot be told from a server error, in any sequence of messages', async () => {
    const statement = fc.constantFrom(
      ...['BEGIN', 'COMMIT', 'ROLLBACK', 'SAVEPOINT s', 'ROLLBACK TO s', 'SELECT 1/0', 'oops', ''],
      ...['INSERT INTO written VALUES (1)', 'SELECT count(*) FROM written', 'SELECT n FROM t ORDER BY n'],
      ...['DEALLOCATE a', UNORDERED, UNORDERED, UNORDERED],
    );
    const name = fc.constantFrom('', 'a');
    const batch = fc.array(
      statement.filter((sql) => sql !== 'oops'),
      { maxLength: 3 },
    );
    const action = fc.oneof(
      batch.map((list) => (spell) => query(list.map(spell).join(';'))),
      statement.map((sql) => (spell) => run(spell(sql))),
      fc.tuple(statement, name).map(
        ([sql, name]) =>
          (spell) =>
            parse(spell(sql), name),
      ),
      fc.tuple(name, name).map(
        ([statement, portal]) =>
          () =>
            bind({ statement, portal }),
      ),
      fc.tuple(name, fc.nat(4)).map(
        ([portal, maxRows]) =>
          () =>
            execute(portal, maxRows),
      ),
      fc.tuple(fc.constantFrom(wire.close, wire.describe), fc.constantFrom('S', 'P'), name).map(
        ([build, kind, name]) =>
          () =>
            build(kind, name),
      ),
      {
        arbitrary: fc.constantFrom(
          () => sync,
          () => sync,
          () => wire.flush,
        ),
        weight: 3,
      },
    );
    const [direct, proxied] = await Promise.all([WireClient.connect(database.url), WireClient.connect(proxy.url)]);

    async function play(client, actions, spell) {
      const reset = ['ROLLBACK', 'DISCARD ALL', 'CREATE TEMP TABLE written (n int)'];
      for (const sql of reset) await client.exchange(query(sql));
      client.send(...actions.map((build) => build(spell)), sync, query('ROLLBACK; UNLISTEN *'));
      const answers = [];
      while (!outline(answers).endsWith('C:UNLISTEN Z:I')) answers.push(...(await client.until('Z')));
      return `${outline(answers).replaceAll('42Q01', '42703')} ${valuesOf(answers)}`;
    }

    const before = proxy.stats.statements.rejected;
    await fc.assert(
      fc.asyncProperty(fc.array(action, { maxLength: 25, size: 'max' }), async (actions) => {
        const expected = await play(direct, actions, (sql) => (sql === UNORDERED ? 'SELECT nothing' : sql));
        expect(await play(proxied, actions, (sql) => sql)).toBe(expected);
      }),
      { seed: 1, numRuns: 200 },
    );
    expect(proxy.stats.statements.rejected).toBeGreaterThan(before);
    for (const client of [direct, proxied]) client.destroy();
  });
});

describe('a warning', () => {
  it('comes once, in its place in a pipeline, and not for a statement that is skipped', async () => {
    await withProxy(database, { mode: 'warn' }, async (warning) => {
      const client = await WireClient.connect(warning.url);
      const answers = await client.exchange(run('SELECT 1'), run(UNORDERED), run('oops'), run(UNORDERED), sync);
      expect(outline(answers).replace(/N:\w+/g, 'N')).toBe('1 2 D C:SELECT 1 N 1 2 D D C:SELECT 2 E:42601 Z:I');
      expect(fieldsOf(answers[4])).toMatchObject({ S: 'NOTICE', M: expect.stringContaining('unordered-limit') });
      client.destroy();
    });
  });

  it('waits for the end of a large row that is on its way', async () => {
    await withProxy(database, { mode: 'warn' }, async (warning) => {
      const client = await WireClient.connect(warning.url);
      client.send(query(`SELECT repeat('x', 3000000)`));
      await client.until('T');
      client.send(query(UNORDERED));
      expect(outline(await client.until('Z', 2)).replace(/N:\w+/g, 'N')).toBe(
        'D C:SELECT 1 Z:I N T D D C:SELECT 2 Z:I',
      );
      client.destroy();
    });
  });
});
