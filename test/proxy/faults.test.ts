import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest';
import { createDatabase } from '../support/database.js';
import { startTestProxy, withProxy } from '../support/proxy.js';
import * as wire from '../support/wire-client.js';
import { sessionState } from './sessions.js';

const { fieldsOf, outline, query, run, sync, valuesOf, WireClient } = wire;
const PATIENTLY = { timeout: 30_000 };

let database;
beforeAll(async () => (database = await createDatabase('CREATE TABLE written (n int)')));
afterAll(() => database.drop());

const reaches = (client, state) => expect.poll(() => sessionState(database, client.pid), PATIENTLY).toBe(state);
const isWritten = async (n) => (await database.query('SELECT FROM written WHERE n = $1', [n])).rowCount === 1;

const hosts = [];
afterEach(() => hosts.splice(0).forEach((host) => host.stop()));

/** A port that stands for a host: by default a way to the test server that can be cut. */
async function startHost(serve = forward) {
  const sockets = new Set();
  const server = createServer((socket) => {
    host.connections++;
    sockets.add(socket.on('error', () => {}));
    serve(socket);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();
  const host = {
    port,
    connections: 0,
    stop: () => (server.close(), sockets.forEach((socket) => socket.destroy())),
    start: () => once(server.listen(port, '127.0.0.1'), 'listening'),
  };
  hosts.push(host);
  return host;
}

function forward(socket) {
  const { hostname, port } = new URL(database.url);
  const onward = connect(Number(port || 5432), hostname).on('error', () => socket.destroy());
  socket
    .on('close', () => onward.destroy())
    .pipe(onward)
    .pipe(socket);
}

const refusing = (sqlstate) => (socket) =>
  socket.once('data', () => socket.end(wire.message('E', Buffer.from(`SFATAL\0C${sqlstate}\0Mnot now\0\0`))));

function upstreamAt(list, parameters = '') {
  const { username, password, pathname } = new URL(database.url);
  return `postgres://${username}:${password}@${list.map(({ port }) => `127.0.0.1:${port}`)}${pathname}?${parameters}`;
}

describe('the upstream', () => {
  it('gives a class 08 error when it is lost or unreachable, and heals the proxy when it is back', async () => {
    const host = await startHost();
    const log = [];
    const note = (_, message) => log.push(message);
    const logger = { debug() {}, info: note, warn: note, error: note };
    await withProxy(database, { upstream: upstreamAt([host]), logger, admin: '127.0.0.1:0' }, async (proxy) => {
      const readiness = async () => (await fetch(`${proxy.adminUrl}/readyz`)).status;
      const [idle, busy] = [await WireClient.connect(proxy.url), await WireClient.connect(proxy.url)];
      busy.send(query('SELECT pg_sleep(5)'));
      await reaches(busy, 'PgSleep');
      host.stop();
      expect([outline(await idle.untilClosed()), outline(await busy.untilClosed())]).toEqual(['E:08006', 'E:08006']);
      const message = `cannot reach the upstream server at 127.0.0.1:${host.port}: connection refused`;
      for (let attempt = 0; attempt < 3; attempt++) {
        await expect(proxy.connect()).rejects.toMatchObject({ code: '08001', message: `orderguard ${message}` });
      }
      expect(await readiness()).toBe(503);

      await host.start();
      expect((await (await proxy.connect()).query('SELECT 1 AS n')).rows).toEqual([{ n: 1 }]);
      await expect.poll(readiness, PATIENTLY).toBe(200);
      expect(log.filter((line) => /^cannot reach|answers again/.test(line))).toEqual([
        message,
        'the upstream server answers again',
      ]);
    });
  });

  it.each([
    ['closes at once', (socket) => socket.destroy(), 503],
    ['says nothing', () => {}, 503],
    ['is starting up', refusing('57P03'), 503],
    ["refuses only the URL's user", refusing('28000'), 200],
  ])('that %s makes /readyz answer as it should', async (_, serve, status) => {
    const upstream = upstreamAt([await startHost(serve)], 'sslmode=disable');
    await withProxy(database, { upstream, admin: '127.0.0.1:0' }, async ({ adminUrl }) => {
      await expect.poll(async () => (await fetch(`${adminUrl}/readyz`)).status, PATIENTLY).toBe(status);
    });
  });

  it('has the last word when it ends a session itself', async () => {
    await withProxy(database, {}, async (proxy) => {
      const client = await WireClient.connect(proxy.url);
      await database.query('SELECT pg_terminate_backend($1)', [client.pid]);
      expect(outline(await client.untilClosed())).toBe('E:57P01');
    });
  });

  it('is looked for host by host, and a cancel request goes to the host that has the session', async () => {
    const [down, silent, starting, first, second] = await Promise.all([
      startHost(),
      startHost(() => {}),
      startHost(refusing('57P03')),
      startHost(),
      startHost(),
    ]);
    down.stop();
    const upstream = upstreamAt([down, silent, starting, first, second], 'connect_timeout=2&sslmode=disable');
    await withProxy(database, { upstream, mode: 'off' }, async (proxy) => {
      const client = await WireClient.connect(proxy.url);
      await down.start();
      const answers = client.exchange(query('SELECT pg_sleep(300)'));
      await reaches(client, 'PgSleep');
      (await WireClient.open(proxy.url)).send(wire.cancelRequest(client.key));
      expect(outline(await answers)).toBe('T E:57014 Z:I');
      expect([down, silent, starting, first, second].map(({ connections }) => connections)).toEqual([0, 1, 1, 2, 0]);
      client.destroy();
    });
  });

  it.each([
    ['HTTP/1.1 400 Bad Request\r\n\r\n', 'prefer', 'it is no PostgreSQL server'],
    ['HTTP/1.1 400 Bad Request\r\n\r\n', 'disable', 'it is no PostgreSQL server'],
    ['Sforged', 'require', 'it is no PostgreSQL server'],
    ['N', 'require', 'it does not offer TLS'],
    ['Ecould not fork new process\n\0', 'disable', 'could not fork new process'],
    ['', 'prefer', 'the connection was closed'],
  ])('is described when it answers %j under sslmode=%s', async (answer, mode, words) => {
    const host = await startHost((socket) => socket.once('data', () => socket.end(answer)));
    await withProxy(database, { upstream: upstreamAt([host], `sslmode=${mode}`) }, async (proxy) => {
      await expect(proxy.connect()).rejects.toMatchObject({ code: '08001', message: expect.stringContaining(words) });
    });
  });
});

describe('a client that leaves', () => {
  let proxy;
  beforeAll(async () => (proxy = await startTestProxy(database)));
  afterAll(() => proxy.close());

  it.each([
    ['idle', [], 'ClientRead'],
    ['in a transaction', [query('BEGIN; INSERT INTO written VALUES (1)')], 'ClientRead'],
    ['in a long query', [query('INSERT INTO written VALUES (1); SELECT pg_sleep(300)')], 'PgSleep'],
    ['in a long pipeline', [run('SELECT pg_sleep(300)'), sync, query('SELECT pg_sleep(300)')], 'PgSleep'],
    [
      'in a query that misses the first cancel',
      [query('DO $$ BEGIN PERFORM pg_sleep(300); EXCEPTION WHEN query_canceled THEN PERFORM pg_sleep(300); END $$')],
      'PgSleep',
    ],
    ['in a COPY', [query('COPY written FROM STDIN'), wire.copyData('1\n')], 'ClientRead'],
    ['in the middle of a message', [query('INSERT INTO written VALUES (1)').subarray(0, 20)], 'ClientRead'],
  ])('%s leaves no session behind', async (_, messages, state) => {
    const vanishing = ['destroy', 'resetAndDestroy'].map(async (vanish) => {
      const client = await WireClient.connect(proxy.url);
      client.send(...messages);
      await reaches(client, state);
      client.socket[vanish]();
      await reaches(client, 'gone');
    });
    await Promise.all(vanishing);
    expect(await isWritten(1)).toBe(false);
  });

  it('behind a backlog that nobody reads is noticed too', async () => {
    const client = await WireClient.connect(proxy.url);
    client.send(query('SELECT pg_sleep(600)'), ...Array(50).fill(query(`SELECT '${'x'.repeat(500_000)}'`)));
    await reaches(client, 'PgSleep');
    let unsent = -1;
    await expect
      .poll(() => unsent === (unsent = client.socket._handle.writeQueueSize), { interval: 300, timeout: 30_000 })
      .toBe(true);
    client.socket.resetAndDestroy();
    await reaches(client, 'gone');
  });

  it('with a goodbye has its last statement carried out', async () => {
    const client = await WireClient.connect(proxy.url);
    client.send(query('INSERT INTO written SELECT 2 FROM pg_sleep(1.5) LIMIT 1'), wire.terminate);
    client.socket.destroySoon();
    await reaches(client, 'gone');
    expect(await isWritten(2)).toBe(true);
  });
});

describe('a stop', () => {
  it('refuses new clients, closes idle ones, and lets open transactions finish', async () => {
    const proxy = await startTestProxy(database, { drainTimeout: 600 });
    const [idle, explicit, implicit] = await Promise.all([1, 2, 3].map(() => WireClient.connect(proxy.url)));
    const [silent, loggingIn] = [await WireClient.open(proxy.url), await WireClient.open(proxy.url)];
    loggingIn.send(loggingIn.startupPacket());
    await loggingIn.next();
    await explicit.exchange(query('BEGIN; INSERT INTO written VALUES (3)'));
    implicit.send(run('INSERT INTO written VALUES (4)'), wire.flush);
    await implicit.until('C');

    const closing = proxy.close();
    for (const client of [idle, loggingIn]) expect(outline(await client.untilClosed())).toBe('E:57P01');
    expect(await silent.untilClosed()).toEqual([]);
    await expect(WireClient.open(proxy.url)).rejects.toMatchObject({ code: 'ECONNREFUSED' });

    expect(valuesOf(await explicit.exchange(query('SELECT 1')))).toEqual(['1']);
    explicit.send(query('COMMIT'));
    implicit.send(sync);
    expect(outline(await explicit.untilClosed())).toBe('C:COMMIT Z:I E:57P01');
    expect(outline(await implicit.untilClosed())).toBe('Z:I E:57P01');
    await closing;
    expect([await isWritten(3), await isWritten(4)]).toEqual([true, true]);
  });

  it('ends what is still open at the deadline', async () => {
    const proxy = await startTestProxy(database, { drainTimeout: 0.2 });
    const clients = await Promise.all([1, 2, 3].map(() => WireClient.connect(proxy.url)));
    const [open, busy, stalled] = clients;
    await open.exchange(query('BEGIN; INSERT INTO written VALUES (5)'));
    busy.send(query('SELECT pg_sleep(300)'));
    stalled.socket.pause();
    stalled.send(query(`SELECT repeat('x', 100000) FROM generate_series(1, 100000)`));
    await Promise.all([reaches(busy, 'PgSleep'), reaches(stalled, 'ClientWrite')]);

    await proxy.close();
    for (const client of [open, busy]) {
      expect(fieldsOf((await client.untilClosed()).at(-1))).toMatchObject({ S: 'FATAL', C: '57P01' });
    }
    for (const client of clients) await reaches(client, 'gone');
    expect(await isWritten(5)).toBe(false);
    stalled.destroy();
  });
});
