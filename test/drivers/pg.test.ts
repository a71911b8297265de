import { once } from 'node:events';
import { Socket } from 'node:net';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { afterAll, afterEach, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { guardPg } from '../../src/drivers/pg.js';
import { readCaseFile } from '../support/cases.js';
import { createDatabase } from '../support/database.js';
import { copyStreams, countCaptures, Cursor, failureOf, pg, QueryStream } from './drivers.js';
import { SAFE, sourceAt, sourceOfError, UNORDERED } from './drivers.js';

let database;
const findings = [];
const onFinding = (finding) => findings.push(finding);
const sources = () => findings.map(({ callSite }) => sourceAt(callSite));

beforeAll(async () => {
  const other = 'CREATE SCHEMA other; CREATE TABLE other.customers (id int, email text); CREATE TABLE notes (n int);';
  database = await createDatabase(readCaseFile('schema.sql') + other);
});
afterAll(() => database.drop());
afterEach(() => void (findings.length = 0));

async function plainClient(config = {}) {
  const client = new pg.Client({ connectionString: database.url, ...config });
  onTestFinished(() => client.end());
  await client.connect();
  return client;
}
const guardedClient = async (options = {}, config = {}) =>
  guardPg(await plainClient(config), { onFinding, ...options });

function plainPool(config = {}) {
  const pool = new pg.Pool({ connectionString: database.url, ...config });
  onTestFinished(() => pool.end());
  return pool;
}
const guardedPool = (options = {}, config = {}) => guardPg(plainPool(config), { onFinding, ...options });

describe.each([
  ['a client', guardedClient],
  ['a pool', guardedPool],
])('%s', (_name, open) => {
  const withLimit = 'SELECT id FROM orders LIMIT $1';

  it('names the line of each call, in every form', async () => {
    const db = await open();
    await db.query(UNORDERED); // first
    await db.query(UNORDERED); // second
    await db.query(withLimit, [2]); // values
    await new Promise((done) => db.query(withLimit, [2], done)); // callback
    const { rows } = await db.query({ text: withLimit, values: [2], rowMode: 'array' }); // config
    await db.query({ name: 'some', text: withLimit, values: [2] }); // prepared
    await db.query({ name: 'some', text: withLimit, values: [3] }); // reused
    expect(rows).toEqual([[1], [2]]);
    expect(sources().map((line) => line.split('// ')[1])).toEqual(
      'first second values callback config prepared reused'.split(' '),
    );
  });

  it('keeps calls apart that wait together for the catalog', async () => {
    const db = await open();
    const results = await Promise.all([
      db.query('SELECT id FROM orders LIMIT 1'),
      db.query(SAFE, ['c4@example.com']),
      db.query('SELECT sku FROM order_lines LIMIT 2'),
    ]);
    expect(results.map(({ rowCount }) => rowCount)).toEqual([1, 1, 2]);
    expect(findings).toHaveLength(2);
    for (const { query, callSite } of findings) {
      expect(sourceAt(callSite)).toContain(/order_lines/.test(query) ? 'order_lines' : 'FROM orders');
    }
  });

  it("rejects with the driver's error, whose stack starts at the caller", async () => {
    const db = await open({ mode: 'reject' });
    const errors = [
      await failureOf(db.query(UNORDERED)),
      await failureOf(db.query(withLimit, [1])),
      await new Promise((done) => db.query(UNORDERED, done)),
    ];
    for (const error of errors) {
      expect(error).toBeInstanceOf(pg.DatabaseError);
      expect(error).toMatchObject({ code: '42Q01', message: expect.stringContaining('unordered-limit') });
      expect(sourceOfError(error)).toContain('db.query(');
    }
    expect((await db.query(SAFE, ['c4@example.com'])).rows).toEqual([{ id: 4 }]);
  });

  it('captures no stack for a statement that is known to be quiet', async () => {
    const db = await open();
    const byId = (id) => db.query(`SELECT id FROM orders WHERE id = ${id} LIMIT 1`);
    expect(await countCaptures(() => db.query(SAFE, ['a']))).toBeGreaterThan(0);
    expect(await countCaptures(() => db.query(SAFE, ['b']))).toBe(0);
    for (let id = 0; id < 40; id++) await byId(id);
    expect(await countCaptures(() => byId(99))).toBe(0);
  });

  it('still names a line when a quiet statement loses its key', async () => {
    await database.query('CREATE TABLE keyed (a int CONSTRAINT one UNIQUE, b int)');
    onTestFinished(() => database.query('DROP TABLE keyed'));
    const db = await open();
    const sql = 'SELECT b FROM keyed WHERE a = 1 LIMIT 1';
    await db.query(sql);
    await db.query('ALTER TABLE keyed DROP CONSTRAINT one');
    await db.query(sql); // after
    expect(sources()).toEqual(['await db.query(sql); // after']);
  });

  it('is guarded once, however often it is asked', async () => {
    const db = await open();
    expect(guardPg(db, { onFinding, mode: 'reject' })).toBe(db);
    await db.query(UNORDERED);
    expect(findings).toHaveLength(1);
  });

  it('runs the query when the handler throws', async () => {
    const db = await open({ onFinding: () => JSON.parse('{') });
    expect((await db.query(UNORDERED)).rowCount).toBe(5);
  });
});

describe('a client', () => {
  it('aborts the transaction of a rejected statement, and a savepoint recovers it', async () => {
    const client = await guardedClient({ mode: 'reject' });
    await client.query('BEGIN; INSERT INTO notes VALUES (1); SAVEPOINT s');
    await failureOf(client.query(UNORDERED));
    expect((await failureOf(client.query('SELECT 1'))).code).toBe('25P02');
    await client.query('ROLLBACK TO s');
    await failureOf(client.query(UNORDERED));
    expect((await client.query('COMMIT')).command).toBe('ROLLBACK');
    expect((await client.query('SELECT * FROM notes')).rows).toEqual([]);
  });

  it('warns through the notice event', async () => {
    const client = await guardedClient({ mode: 'warn' });
    const [[notice]] = await Promise.all([once(client, 'notice'), client.query(UNORDERED)]);
    expect(notice.message).toContain('unordered-limit');
  });

  it('guards queries that were queued before it connected, in their order', async () => {
    const client = new pg.Client(database.url);
    onTestFinished(() => client.end());
    const created = client.query('CREATE TEMP TABLE steps (n serial, step text)');
    guardPg(client, { onFinding });
    const steps = ['a', 'b', 'c'].map((step) => client.query('INSERT INTO steps (step) VALUES ($1)', [step]));
    await Promise.all([client.connect(), created, client.query(UNORDERED), ...steps]);
    const { rows } = await client.query('SELECT step FROM steps ORDER BY n');
    expect(rows.map(({ step }) => step)).toEqual(['a', 'b', 'c']);
    expect(findings).toHaveLength(1);
  });

  it('guards cursors and streams, and moves their rows', async () => {
    const client = await guardedClient({ chaos: 'reverse' });
    const cursor = client.query(new Cursor('SELECT id FROM orders LIMIT 7'));
    const pages = [await cursor.read(3), await cursor.read(3), await cursor.read(3)];
    await cursor.close();
    const streamed = await client.query(new QueryStream('SELECT id FROM orders OFFSET 0 + 1', [], { batchSize: 9 }));
    expect(await Readable.from(streamed).toArray()).toHaveLength(199);
    expect(pages.map((page) => page.length)).toEqual([3, 3, 1]);
    expect(pages.flat().map(({ id }) => id)).not.toContain(1);
    expect(sources()).toEqual([expect.stringContaining('new Cursor'), expect.stringContaining('new QueryStream')]);
  });

  it('rejects a cursor, and goes on', async () => {
    const client = await guardedClient({ mode: 'reject' });
    const error = await failureOf(client.query(new Cursor(UNORDERED)).read(1));
    expect(error.code).toBe('42Q01');
    expect(sourceOfError(error)).toContain('new Cursor');
    expect((await client.query('SELECT 1 AS n')).rows).toEqual([{ n: 1 }]);
  });

  it('copies megabytes in and out, and carries large values', async () => {
    const client = await guardedClient();
    const lines = Array.from({ length: 4000 }, (_, n) => `${n}\t${'x'.repeat(1000)}\n`);
    await client.query('CREATE TEMP TABLE copied (n int PRIMARY KEY, body text)');
    await pipeline(Readable.from(lines), client.query(copyStreams.from('COPY copied FROM STDIN')));
    const copy = copyStreams.to('COPY (SELECT * FROM copied ORDER BY n) TO STDOUT');
    expect((await text(client.query(copy))) === lines.join('')).toBe(true);
    const large = 'é'.repeat(3_000_000);
    expect((await client.query('SELECT $1::text AS t', [large])).rows[0].t === large).toBe(true);
  });

  it('does not look for the catalog at an address that its own stream replaces', async () => {
    const { hostname, port } = new URL(database.url);
    const socket = new Socket();
    socket.connect = () => Socket.prototype.connect.call(socket, Number(port), hostname);
    const logger = { debug() {}, info() {}, warn: vi.fn(), error() {} };
    const connectionString = Object.assign(new URL(database.url), { port: '1' }).href;
    await (await guardedClient({ logger }, { connectionString, stream: socket })).query(SAFE, ['a']);
    expect(logger.warn.mock.calls[0][1]).toContain('a stream of its own');
  });

  it('fails its query when it is ended while the catalog loads', async () => {
    const client = guardPg(new pg.Client(database.url), { onFinding });
    await client.connect();
    const failure = failureOf(client.query(SAFE, ['a']));
    await client.end();
    expect((await failure).message).toMatch(/terminated/);
  });

  it.each([false, true])('lets onFinding query the same client (pipeline: %s)', async (pipeline) => {
    const nested = [];
    const client = await guardedClient({ onFinding: () => nested.push(client.query('SELECT 42 AS n')) }, { pipeline });
    for (let round = 0; round < 2; round++) {
      expect((await client.query(UNORDERED)).rowCount).toBe(5);
      expect((await nested[round]).rows).toEqual([{ n: 42 }]);
    }
  });
});

describe('a client that was in use before it was guarded', () => {
  it.each([false, true])('finishes what is in flight, and guards the rest (pipeline: %s)', async (pipeline) => {
    const client = await plainClient({ pipeline });
    const inFlight = client.query('SELECT pg_sleep(0.05), 1 AS n');
    guardPg(client, { onFinding, mode: 'reject' });
    const [first, error, last] = await Promise.all([
      inFlight,
      failureOf(client.query(UNORDERED)),
      client.query('SELECT 2 AS n'),
    ]);
    expect([first.rows[0].n, error.code, last.rows[0].n]).toEqual([1, '42Q01', 2]);
  });

  it('keeps its search path', async () => {
    const client = await plainClient();
    await client.query('SET search_path = other');
    await guardPg(client, { onFinding }).query(SAFE, ['a']);
    expect(findings).toMatchObject([{ rule: 'unordered-limit', verified: true }]);
  });

  it('keeps its transaction, new or aborted', async () => {
    const [fresh, aborted] = [await plainClient(), await plainClient()];
    await fresh.query('BEGIN');
    await guardPg(fresh, { onFinding }).query('SET TRANSACTION ISOLATION LEVEL SERIALIZABLE');
    await failureOf(aborted.query('BEGIN; SELECT 1 / 0'));
    expect((await guardPg(aborted, { onFinding }).query('COMMIT')).command).toBe('ROLLBACK');
    await aborted.query(UNORDERED);
    expect(findings).toHaveLength(1);
  });

  it('has its prepared statements judged', async () => {
    const client = await plainClient();
    await client.query({ name: 'early', text: UNORDERED });
    expect((await guardPg(client, { onFinding }).query({ name: 'early' })).rowCount).toBe(5);
    expect(findings).toHaveLength(1);
  });
});

describe('a pool', () => {
  it('guards the clients that it had, idle or checked out, and new ones', async () => {
    const pool = plainPool();
    const [held] = await Promise.all([pool.connect(), pool.query('SELECT 1')]);
    guardPg(pool, { onFinding });
    const clients = [held, await pool.connect(), await pool.connect()];
    for (const client of clients) await client.query(UNORDERED).finally(() => client.release());
    expect(sources()).toEqual(Array(3).fill(expect.stringContaining('client.query(UNORDERED)')));
  });

  it("reads the catalog once, with the pool's password function, and leaves no connection", async () => {
    const { hostname: host, port, username: user, password: secret } = new URL(database.url);
    const password = vi.fn(async () => decodeURIComponent(secret));
    const config = { connectionString: undefined, host, port, user, database: database.name, password, max: 3 };
    const pool = guardedPool({}, config);
    await Promise.all(Array.from({ length: 9 }, () => pool.query(SAFE, ['a'])));
    expect(findings).toEqual([]);
    expect(password).toHaveBeenCalledTimes(4);
    const open = "SELECT 1 FROM pg_stat_activity WHERE application_name = 'orderguard' AND datname = $1";
    await vi.waitFor(async () => expect((await database.query(open, [database.name])).rows).toEqual([]), 10_000);
  });

  it('only logs what depends on keys when the catalog cannot be read', async () => {
    const upstream = Object.assign(new URL(database.url), { username: 'nobody_by_this_name' }).href;
    const logger = { debug() {}, info() {}, warn: vi.fn(), error() {} };
    await guardedPool({ upstream, logger, mode: 'reject' }).query(SAFE, ['a']);
    expect(findings).toMatchObject([{ verified: false, level: 'log' }]);
    expect(logger.warn.mock.calls[0][1]).toContain('cannot read the catalog');
  });

  it('follows a search path that is set on connecting', async () => {
    const pool = guardedPool();
    pool.on('connect', (client) => client.query('SET search_path = other'));
    await pool.query(SAFE, ['a']);
    expect(sources()).toEqual(["await pool.query(SAFE, ['a']);"]);
  });
});
