import fc from 'fast-check';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { createDatabase } from '../support/database.js';
import { startTestProxy, withProxy } from '../support/proxy.js';
import * as wire from '../support/wire-client.js';
import { sessionState } from './sessions.js';

const { fieldsOf, outline, query, run, sync, valuesOf, WireClient } = wire;
const PATIENTLY = { timeout: 30_000 };

let database, proxy;
const errors = [];
beforeAll(async () => {
  database = await createDatabase(`
    CREATE TABLE t (n int PRIMARY KEY);
    INSERT INTO t SELECT generate_series(1, 2000);
    CREATE TABLE sink (line text)`);
  const ignore = () => {};
  const logger = { debug: ignore, info: ignore, warn: ignore, error: (...entry) => errors.push(entry) };
  proxy = await startTestProxy(database, { logger });
});
afterAll(async () => {
  await proxy.close();
  await database.drop();
  expect(errors).toEqual([]);
});

async function answerTo(bytes) {
  const client = await WireClient.open(proxy.url);
  client.send(Buffer.from(bytes, 'latin1'));
  return client.untilClosed();
}

describe('start-up', () => {
  it.each([
    ['HTTP', 'GET / HTTP/1.1\r\n\r\n'],
    ['one stray byte', '\n'],
    ['TLS, which is not set up', '\x16\x03\x01\x02\x00'],
    ['a length that is too short', '\0\0\0\x04'],
    ['a cancel request without a key', '\0\0\0\x08\x04\xd2\x16\x2e'],
  ])('closes at once on %s', async (_, bytes) => {
    expect(await answerTo(bytes)).toEqual([]);
  });

  it.each([
    ['a packet over the limit, by its length alone', '\0\x10\0\0', '08P01', 'the limit is 10004'],
    ['protocol 2', '\0\0\x01\x28\0\x02\0\0', '0A000', 'protocol 2.0'],
    ['a name without a value', '\0\0\0\x0e\0\x03\0\0user\0\0', '08P01', 'names and values'],
    ['bytes behind an SSLRequest', Buffer.concat([wire.sslRequest, query('SELECT 1')]), '08P01', 'unencrypted data'],
  ])('explains %s', async (_, bytes, code, words) => {
    expect((await answerTo(bytes)).map(fieldsOf)).toMatchObject([
      { S: 'FATAL', C: code, M: expect.stringContaining(words) },
    ]);
  });

  it('declines GSS and TLS once each, and then logs in', async () => {
    const client = await WireClient.open(proxy.url);
    expect([await client.request(wire.gssRequest), await client.request(wire.sslRequest)]).toEqual(['N', 'N']);
    await client.logIn({ options: `-c application_name=${'x'.repeat(9000)}` });
    expect(valuesOf(await client.exchange(query('SELECT 1')))).toEqual(['1']);
    client.destroy();

    const repeating = await WireClient.open(proxy.url);
    await repeating.request(wire.sslRequest);
    await expect(repeating.request(wire.sslRequest)).rejects.toThrow('closed');
  });

  it('closes every damaged opening, and serves the next client', async () => {
    const { username, pathname } = new URL(database.url);
    const pieces = fc.oneof(
      fc.constantFrom(wire.sslRequest, wire.gssRequest, wire.cancelRequest(Buffer.alloc(8)), query('SELECT 1'), sync),
      fc.constant(wire.startup({ user: username, database: pathname.slice(1) })),
      fc.uint8Array({ maxLength: 12 }).map((bytes) => Buffer.from(bytes)),
    );
    const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 2 });
    await fc.assert(
      fc.asyncProperty(fc.array(pieces, { minLength: 1, maxLength: 4 }), edits, async (pieces, edits) => {
        const bytes = Buffer.concat(pieces);
        for (const [at, byte] of edits) bytes[at % bytes.length] = byte;
        const client = await WireClient.open(proxy.url);
        client.socket.end(bytes);
        expect(outline(await client.untilClosed())).not.toContain('Z');
      }),
      { seed: 1, numRuns: 200 },
    );
    expect((await (await proxy.connect()).query('SELECT 1 AS n')).rows).toEqual([{ n: 1 }]);
  });

  it('lets the server refuse a statement that comes instead of a password', async () => {
    const client = await WireClient.open(proxy.url);
    client.send(client.startupPacket(), query('SELECT 1'));
    expect(outline(await client.untilClosed())).toBe('R E:08P01');
  });

  it('ends a login that takes too long, but no session that has logged in', async () => {
    await withProxy(database, { loginTimeout: 2 }, async (strict) => {
      const loggedIn = await strict.connect();
      const [silent, slow] = [await WireClient.open(strict.url), await WireClient.open(strict.url)];
      slow.send(slow.startupPacket());
      expect(await silent.untilClosed()).toEqual([]);
      expect(fieldsOf((await slow.untilClosed()).at(-1)).M).toContain('--login-timeout');
      expect((await loggedIn.query('SELECT 1 AS n')).rows).toEqual([{ n: 1 }]);
    });
  });

  it('refuses a connection over the limit, until another has left', async () => {
    await withProxy(database, { maxConnections: 2 }, async (small) => {
      const [first] = [await small.connect(), await small.connect()];
      await expect(small.connect()).rejects.toMatchObject({ code: '53300', message: /--max-connections/ });
      await first.end();
      await expect.poll(() => small.connect(), PATIENTLY).toBeDefined();
      expect(small.connectionsAccepted).toBe(3);
    });
  });
});

