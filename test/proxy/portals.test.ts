import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { createDatabase } from '../support/database.js';
import { startTestProxy } from '../support/proxy.js';
import * as wire from '../support/wire-client.js';

const { bind, execute, fieldsOf, outline, parse, query, sync, valuesOf, WireClient } = wire;

let database, direct;
beforeAll(async () => {
  database = await createDatabase('CREATE TABLE t (n int PRIMARY KEY); INSERT INTO t SELECT generate_series(1, 30000)');
  direct = await WireClient.connect(database.url);
});
afterAll(() => database.drop());

describe.each(['reverse', 'shuffle', 'yugabyte'])('under %s', (chaos) => {
  let proxy, client;
  beforeAll(async () => {
    proxy = await startTestProxy(database, { chaos, seed: 3 });
    client = await WireClient.connect(proxy.url);
  });
  afterAll(() => {
    client.destroy();
    return proxy.close();
  });

  /** Checks that the proxy answers with the same messages and rows as the server, and gives the rows of both. */
  async function compare(messages, readyCount = 1) {
    const [expected, actual] = await Promise.all(
      [direct, client].map((each) => (each.send(...messages), each.until('Z', readyCount))),
    );
    expect(outline(actual)).toBe(outline(expected));
    return { expected: valuesOf(expected), actual: valuesOf(actual) };
  }

  it('a portal gives each Execute what the server would, and in the end every row once', async () => {
    const size = fc.oneof(fc.integer({ min: 1, max: 6 }), fc.constantFrom(-1, 0, 1000, 12_000, 2 ** 31 - 1));
    const rowCount = fc.oneof({ arbitrary: fc.nat(12), weight: 12 }, fc.constantFrom(1000, 12_000, 30_000));
    await fc.assert(
      fc.asyncProperty(rowCount, fc.array(size, { maxLength: 6 }), async (rows, sizes) => {
        const executes = [...sizes, 0, 1].map((maxRows) => execute('', maxRows));
        const { expected, actual } = await compare([
          parse(`SELECT n FROM t WHERE n <= ${rows}`),
          bind(),
          ...executes,
          sync,
        ]);
        expect(actual.toSorted().join()).toBe(expected.toSorted().join());
      }),
      {
        seed: 1,
        numRuns: 40,
        examples: [
          [4, [2, 2]],
          [30_000, [1, 1000, 12_000]],
        ],
      },
    );
  });

  it('rows move between the batches of a portal that is read one row at a time', async () => {
    const executes = Array(21).fill(execute('', 1));
    const { expected, actual } = await compare([parse('SELECT n FROM t WHERE n <= 20'), bind(), ...executes, sync]);
    expect(actual).not.toEqual(expected);
    expect(actual.toSorted()).toEqual(expected.toSorted());
  });

  it.each([
    'SELECT n FROM t LIMIT 6',
    'SELECT n FROM t WHERE n < 50 LIMIT 6 OFFSET 45',
    'UPDATE t SET n = n WHERE n <= 6 RETURNING n',
    'WITH moved AS (UPDATE t SET n = n WHERE n <= 6 RETURNING n) SELECT n FROM moved',
    'SELECT n FROM t WHERE n <= 6 FOR UPDATE',
  ])('%s keeps its batches and its tag', async (sql) => {
    for (const sizes of [[0], [3, 3, 3], [4, 4], [1, 0]]) {
      await compare([parse(sql), bind(), ...sizes.map((size) => execute('', size)), sync]);
    }
  });

  it('two portals keep their own rows, over Syncs and a failed savepoint', async () => {
    const [a, b] = [execute('a', 4), execute('b', 3)];
    const { expected, actual } = await compare(
      [
        ...[query('BEGIN'), parse('SELECT n FROM t WHERE n BETWEEN $1 AND $1 + 9', 'range')],
        ...[
          bind({ statement: 'range', portal: 'a', values: ['1'] }),
          bind({ statement: 'range', portal: 'b', values: ['101'] }),
        ],
        ...[sync, a, b, sync, query('SAVEPOINT s')],
        ...[bind({ statement: 'range', portal: 'a', values: ['201'] }), a, sync, b, sync, query('ROLLBACK TO s')],
        ...[a, b, a, b, b, sync, query('COMMIT; DEALLOCATE range')],
      ],
      9,
    );
    expect(actual.toSorted()).toEqual(expected.toSorted());
  });

  it('a FETCH in a pipeline follows the cursor that has its name by then', async () => {
    const declare = (order) => `DECLARE c CURSOR FOR SELECT n FROM t WHERE n < 9 ${order}`;
    await compare([query(`BEGIN; ${declare('')}`)]);
    const pipeline = [query(`CLOSE c; ${declare('ORDER BY n')}`), query('FETCH 4 c'), wire.run('FETCH 4 c'), sync];
    const { expected, actual } = await compare([...pipeline, query('COMMIT')], 4);
    expect(actual).toEqual(expected);
  });

  it('a result that fails half-way ends in the error, and leaves no row for the next', async () => {
    const answers = await client.exchange(query('SELECT n, 1 / (n - 5) FROM t WHERE n < 10'));
    expect(outline(answers)).toMatch(/E:22012 Z:I$/);
    expect(valuesOf(await client.exchange(query('SELECT n FROM t WHERE n + 0 = 77')))).toEqual(['77']);
  });

  it.each([
    `SELECT 'é', n FROM t WHERE n > 'x' LIMIT 3`,
    `SELECT n FROM t LIMIT 3; SELECT 'é', nothing FROM t LIMIT 3`,
  ])("the error in %s points into the client's own text", async (sql) => {
    const errorOf = async (each) => (await each.exchange(query(sql))).filter(({ type }) => type === 'E').map(fieldsOf);
    const expected = await errorOf(direct);
    expect(expected[0].P).toBeDefined();
    expect(await errorOf(client)).toEqual(expected);
  });
});
