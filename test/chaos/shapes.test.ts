import pg from 'pg';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { readCaseFile } from '../support/cases.js';
import { createDatabase, type TestDatabase } from '../support/database.js';
import { asMultiset } from '../support/generated-sql.js';
import { startTestProxy, type TestProxy } from '../support/proxy.js';

type Rows = unknown[][];
interface Shape {
  name: string;
  sql: string;
  values?: unknown[];
  /** Fails unless SQL allows `rows`, given the server's own answer and a way to ask it more. */
  isLegal(rows: Rows, direct: Rows, ask: (sql: string) => Promise<Rows>): void | Promise<void>;
}

const column = (rows: Rows, index: number) => rows.map((row) => row[index]);
const sameRows: Shape['isLegal'] = (rows, direct) => expect(asMultiset(rows)).toEqual(asMultiset(direct));

/** As many rows as the server gave, each from `universe` and no more often than it is there. */
const drawnFrom =
  (universe: string): Shape['isLegal'] =>
  async (rows, direct, ask) => {
    expect(rows).toHaveLength(direct.length);
    const left = asMultiset(await ask(universe));
    for (const row of asMultiset(rows)) {
      expect(left).toContain(row);
      left.splice(left.indexOf(row), 1);
    }
  };

/** The same, and the first column, which is the sort key, reads as it did. */
const sortedFrom =
  (universe: string): Shape['isLegal'] =>
  async (rows, direct, ask) => {
    expect(column(rows, 0)).toEqual(column(direct, 0));
    await drawnFrom(universe)(rows, direct, ask);
  };

const sameElements: Shape['isLegal'] = (rows, direct) => {
  const unordered = (all: Rows) =>
    all.map((row) => row.map((cell) => asMultiset(Array.isArray(cell) ? cell : String(cell).split(','))));
  expect(asMultiset(unordered(rows))).toEqual(asMultiset(unordered(direct)));
};

/** Rows are (id, number, sort key): the numbers are 1 to n, and rise with the sort key. */
const numbered: Shape['isLegal'] = (rows, direct) => {
  const byNumber = (all: Rows) => all.toSorted((a, b) => Number(a[1]) - Number(b[1])).map((row) => row.slice(1));
  expect(byNumber(rows)).toEqual(byNumber(direct));
  expect(asMultiset(rows.map(([id, , key]) => [id, key]))).toEqual(asMultiset(direct.map(([id, , key]) => [id, key])));
};

const ORDERS = 'SELECT id FROM orders';
const BY_STATUS = 'SELECT status, id FROM orders';