it('ends a session whose messages cannot be framed, and says so', async () => {
  const client = await WireClient.connect(proxy.url);
  client.send(Buffer.from('Q\0\0\0\x02'));
  expect(outline(await client.untilClosed())).toBe('E:08P01');
  await expect.poll(() => sessionState(database, client.pid), PATIENTLY).toBe('gone');
});

describe.each([2000, 1_000_000])('a statement of %i bytes, over the limit', (size) => {
  const sql = `SELECT n FROM t WHERE '${'x'.repeat(size)}' <> '' LIMIT 1`;

  it('passes unanalysed, and is counted', async () => {
    await withProxy(database, { mode: 'reject', maxStatementBytes: 1024 }, async (small) => {
      const client = await WireClient.connect(small.url);
      expect(outline(await client.exchange(query(sql)))).toBe('T D C:SELECT 1 Z:I');
      expect(outline(await client.exchange(run(sql), sync))).toBe('1 2 D C:SELECT 1 Z:I');
      expect(small.stats.unanalysed['too-large']).toBe(2);
      client.destroy();
    });
  });

  it('is rejected under strict, and the session goes on', async () => {
    await withProxy(database, { mode: 'reject', strict: true, maxStatementBytes: 1024 }, async (small) => {
      const client = await WireClient.connect(small.url);
      client.send(query(sql), run(sql), sync, query(`BEGIN; ${sql}; COMMIT`), query('SELECT 1'));
      expect(outline(await client.until('Z', 4))).toBe('E:42Q01 Z:I E:42Q01 Z:I E:42Q01 Z:I T D C:SELECT 1 Z:I');
      client.destroy();
    });
  });
});

it('leaves a statement that is too deep to the server, and analyses the next', async () => {
  await withProxy(database, { mode: 'reject' }, async (rejecting) => {
    const client = await WireClient.connect(rejecting.url);
    client.send(query(`SELECT n${' + 1'.repeat(50_000)} FROM t LIMIT 1`), query('SELECT n FROM t LIMIT 1'));
    expect(outline(await client.until('Z', 2))).toBe('E:54001 Z:I E:42Q01 Z:I');
    expect(rejecting.stats.unanalysed['too-complex']).toBe(1);
    client.destroy();
  });
});

it('answers other clients while it parses a large statement', async () => {
  await withProxy(database, { mode: 'reject' }, async (rejecting) => {
    const [large, small] = [await WireClient.connect(rejecting.url), await WireClient.connect(rejecting.url)];
    const list = Array.from({ length: 50_000 }, (_, index) => 1_000_000 + index);
    let answers;
    void large.exchange(query(`SELECT n FROM t WHERE n IN (${list}) LIMIT 1`)).then((all) => (answers = all));
    let answeredMeanwhile = 0;
    for (; !answers; answeredMeanwhile++) await small.exchange(query('SELECT 1'));
    expect(outline(answers)).toBe('E:42Q01 Z:I');
    // With the event loop blocked, only the few that overlap the statement's transfer would be.
    expect(answeredMeanwhile).toBeGreaterThan(20);
    for (const client of [large, small]) client.destroy();
  });
});

describe('back-pressure', () => {
  it.each(['off', 'shuffle'])('stalls the server for a client that does not read, with chaos %s', async (chaos) => {
    await database.query('DROP SEQUENCE IF EXISTS produced; CREATE SEQUENCE produced');
    const produced = async () => Number((await database.query('SELECT last_value FROM produced')).rows[0].last_value);
    await withProxy(database, { chaos }, async (each) => {
      const client = await WireClient.connect(each.url);
      client.socket.pause();
      client.send(query(`SELECT nextval('produced'), repeat('x', 1000) FROM t a, t b`));
      let last = 0;
      const hasStalled = async () =>
        (await sessionState(database, client.pid)) === 'ClientWrite' && last === (last = await produced());
      await expect.poll(hasStalled, { ...PATIENTLY, interval: 250 }).toBe(true);
      expect(last).toBeLessThan(100_000);

      client.socket.removeAllListeners('data').resume();
      await expect.poll(produced, PATIENTLY).toBeGreaterThan(last + 20_000);
      client.destroy();
      await expect.poll(() => sessionState(database, client.pid), PATIENTLY).toBe('gone');
    });
  });

  it('stalls the client for a server that does not read', async () => {
    const locker = await proxy.connect();
    await locker.query('BEGIN; LOCK sink');
    const client = await WireClient.connect(proxy.url);
    client.send(query('COPY sink FROM STDIN WITH (FORMAT csv)'));
    const megabyte = wire.copyData(`${'x'.repeat(999_999)}\n`);
    let taken = 0;
    const writing = (async () => {
      for (; taken < 100; taken++) await new Promise((resolve) => client.socket.write(megabyte, resolve));
    })();
    let last = -1;
    await expect.poll(() => last === (last = taken), { ...PATIENTLY, interval: 250 }).toBe(true);
    expect(taken).toBeLessThan(100);

    await locker.query('COMMIT');
    await writing;
    expect(outline(await client.exchange(wire.copyDone))).toBe('G C:COPY 100 Z:I');
    client.destroy();
  });
});
