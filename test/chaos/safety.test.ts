import pg from 'pg';
import Cursor from 'pg-cursor';
import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest';
import { WINDOW } from '../../src/chaos/row-window.js';
import { readCaseFile } from '../support/cases.js';
import { createDatabase, type TestDatabase } from '../support/database.js';
import { asMultiset } from '../support/generated-sql.js';
import { startTestProxy, withProxy, type TestProxy } from '../support/proxy.js';

const EXTRAS = `
CREATE SEQUENCE calls;
CREATE VIEW counted AS SELECT id, nextval('calls') AS call FROM orders;
CREATE FUNCTION counted_call(orders) RETURNS bigint VOLATILE LANGUAGE sql AS $$ SELECT nextval('calls') $$;
CREATE FUNCTION counted_call(int, int) RETURNS bigint VOLATILE LANGUAGE sql AS $$ SELECT nextval('calls') $$;
CREATE OPERATOR ### (leftarg = int, rightarg = int, function = counted_call);
CREATE TABLE typed (id int, at date, amount numeric);
CREATE TABLE "tâble" ("clé" int, "nôm" text);
INSERT INTO "tâble" SELECT i, 'n' || i FROM generate_series(1, 30) i;
CREATE TABLE big AS SELECT generate_series(1, ${WINDOW.rows + 1000}) AS n;`;

let database: TestDatabase;
let direct: pg.Client;
let serverVersion: number;
beforeAll(async () => {
  database = await createDatabase(readCaseFile('schema.sql') + EXTRAS);
  await (direct = new pg.Client(database.url)).connect();
  serverVersion = Number((await direct.query('SHOW server_version_num')).rows[0].server_version_num);
});
afterAll(async () => {
  await direct.end();
  await database.drop();
});

const firstColumn = async (client: pg.Client, text: string, values?: unknown[]) =>
  (await client.query({ text, values, rowMode: 'array' })).rows.map(([value]) => value);