const SHAPES: Shape[] = [
  ...Object.entries({
    scan: ORDERS,
    'two rows': 'SELECT id FROM orders WHERE id IN (1, 2)',
    'a limit that every row fits': 'SELECT id FROM orders WHERE id IN (1, 2) LIMIT 5',
    join: 'SELECT o.id, c.email FROM orders o JOIN customers c ON c.id = o.customer_id',
    'GROUP BY': 'SELECT customer_id, count(*) FROM orders GROUP BY 1',
    DISTINCT: 'SELECT DISTINCT total FROM orders',
    UNION: 'SELECT id FROM orders UNION SELECT id FROM customers',
    'UNION ALL of sorted arms': '(SELECT id FROM orders ORDER BY id) UNION ALL (SELECT id FROM customers ORDER BY id)',
    EXCEPT: 'SELECT id FROM orders EXCEPT SELECT id FROM customers',
    window: 'SELECT id, rank() OVER (ORDER BY total) FROM orders',
    view: 'SELECT id FROM open_orders',
    'recursive CTE': 'WITH RECURSIVE t (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM t WHERE n < 20) SELECT n FROM t',
    'FOR UPDATE': 'SELECT id FROM orders FOR UPDATE',
    'UPDATE ... RETURNING': 'UPDATE orders SET total = total + 1 RETURNING id',
    'DELETE ... RETURNING': 'DELETE FROM order_lines WHERE order_id < 9 RETURNING order_id, line_no',
    'a modifying CTE': 'WITH gone AS (DELETE FROM audit_log RETURNING message) SELECT * FROM gone',
    EXECUTE: 'PREPARE p AS SELECT id FROM orders; EXECUTE p; DEALLOCATE p',
    FETCH: 'DECLARE c CURSOR FOR SELECT id FROM orders; FETCH 50 FROM c',
    'a sorted subquery that is joined':
      'SELECT o.id FROM (SELECT * FROM orders ORDER BY id) o JOIN customers c ON c.id = o.customer_id',
  }).map(([name, sql]) => ({ name: `order: ${name}`, sql, isLegal: sameRows })),

  ...(
    [
      ['literal', `${ORDERS} LIMIT 10`],
      ['one row', `${ORDERS} LIMIT 1`],
      ['bound', `${ORDERS} LIMIT $1 OFFSET $2`, [5, 10]],
      ['bound, to the largest bigint', `${ORDERS} LIMIT $1 OFFSET $2`, ['9223372036854775807', 190]],
      ['bound, to NULL', `${ORDERS} LIMIT $1 OFFSET $2`, [null, 190]],
      ['computed', `${ORDERS} OFFSET 1 + 1 LIMIT $1::int * 2`, [3]],
      ['OFFSET alone', `${ORDERS} LIMIT ALL OFFSET 195`],
      ['FETCH', `${ORDERS} OFFSET 2 ROWS FETCH NEXT 4 ROWS ONLY`],
      ['FETCH with no number', `${ORDERS} FETCH FIRST ROW ONLY`],
      ['behind parentheses and comments', `(${ORDERS} -- é\n) /* ü */ LIMIT 5 -- end`],
      ['in a subquery', `SELECT * FROM (${ORDERS} LIMIT 5) s ORDER BY id`],
      ['in a CTE', `WITH s AS (${ORDERS} LIMIT 5) SELECT * FROM s ORDER BY id`],
      ['in a scalar subquery', `SELECT (${ORDERS} LIMIT 1)`],
      ['in an arm', `(${ORDERS} LIMIT 3) UNION ALL SELECT id FROM orders WHERE false`],
      ['over a set operation', `${ORDERS} WHERE id < 100 UNION ALL (${ORDERS} WHERE id >= 100) LIMIT 5`],
      ['with DISTINCT', 'SELECT DISTINCT id FROM orders LIMIT 5'],
      ['over a modifying CTE', 'WITH u AS (UPDATE orders SET total = 0 RETURNING id) SELECT * FROM u LIMIT 5'],
      ['in a DELETE', `DELETE FROM orders WHERE id IN (${ORDERS} LIMIT 5) RETURNING id`],
      ['in an INSERT', 'INSERT INTO audit_log SELECT created_at, id::text FROM orders LIMIT 5 RETURNING message::int'],
    ] as const
  ).map(([name, sql, values]) => ({
    name: `pick: ${name}`,
    sql,
    values: values && [...values],
    async isLegal(...args: Parameters<Shape['isLegal']>) {
      expect(asMultiset(args[0]), 'other rows, not only another order').not.toEqual(asMultiset(args[1]));
      await drawnFrom(ORDERS)(...args);
    },
  })),
  {
    name: 'pick: LATERAL',
    sql: 'SELECT c.id, o.id FROM customers c, LATERAL (SELECT id FROM orders WHERE customer_id = c.id LIMIT 2) o ORDER BY 1, 2',
    isLegal: sortedFrom('SELECT customer_id, id FROM orders'),
  },
  { name: 'pick: TABLE', sql: 'TABLE orders LIMIT 3', isLegal: drawnFrom('TABLE orders') },

  ...Object.entries({
    'no limit': `${BY_STATUS} ORDER BY status`,
    'a page': `${BY_STATUS} ORDER BY status DESC LIMIT 10 OFFSET 60`,
    DISTINCT: 'SELECT DISTINCT status, id FROM orders ORDER BY status DESC NULLS LAST LIMIT 10',
    UNION: `${BY_STATUS} UNION ${BY_STATUS} ORDER BY 1 LIMIT 10`,
    'FOR UPDATE': `${BY_STATUS} ORDER BY status LIMIT 10 FOR UPDATE`,
    'an enclosing FOR UPDATE': `SELECT * FROM (${BY_STATUS} ORDER BY status LIMIT 10) s FOR UPDATE`,
    'a sorted subquery': `SELECT * FROM (${BY_STATUS} ORDER BY status) s LIMIT 10`,
    'DISTINCT ON': `SELECT DISTINCT ON (status) status, id FROM orders ORDER BY status, created_at`,
  }).map(([name, sql]) => ({ name: `ties: ${name}`, sql, isLegal: sortedFrom(BY_STATUS) })),
  {
    name: 'ties: a sort key that is not in the output',
    sql: `${ORDERS} ORDER BY status LIMIT 10`,
    isLegal: drawnFrom(`${ORDERS} WHERE status = 'open'`),
  },
  {
    name: 'ties: groups',
    sql: 'SELECT count(*), customer_id FROM orders GROUP BY 2 ORDER BY 1 LIMIT 5',
    isLegal: sortedFrom('SELECT count(*), customer_id FROM orders GROUP BY 2'),
  },
  ...Object.entries({
    alone: 'SELECT DISTINCT ON (customer_id) customer_id, id FROM orders',
    'in an arm': 'SELECT DISTINCT ON (1) customer_id, id FROM orders UNION ALL SELECT 0, 0 WHERE false',
    'beyond its ORDER BY': 'SELECT DISTINCT ON (customer_id, id % 1) customer_id, id FROM orders ORDER BY customer_id',
  }).map(([name, sql]) => ({
    name: `DISTINCT ON: ${name}`,
    sql,
    async isLegal(rows: Rows, direct: Rows, ask: (sql: string) => Promise<Rows>) {
      expect(asMultiset(rows)).not.toEqual(asMultiset(direct));
      expect(asMultiset(column(rows, 0))).toEqual(asMultiset(column(direct, 0)));
      await drawnFrom('SELECT customer_id, id FROM orders')(rows, direct, ask);
    },
  })),

  ...Object.entries({
    array_agg: 'SELECT array_agg(id) FROM orders',
    string_agg: "SELECT string_agg(email, ',') FROM customers",
    json_agg: 'SELECT json_agg(c) FROM customers c',
    'jsonb_agg of a subquery': 'SELECT jsonb_agg(s.*) FROM (SELECT id, total FROM orders) s',
    'groups, with FILTER':
      'SELECT array_agg(sku) FILTER (WHERE line_no > 1) FROM order_lines GROUP BY order_id ORDER BY order_id',
    'a sorted subquery with ties': `SELECT array_agg(id) FROM (${BY_STATUS} ORDER BY status) s`,
    'ARRAY(subquery)': `SELECT ARRAY(${ORDERS})`,
    'as a window function': 'SELECT array_agg(id) OVER () FROM customers ORDER BY id',
  }).map(([name, sql]) => ({ name: `aggregate: ${name}`, sql, isLegal: sameElements })),
  {
    name: 'aggregate: siblings stay zipped, and their own ORDER BY holds',
    sql: 'SELECT array_agg(status ORDER BY total), array_agg(id ORDER BY total), array_agg(total::int ORDER BY total) FROM orders',
    isLegal([[statuses, ids, totals]]: Rows, [[, , sortedTotals]]: Rows) {
      expect(totals).toEqual(sortedTotals);
      expect((ids as number[]).map((id) => (id % 7) * 10)).toEqual(totals);
      expect((ids as number[]).map((id) => ['open', 'paid', 'sent'][id % 3])).toEqual(statuses);
    },
  },

  ...Object.entries({
    'no order': 'SELECT id, row_number() OVER (), 0 FROM orders ORDER BY id',
    ties: 'SELECT id, row_number() OVER (ORDER BY status), status FROM orders ORDER BY id',
    'a named window that rank shares':
      'SELECT id, row_number() OVER w, rank() OVER w FROM orders WINDOW w AS (ORDER BY status) ORDER BY id',
    'a window built on another':
      'SELECT id, count(*) OVER (w ROWS UNBOUNDED PRECEDING), status FROM orders WINDOW w AS (ORDER BY status) ORDER BY id',
    groups: 'SELECT customer_id, row_number() OVER (ORDER BY count(*)), count(*) FROM orders GROUP BY 1 ORDER BY 1',
  }).map(([name, sql]) => ({ name: `window: ${name}`, sql, isLegal: numbered })),
  {
    name: 'window: lag agrees with row_number',
    sql: 'SELECT id, row_number() OVER (ORDER BY status), lag(id) OVER (ORDER BY status) FROM orders ORDER BY id',
    isLegal(rows: Rows) {
      const inOrder = rows.toSorted((a, b) => Number(a[1]) - Number(b[1]));
      expect(column(inOrder, 2)).toEqual([null, ...column(inOrder, 0).slice(0, -1)]);
    },
  },
];

