import { once } from 'node:events';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import copyStreams from 'pg-copy-streams';
import Cursor from 'pg-cursor';
import postgres from 'postgres';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { createDatabase } from '../support/database.js';
import { startTestProxy, withProxy } from '../support/proxy.js';
import * as wire from '../support/wire-client.js';
import { sessionState } from './sessions.js';

const { outline, query, WireClient } = wire;
const ALL = Array.from({ length: 100 }, (_, index) => index + 1);
const sorted = (rows) => rows.map(({ n }) => n).sort((a, b) => a - b);

let database;
beforeAll(async () => {
  database = await createDatabase('CREATE TABLE t (n int PRIMARY KEY); INSERT INTO t SELECT generate_series(1, 100)');
});
afterAll(() => database.drop());

describe.each([{ mode: 'log' }, { mode: 'reject' }, { chaos: 'shuffle' }])('with %j', (options) => {
  let proxy;
  beforeAll(async () => (proxy = await startTestProxy(database, options)));
  afterAll(() => proxy.close());

  it('serves pg: simple, extended and named statements, and a cursor', async () => {
    const client = await proxy.connect();
    expect(sorted((await client.query('SELECT n FROM t')).rows)).toEqual(ALL);
    for (const n of [1, 2]) {
      expect((await client.query({ name: 'one', text: 'SELECT n FROM t WHERE n = $1', values: [n] })).rows).toEqual([
        { n },
      ]);
    }
    const cursor = client.query(new Cursor('SELECT n FROM t'));
    const batches = [await cursor.read(60), await cursor.read(60), await cursor.read(60)];
    expect(batches.map((rows) => rows.length)).toEqual([60, 40, 0]);
    expect(sorted(batches.flat())).toEqual(ALL);
  });

  it('serves postgres.js: a pipeline, a transaction and a cursor', async () => {
    const sql = postgres(proxy.url, { max: 1 });
    try {
      const results = await Promise.all(ALL.map((n) => sql`SELECT n FROM t WHERE n = ${n}`));
      expect(results.map(([{ n }]) => n)).toEqual(ALL);
      expect(sorted(await sql.begin((transaction) => transaction`SELECT n FROM t`))).toEqual(ALL);
      const rows = [];
      for await (const batch of sql`SELECT n FROM t`.cursor(7)) rows.push(...batch);
      expect(sorted(rows)).toEqual(ALL);
    } finally {
      await sql.end();
    }
  });

  it('copies both ways', async () => {
    const client = await proxy.connect();
    const lines = Array.from({ length: 20_000 }, (_, index) => `${index}\tline ${index}\n`);
    await client.query('CREATE TEMP TABLE copied (n int, line text)');
    await pipeline(Readable.from([lines.join('')]), client.query(copyStreams.from('COPY copied FROM STDIN')));
    const copy = copyStreams.to('COPY (SELECT * FROM copied ORDER BY n, line) TO STDOUT');
    expect((await text(client.query(copy))) === lines.join('')).toBe(true);
  });

  it('delivers a notification to an idle listener', async () => {
    const client = await proxy.connect();
    await client.query('LISTEN news');
    const [[notification]] = await Promise.all([once(client, 'notification'), database.query(`NOTIFY news, 'hello'`)]);
    expect(notification.payload).toBe('hello');
  });

  it("passes what it cannot parse, and counts it; the error is the server's own", async () => {
    const [direct, proxied] = await Promise.all([WireClient.connect(database.url), WireClient.connect(proxy.url)]);
    const before = proxy.stats.unanalysed.syntax;
    const broken = query('SELECT FROM t WHERE LIMIT 1');
    expect(await proxied.exchange(broken)).toEqual(await direct.exchange(broken));
    expect(proxy.stats.unanalysed.syntax).toBe(before + 1);
    for (const client of [direct, proxied]) client.destroy();
  });
});

describe('a cancel request', () => {
  async function cancelSleep(client, cancelAt) {
    const answers = client.exchange(query('SELECT pg_sleep(300)'));
    await expect.poll(() => sessionState(database, client.pid), { timeout: 20_000 }).toBe('PgSleep');
    const canceller = await WireClient.open(cancelAt);
    canceller.send(wire.cancelRequest(client.key));
    expect(await canceller.untilClosed()).toEqual([]);
    expect(outline(await answers)).toBe('T E:57014 Z:I');
    client.destroy();
  }

  it.each([0, 2])('stops the query of a protocol 3.%i session, also at the connection limit', async (minor) => {
    await withProxy(database, { maxConnections: 1 }, async (proxy) => {
      const client = await WireClient.open(proxy.url);
      await client.logIn({}, { minor });
      const version = Number((await database.query('SHOW server_version_num')).rows[0].server_version_num);
      expect(client.key.length).toBe(minor === 2 && version >= 180_000 ? 36 : 8);
      await cancelSleep(client, proxy.url);
    });
  });

  it('works through another proxy than the session, as behind a load balancer', async () => {
    await withProxy(database, {}, (first) =>
      withProxy(database, {}, async (second) => cancelSleep(await WireClient.connect(first.url), second.url)),
    );
  });
});

it('guards a statement that was sent before the login had ended', async () => {
  await withProxy(database, { mode: 'reject' }, async (proxy) => {
    const client = await WireClient.open(proxy.url);
    await client.logIn({}, { behindPassword: [query('SELECT n FROM t LIMIT 1')] });
    expect(outline(await client.until('Z'))).toBe('E:42Q01 Z:I');
    client.destroy();
  });
});

it('relays a replication connection unread', async () => {
  await withProxy(database, { mode: 'reject', strict: true }, async (proxy) => {
    const client = await WireClient.connect(proxy.url, { replication: 'database' });
    expect(outline(await client.exchange(query('IDENTIFY_SYSTEM')))).toMatch(/^T D C:\w+ Z:I$/);
    expect(Object.values(proxy.stats.statements)).toEqual([0, 0, 0, 0]);
    const ordinary = await WireClient.connect(proxy.url, { replication: 'off' });
    expect(outline(await ordinary.exchange(query('SELECT n FROM t LIMIT 1')))).toBe('E:42Q01 Z:I');
    for (const each of [client, ordinary]) each.destroy();
  });
});