describe.each(['reverse', 'shuffle', 'yugabyte'] as const)('%s', (chaos) => {
  let proxy: TestProxy;
  let client: pg.Client;
  beforeAll(async () => {
    proxy = await startTestProxy(database, { chaos, seed: 3, mode: 'off' });
    client = await proxy.connect();
  });
  afterEach(() => client.query('ROLLBACK'));
  afterAll(() => proxy.close());

  it.each([
    "SELECT id, nextval('calls') FROM orders LIMIT 3",
    "SELECT id FROM orders WHERE nextval('calls') > 0 LIMIT 3",
    'SELECT * FROM counted LIMIT 3',
    'SELECT o.id, o.counted_call FROM orders o LIMIT 3',
    'SELECT id, id ### 1 FROM orders LIMIT 3',
    'WITH c AS (SELECT * FROM counted) SELECT * FROM c LIMIT 3',
    'SELECT id, call, row_number() OVER () FROM counted LIMIT 3',
    "SELECT id, (SELECT nextval('calls') + o.id) FROM orders o LIMIT 3",
    "SELECT nextval('calls') FROM (SELECT id FROM orders LIMIT 3) s",
  ])('calls a volatile function no more often: %s', async (sql) => {
    await client.query("SELECT setval('calls', 1, false)");
    await client.query(sql);
    expect(await firstColumn(client, "SELECT currval('calls')")).toEqual(['3']);
  });

  it.each([
    'SELECT id FROM orders LIMIT 3 FOR UPDATE',
    'SELECT id FROM orders FOR UPDATE LIMIT 3',
    'SELECT * FROM orders ORDER BY created_at LIMIT 3 FOR UPDATE',
    'SELECT * FROM (SELECT id FROM orders LIMIT 3) s FOR UPDATE',
    'SELECT * FROM (SELECT id FROM orders FOR UPDATE) s LIMIT 3',
  ])('locks only the rows that it returns: %s', async (sql) => {
    await client.query('BEGIN');
    const returned = await firstColumn(client, sql);
    const free = await firstColumn(direct, 'SELECT id FROM orders FOR UPDATE SKIP LOCKED');
    expect(free).toHaveLength(197);
    expect(free.filter((id) => returned.includes(id))).toEqual([]);
  });

  it.each([
    'SELECT id FROM orders LIMIT $1 OFFSET $2',
    'SELECT id FROM orders WHERE id > $1 LIMIT $1',
    'SELECT id, $1 FROM orders ORDER BY status FETCH FIRST $2 ROWS ONLY',
    'SELECT string_agg(status, $1) FROM orders',
    'INSERT INTO typed SELECT id, $1, $2 FROM orders LIMIT $3',
    '(SELECT $1, id FROM orders LIMIT 2) UNION ALL SELECT 1.5, 1',
  ])('keeps the types of parameters: %s', async (sql) => {
    const types = async (on: pg.Client) => {
      await on.query(`DEALLOCATE ALL; PREPARE p AS ${sql}`);
      return firstColumn(on, 'SELECT parameter_types::text FROM pg_prepared_statements');
    };
    expect(await types(client)).toEqual(await types(direct));
  });

  it.each([
    "INSERT INTO typed SELECT id, '2024-01-01', NULL FROM orders LIMIT 3",
    "(SELECT NULL, '1' FROM orders LIMIT 2) UNION ALL SELECT 1, 2",
    '(SELECT id, NULL FROM orders LIMIT 2) UNION ALL SELECT 1, 2',
    'WITH RECURSIVE t (n) AS (SELECT 1 UNION ALL SELECT n + 1 + 0 / (5 - n) FROM t) SELECT n FROM t LIMIT 3',
    'WITH RECURSIVE t (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM t) SELECT n, row_number() OVER () FROM t LIMIT 3',
    'SELECT id, id, total AS id FROM orders LIMIT 3',
    'SELECT id AS limit, o.id AS offset FROM orders o LIMIT 3',
    'SELECT id INTO TEMP picked FROM orders LIMIT 3',
    'SELECT c.id, o.id FROM customers c, LATERAL (SELECT id FROM orders LIMIT c.id % 2) o',
    'SELECT (SELECT count(id) FROM (SELECT id FROM orders LIMIT line_no) s) FROM order_lines',
    'SELECT id, sum(total) OVER (ORDER BY total RANGE 5 PRECEDING), lag(id) OVER (ORDER BY total RANGE 5 PRECEDING) FROM orders',
    'SELECT (SELECT total FROM orders LIMIT 1) FROM customers GROUP BY (SELECT total FROM orders LIMIT 1)',
    'SELECT DISTINCT array_agg(id) FROM orders GROUP BY status ORDER BY array_agg(id)',
    'SELECT status::text, row_number() OVER () FROM orders GROUP BY status::text',
    'SELECT array_agg("nôm"), array_agg(t) FROM "tâble" t',
    'SELECT FROM orders LIMIT 3',
    'SELECT DISTINCT ON (status) id, generate_series(1, 2) FROM orders',
    'SELECT DISTINCT ON (status) id, generate_series(1, 2) FROM orders ORDER BY status',
    '(WITH d AS (DELETE FROM audit_log RETURNING message) SELECT * FROM d) LIMIT 3',
    '(SELECT id FROM orders LIMIT 9) OFFSET 2',
  ])('raises no error, and gives as many rows: %s', async (sql) => {
    const count = async (on: pg.Client) => {
      const [, result] = (await on.query(`BEGIN; ${sql}; ROLLBACK`)) as unknown as pg.QueryResult[];
      return [result.command, result.rowCount, result.fields.map(({ name, dataTypeID }) => [name, dataTypeID])];
    };
    expect(await count(client)).toEqual(await count(direct));
  });

  it.each([
    ["SELECT 'é', nope FROM orders LIMIT 3"],
    ["SELECT 'é' FROM (SELECT id FROM orders LIMIT 3) s WHERE s.id > 0 AND nope"],
    ['SELECT id FROM orders LIMIT 3; SELECT nope'],
    ['SELECT id FROM orders LIMIT -1'],
    ['SELECT id FROM orders LIMIT $1', [-1]],
    ['SELECT id FROM orders LIMIT 1 OFFSET $1', [-1]],
  ])("gives the server's own error, at its place: %s", async (sql, values?: unknown[]) => {
    const failure = (on: pg.Client) =>
      on.query(sql, values).then(
        () => 'no error',
        ({ code, message, position }) => ({ code, message, position }),
      );
    const expected = await failure(direct);
    expect(expected).toHaveProperty('code');
    expect(await failure(client)).toEqual(expected);
  });

  it('keeps every row of WITH TIES', async () => {
    const sql = 'SELECT id, status FROM orders ORDER BY status FETCH FIRST 3 ROWS WITH TIES';
    if (serverVersion < 130000) return expect(client.query(sql)).rejects.toMatchObject({ code: '42601' });
    const [moved, expected] = [await firstColumn(client, sql), await firstColumn(direct, sql)];
    expect(moved).not.toEqual(expected);
    expect(asMultiset(moved)).toEqual(asMultiset(expected));
  });

  it('needs no privilege beyond the columns that are read', async () => {
    const role = `${database.name}_${chaos}`;
    await direct.query(
      `CREATE ROLE ${role}; CREATE TABLE ${role} AS TABLE orders; GRANT SELECT (id, status) ON ${role} TO ${role}`,
    );
    await client.query(`SET ROLE ${role}`);
    try {
      await client.query(
        `SELECT array_agg(id) FROM ${role}; SELECT id, row_number() OVER (ORDER BY status) FROM ${role}`,
      );
      await expect(client.query(`SELECT total FROM ${role}`)).rejects.toMatchObject({ code: '42501' });
    } finally {
      await client.query(`RESET ROLE; DROP TABLE ${role}; DROP ROLE ${role}`);
    }
  });

  it.each(['', 'LIMIT 50', 'FOR UPDATE'])(
    'updates the row that was fetched last, WHERE CURRENT OF a cursor %s',
    async (clause) => {
      await client.query(`BEGIN; DECLARE c CURSOR FOR SELECT id FROM orders ${clause}`);
      const fetched = await firstColumn(client, 'FETCH 5 FROM c');
      expect(await firstColumn(client, 'UPDATE orders SET total = 0 WHERE CURRENT OF c RETURNING id')).toEqual(
        fetched.slice(-1),
      );
    },
  );

  it('never stores a rewrite in a view', async () => {
    await client.query(
      'BEGIN; CREATE VIEW few AS SELECT id FROM orders LIMIT 3; CREATE MATERIALIZED VIEW kept AS SELECT array_agg(id) FROM orders',
    );
    expect((await firstColumn(client, "SELECT pg_get_viewdef('few') || pg_get_viewdef('kept')"))[0]).not.toMatch(
      /ORDER BY/,
    );
  });

  it('gives a named statement, and a portal read row by row, the rows of a plain query', async () => {
    const text = 'SELECT id FROM orders LIMIT $1';
    const whole = (await client.query(text, [7])).rows;
    for (let round = 0; round < 7; round++)
      expect((await client.query({ name: 'named', text, values: [7] })).rows).toEqual(whole);
    const cursor = client.query(new Cursor(text, [7]));
    const read = [];
    for (let rows = await cursor.read(1); rows.length > 0; rows = await cursor.read(1)) read.push(...rows);
    await cursor.close();
    expect(read).toEqual(whole);
  });

  it('permutes a result larger than the buffer, window by window', async () => {
    const rows = await firstColumn(client, 'SELECT n FROM big');
    expect(rows.filter((n, index) => n === index + 1).length).toBeLessThan(2);
    expect(rows.toSorted((a, b) => a - b)).toEqual(Array.from({ length: WINDOW.rows + 1000 }, (_, index) => index + 1));
  });
});

