import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { afterAll, afterEach, beforeAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { guardPostgres } from '../../src/drivers/postgres.js';
import { readCaseFile } from '../support/cases.js';
import { createDatabase } from '../support/database.js';
import { countCaptures, failureOf, importPostgres, SAFE, sourceAt, sourceOfError, UNORDERED } from './drivers.js';

let database, postgres;
const findings = [];
const onFinding = (finding) => findings.push(finding);
const labels = () => findings.map(({ callSite }) => sourceAt(callSite)?.split('// ')[1]);

beforeAll(async () => {
  postgres = await importPostgres();
  database = await createDatabase(`${readCaseFile('schema.sql')} CREATE TABLE notes (n int);`);
});
afterAll(() => database.drop());
afterEach(() => {
  findings.length = 0;
  vi.restoreAllMocks();
});

function open(options = {}, driverOptions = {}, url = database.url) {
  const sql = guardPostgres(postgres, { onFinding, ...options })(url, driverOptions);
  onTestFinished(() => sql.end({ timeout: 1 }));
  return sql;
}

/** A port of ours that treats each connection as `onConnection` says. */
async function listen(onConnection) {
  const server = createServer((socket) => onConnection(socket.on('error', () => {})));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return server;
}

describe('guardPostgres', () => {
  it.each([true, false])('names the line of each call, in every form (prepare: %s)', async (prepare) => {
    const sql = open({}, { prepare, max: 1 });
    const limited = (count) => sql`LIMIT ${count}`;
    await sql`SELECT id FROM orders LIMIT ${2}`; // first
    await sql`SELECT id FROM orders LIMIT ${2}`; // second
    await sql`SELECT ${sql(['id', 'status'])} FROM ${sql('orders')} ${limited(2)}`; // fragments
    await sql.unsafe(UNORDERED); // simple
    await sql.unsafe('SELECT id FROM orders LIMIT $1', [2]).values(); // unsafe
    await sql.begin(async (tx) => {
      await tx`SELECT id FROM orders LIMIT 3`; // begin
      await tx.savepoint((inner) => inner.unsafe(UNORDERED)); // savepoint
    });
    const reserved = await sql.reserve();
    await reserved`SELECT id FROM orders LIMIT 4`; // reserve
    reserved.release();
    expect(labels()).toEqual('first second fragments simple unsafe begin savepoint reserve'.split(' '));
  });

  it.each([1, 3])('keeps pipelined calls apart on %i connections', async (max) => {
    const sql = open({}, { max });
    const calls = () => [
      sql`SELECT id FROM orders LIMIT ${1}`, // one
      sql`SELECT id FROM customers WHERE email = ${'c4@example.com'} LIMIT 1`,
      sql`SELECT id FROM orders LIMIT ${2}`, // two
    ];
    const results = await Promise.all(Array.from({ length: 20 }, calls).flat());
    expect(results.map(({ length }) => length)).toEqual(Array(20).fill([1, 1, 2]).flat());
    const expected = Array(20).fill(['one', 'two']).flat();
    expect(max === 1 ? labels() : labels().sort()).toEqual(max === 1 ? expected : expected.sort());
  });

  it('guards a file', async () => {
    const folder = mkdtempSync(join(tmpdir(), 'orderguard-file-'));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    writeFileSync(join(folder, 'pick.sql'), UNORDERED);
    await open().file(join(folder, 'pick.sql')); // file
    expect(labels()).toEqual(['file']);
  });

  it('tells a safe use of a template from an unsafe one', async () => {
    const sql = open();
    const pick = (rest) => sql`SELECT id FROM orders ${rest} LIMIT 1`; // pick
    await pick(sql`ORDER BY id`);
    await pick(sql`ORDER BY ${sql('status')}`);
    await pick(sql``);
    expect(findings.map(({ rule }) => rule)).toEqual(['ambiguous-order', 'unordered-limit']);
    expect(labels()).toEqual(['pick', 'pick']);
  });

  it("rejects with the driver's error, whose stack starts at the caller", async () => {
    const sql = open({ mode: 'reject' });
    const errors = [
      await failureOf(sql`SELECT id FROM orders LIMIT ${1}`),
      await failureOf(sql`SELECT id FROM orders LIMIT ${1}`),
      await failureOf(sql.unsafe(UNORDERED)),
      await failureOf(sql`SELECT id FROM orders LIMIT 9`.cursor(2, () => {})),
    ];
    for (const error of errors) {
      expect(error).toBeInstanceOf(postgres.PostgresError);
      expect(error).toMatchObject({ code: '42Q01', hint: expect.stringContaining('ORDER BY') });
      expect(sourceOfError(error)).toContain('await failureOf(sql');
    }
    expect(findings).toHaveLength(4);
  });

  it('leaves the caller in the stack of any other error', async () => {
    const sql = open();
    const missing = async () => await sql`SELECT missing FROM orders`;
    expect((await failureOf(missing())).stack).toContain('postgres.test.ts');
  });

  it('rolls back the transaction of a rejected statement', async () => {
    const sql = open({ mode: 'reject' });
    const work = async (tx) => {
      await tx`INSERT INTO notes VALUES (1)`;
      await tx.unsafe(UNORDERED).catch(() => {});
    };
    expect((await failureOf(sql.begin(work))).code).toBe('42Q01');
    expect(await sql`SELECT * FROM notes`).toHaveLength(0);
  });

  it('guards cursors, and moves their rows', async () => {
    const sql = open({ chaos: 'reverse' });
    const pages = [];
    for await (const page of sql`SELECT id FROM orders LIMIT 7`.cursor(3)) pages.push(page); // cursor
    expect(pages.map(({ length }) => length)).toEqual([3, 3, 1]);
    expect(pages.flat().map(({ id }) => id)).not.toContain(1);
    expect(labels()).toEqual(['cursor']);
  });

  it('warns through onnotice, and without one prints only the notices of others', async () => {
    const log = vi.spyOn(console, 'log').mockImplementation(() => {});
    const onnotice = vi.fn();
    await open({ mode: 'warn' }, { onnotice }).unsafe(UNORDERED);
    await open({ mode: 'warn' }).unsafe(`${UNORDERED}; DROP TABLE IF EXISTS absent`);
    expect(onnotice.mock.calls).toMatchObject([[{ message: expect.stringContaining('unordered-limit') }]]);
    expect(log.mock.calls).toMatchObject([[{ message: expect.stringContaining('absent') }]]);
  });

  it('captures no stack for a statement that is known to be quiet', async () => {
    const sql = open();
    const work = async () => {
      await sql`SELECT id FROM orders ${sql`WHERE id = ${1}`} LIMIT 1`;
      await sql.unsafe(SAFE, ['a']);
    };
    expect(await countCaptures(work)).toBeGreaterThan(0);
    expect(await countCaptures(work)).toBe(0);
  });

  it('names a line that sends a statement, when a new search path makes it unsafe', async () => {
    await database.query('CREATE SCHEMA other; CREATE TABLE other.customers (id int, email text)');
    const sql = open({}, { max: 1, prepare: false });
    const find = () => sql`SELECT id FROM customers WHERE email = ${'a'} LIMIT 1`; // find
    await find();
    await sql`SET search_path = other`;
    await find();
    await find();
    expect(labels()).toEqual(['find', 'find']);
  });

  it('reads the catalog whatever the instance transforms, and through its own socket option', async () => {
    const { hostname, port } = new URL(database.url);
    const socket = vi.fn(async () => {
      const made = connect(Number(port), hostname);
      await once(made, 'connect');
      return made;
    });
    const transform = { column: { from: (name) => name.toUpperCase() } };
    const sql = open({}, { socket, transform, max: 1 });
    expect([...(await sql.unsafe(SAFE, ['c4@example.com']))]).toEqual([{ ID: 4 }]);
    expect(findings).toEqual([]);
    expect(socket).toHaveBeenCalledTimes(2);
  });

  it('leaves COPY, LISTEN and cancelling as they are', async () => {
    const sql = open({}, { max: 1 });
    const lines = Array.from({ length: 3000 }, (_, n) => `${n}\t${'x'.repeat(1000)}\n`);
    await sql`CREATE TEMP TABLE copied (n int PRIMARY KEY, body text)`;
    await pipeline(Readable.from(lines), await sql`COPY copied FROM STDIN`.writable());
    const copied = await text(await sql`COPY (SELECT * FROM copied ORDER BY n) TO STDOUT`.readable());
    expect(copied === lines.join('')).toBe(true);

    const heard = vi.fn();
    const other = open();
    await other.listen('news', heard);
    await other.notify('news', 'hello');
    await vi.waitFor(() => expect(heard).toHaveBeenCalledWith('hello'), 10_000);

    const sleeping = other`SELECT pg_sleep(50)`.execute();
    const asleep = "SELECT 1 FROM pg_stat_activity WHERE wait_event = 'PgSleep' AND datname = current_database()";
    await vi.waitFor(async () => expect((await database.query(asleep)).rowCount).toBe(1), 10_000);
    sleeping.cancel();
    expect((await failureOf(sleeping)).code).toBe('57014');
  });

  it('is guarded once, and keeps the properties of the function', async () => {
    const guarded = guardPostgres(postgres, { onFinding });
    expect(guardPostgres(guarded, { onFinding })).toBe(guarded);
    expect(guarded.camel).toBe(postgres.camel);
    expect(guarded.PostgresError).toBe(postgres.PostgresError);
  });
});

describe('a connection that fails', () => {
  async function closedPort() {
    const server = await listen(() => {});
    const { port } = server.address();
    await new Promise((done) => server.close(done));
    return port;
  }

  it("fails each query with the system's error", async () => {
    const sql = open({}, { max: 1, backoff: () => 0 }, `postgres://user@127.0.0.1:${await closedPort()}/db`);
    for (let round = 0; round < 3; round++) expect((await failureOf(sql`SELECT 1`)).code).toBe('ECONNREFUSED');
  });

  it('times out when the server never answers the request for TLS', async () => {
    const { port } = (await listen((socket) => socket.resume())).address();
    const sql = open({}, { ssl: 'require', connect_timeout: 0.1 }, `postgres://user@127.0.0.1:${port}/db`);
    expect((await failureOf(sql`SELECT 1`)).code).toBe('CONNECT_TIMEOUT');
  });

  it('moves on to the next host', async () => {
    const { host } = new URL(database.url);
    const sql = open({}, {}, database.url.replace(host, `127.0.0.1:${await closedPort()},${host}`));
    expect(await sql.unsafe(SAFE, ['c4@example.com'])).toHaveLength(1);
    expect(findings).toEqual([]);
  });
});