const UNMOVED = {
  'a total order': 'SELECT * FROM orders ORDER BY created_at, id LIMIT 10',
  'a sorted subquery': 'SELECT id FROM (SELECT * FROM orders ORDER BY id DESC) s WHERE total > 0 LIMIT 10',
  'an aggregate of a sorted subquery': 'SELECT json_agg(s) FROM (SELECT * FROM orders ORDER BY id DESC) s',
  'a sorted aggregate': 'SELECT array_agg(status ORDER BY id), array_agg(DISTINCT total) FROM orders',
  'INSERT ... VALUES ... RETURNING': "INSERT INTO vouchers VALUES (5, 'a'), (3, 'b'), (4, 'c') RETURNING id",
  'the same through a CTE': "WITH i AS (INSERT INTO vouchers VALUES (5, 'a'), (3, 'b') RETURNING id) SELECT * FROM i",
  'INSERT of a sorted SELECT': "INSERT INTO vouchers SELECT id + 9, 'a' FROM orders ORDER BY id DESC RETURNING id",
  VALUES: 'VALUES (3), (1), (2)',
  generate_series: 'SELECT g, (SELECT count(*) FROM orders) FROM generate_series(1, 20) g LIMIT 10',
  unnest: "SELECT array_agg(x) FROM unnest('{3,1,2}'::int[]) x",
  "a function of one table's row": 'SELECT generate_series(1, id) FROM orders WHERE id = 9',
  'a system catalog': 'SELECT oid FROM pg_type LIMIT 10',
  EXPLAIN: 'EXPLAIN (COSTS OFF) SELECT * FROM orders JOIN customers USING (id) LIMIT 10',
  'SKIP LOCKED': `${ORDERS} LIMIT 10 FOR UPDATE SKIP LOCKED`,
  'a comment': `${ORDERS} /* orderguard-no-chaos */ LIMIT 10`,
  'a sorted temporary view': `CREATE TEMP VIEW v AS ${ORDERS} ORDER BY id DESC; SELECT id + 0 FROM v LIMIT 5`,
  'a sorted view that is not committed': `CREATE VIEW v AS ${ORDERS} ORDER BY id DESC; SELECT id + 0 FROM v`,
  'a scrolling cursor': `DECLARE c SCROLL CURSOR FOR ${ORDERS}; FETCH 10 FROM c`,
  'a sorted cursor that takes the name of an unsorted one': `DECLARE c CURSOR FOR ${ORDERS}; CLOSE c; DECLARE c CURSOR FOR ${ORDERS} ORDER BY id; FETCH 10 FROM c`,
};