describe('options', () => {
  const PICK = 'SELECT id FROM orders LIMIT 10';

  it.each(['SELECT id FROM orders', 'SELECT id FROM orders ORDER BY status'])('lets the pages of %s overlap', (sql) =>
    withProxy(database, { chaos: 'shuffle', seed: 1 }, async (proxy) => {
      const client = await proxy.connect();
      const seen = [];
      for (let offset = 0; offset < 200; offset += 20)
        seen.push(...(await firstColumn(client, `${sql} LIMIT 20 OFFSET ${offset}`)));
      expect(seen).toHaveLength(200);
      expect(new Set(seen).size).toBeLessThan(200);
    }),
  );

  it('gives another result under another seed, and the same in another proxy', async () => {
    const under = (seed: number) =>
      withProxy(database, { chaos: 'shuffle', seed }, async (proxy) => firstColumn(await proxy.connect(), PICK));
    expect(await under(1)).toEqual(await under(1));
    expect(await under(1)).not.toEqual(await under(2));
  });

  it('draws from no more rows than the pool allows', () =>
    withProxy(database, { chaos: 'reverse', chaosPool: 5 }, async (proxy) => {
      expect(await firstColumn(await proxy.connect(), 'SELECT n FROM big LIMIT 3')).toEqual([8, 7, 6]);
    }));

  it('disturbs only the chosen fingerprints, and counts why it left the others', async () => {
    const fingerprint = await withProxy(database, {}, async (proxy) => {
      await (await proxy.connect()).query(PICK);
      return proxy.findings[0].fingerprint;
    });
    const other = 'SELECT id FROM customers';
    await withProxy(database, { chaos: 'reverse', chaosOnly: [fingerprint] }, async (proxy) => {
      const client = await proxy.connect();
      expect(await firstColumn(client, PICK)).not.toEqual(await firstColumn(direct, PICK));
      expect(await firstColumn(client, other)).toEqual(await firstColumn(direct, other));
      expect(proxy.stats.chaos).toEqual({ rewritten: 1, permuted: 0, skipped: { 'not-selected': 1 } });
    });
    await withProxy(database, { chaos: 'reverse', chaosSkip: [fingerprint] }, async (proxy) => {
      const client = await proxy.connect();
      expect(await firstColumn(client, PICK)).toEqual(await firstColumn(direct, PICK));
      await client.query(
        `${other}; ${other} ORDER BY id; VALUES (1), (2); SELECT * FROM pg_am; ${other} FOR UPDATE SKIP LOCKED`,
      );
      expect(proxy.stats.chaos).toEqual({
        rewritten: 0,
        permuted: 1,
        skipped: { 'not-selected': 1, 'total-order': 1, 'written-order': 1, 'system-catalog': 1, 'skip-locked': 1 },
      });
    });
  });
});