let database: TestDatabase;
let direct: pg.Client;
beforeAll(async () => {
  database = await createDatabase(`${readCaseFile('schema.sql')}; ANALYZE`);
  await (direct = new pg.Client(database.url)).connect();
});
afterAll(async () => {
  await direct.end();
  await database.drop();
});

/** Rolls back, so that every run sees the same table. */
async function run(client: pg.Client, text: string, values?: unknown[]) {
  await client.query('BEGIN');
  try {
    const results = [await client.query({ text, values, rowMode: 'array' })].flat();
    const { rows, fields, command, rowCount } = results.find(({ fields }) => fields.length > 0)!;
    return { rows: rows as Rows, header: { fields, command, rowCount } };
  } finally {
    await client.query('ROLLBACK');
  }
}

describe.each(['reverse', 'shuffle'] as const)('%s', (chaos) => {
  let proxy: TestProxy;
  let clients: pg.Client[];
  beforeAll(async () => {
    proxy = await startTestProxy(database, { chaos, seed: 7, mode: 'off' });
    clients = [await proxy.connect(), await proxy.connect()];
  });
  afterAll(() => proxy.close());

  it.each(SHAPES)('$name moves, is legal and replays', async ({ sql, values, isLegal }) => {
    const expected = await run(direct, sql, values);
    const { rows, header } = await run(clients[0], sql, values);
    expect(header).toEqual(expected.header);
    expect(rows).not.toEqual(expected.rows);
    await isLegal(rows, expected.rows, async (other) => (await run(direct, other)).rows);
    expect((await run(clients[1], sql, values)).rows).toEqual(rows);
  });

  it.each(Object.entries(UNMOVED))('leaves alone %s', async (_, sql) => {
    expect(await run(clients[0], sql)).toEqual(await run(direct, sql));
  });
});
