/** In log mode the proxy forwards first and judges afterwards. */
import { once } from 'node:events';
import { connect, createServer, type AddressInfo, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { afterEach, beforeEach, expect, it } from 'vitest';
import { serveProxy, type ProxyHooks } from '../../proxy/server.js';
import type { Options } from '../../src/config/options.js';
import { resolveSettings } from '../../src/config/settings.js';
import type { Observer } from '../../src/findings/observer.js';
import { createDatabase, type TestDatabase } from '../support/database.js';
import { Dice } from '../support/generated-sql.js';
import * as wire from '../support/wire-client.js';

/** `items` has a key in `public`, and none in `loose`. */
const SCHEMA = `
CREATE TABLE items (id int PRIMARY KEY, code text NOT NULL, note text);
INSERT INTO items SELECT n, 'c' || n FROM generate_series(1, 5) n;
CREATE SCHEMA loose;
CREATE TABLE loose.items AS TABLE items;
CREATE VIEW item_view AS TABLE items`;
const BY_ID = 'SELECT * FROM items WHERE id = 1 LIMIT 1';
const BY_CODE = "SELECT * FROM items WHERE code = 'c1' LIMIT 1";

let database: TestDatabase;
let cleanUps: (() => unknown)[];
beforeEach(async () => {
  database = await createDatabase(SCHEMA);
  cleanUps = [() => database.drop()];
});
afterEach(async () => {
  for (const cleanUp of cleanUps.reverse()) await cleanUp();
});

/** A relay in front of the server, which lets no connection of the catalog's through until `release`. */
async function holdCatalog() {
  const target = new URL(database.url);
  let release!: () => void;
  const released = new Promise<void>((resolve) => (release = resolve));
  const server = createServer({ noDelay: true }, async (near: Socket) => {
    const [startup] = await once(
      near.on('error', () => {}),
      'data',
    );
    near.pause();
    if (startup.includes('application_name\0orderguard')) await released;
    const far = connect({ host: target.hostname, port: Number(target.port), noDelay: true });
    far.on('error', () => near.destroy()).write(startup);
    near.pipe(far).pipe(near);
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  cleanUps.push(() => (release(), server.close()));
  const { port } = server.address() as AddressInfo;
  return { release, upstream: Object.assign(new URL(target), { port, search: 'sslmode=disable' }).href };
}

async function open(options: Options = {}, hooks: ProxyHooks = {}) {
  const seen: Record<string, unknown>[] = [];
  const observer: Observer = {
    sighted({ findings, client, tags, sentAt }) {
      const record = { findings, client, tags, sentAt };
      seen.push(record);
      return (outcome) => void Object.assign(record, outcome);
    },
  };
  const settings = resolveSettings({ env: {}, options: { upstream: database.url, listen: '127.0.0.1:0', ...options } });
  const proxy = await serveProxy(settings, { observers: [observer], ...hooks });
  cleanUps.push(() => proxy.close());
  const url = Object.assign(new URL(database.url), { hostname: proxy.host, port: proxy.port }).href;
  async function logIn() {
    const client = new pg.Client(url).on('error', () => {});
    await client.connect();
    return client;
  }
  const verdicts = () => seen.flatMap(({ findings }) => findings.map(({ query, verified }) => [query, verified]));
  return { proxy, url, seen, logIn, verdicts, client: await logIn() };
}

const settlesSoon = (promise: Promise<unknown>) => Promise.race([promise.then(() => true), sleep(200, false)]);
const masked = (sql: string) => sql.replace(/'c1'|1/g, '?');

it('answers while the catalog is held up, for longer than a client would wait, and still verifies', async () => {
  const { upstream, release } = await holdCatalog();
  const { proxy, client, seen, verdicts } = await open({ upstream });
  const before = performance.now();
  for (const sql of [BY_ID, BY_CODE]) expect((await client.query(sql)).rowCount).toBe(1);
  const after = performance.now();
  await sleep(3300);
  expect([seen, proxy.stats.catalog.loads]).toEqual([[], 0]);

  const closed = proxy.close();
  release();
  await closed;
  expect(verdicts()).toEqual([[masked(BY_CODE), true]]);
  expect(proxy.stats.statements).toMatchObject({ passed: 1, logged: 1 });
  const [{ sentAt, endedAt, filledLimit, rows }] = seen;
  expect([before < sentAt, sentAt < endedAt, endedAt < after, filledLimit, rows]).toEqual([true, true, true, true, 1]);
});

it.each([
  ['CREATE UNIQUE INDEX ON items (code)', BY_CODE],
  ['/* a; b */ SELECT 1;\n-- c\nDROP TABLE items CASCADE', BY_CODE],
  [{ text: 'ALTER TABLE items ADD UNIQUE (code)', name: 'prepared' }, BY_CODE],
  ['BEGIN; LOCK items', BY_CODE.replace('items', 'item_view')],
])("holds back %j until another session's backlog is judged", async (barrier, sql) => {
  const { upstream, release } = await holdCatalog();
  const { proxy, client, logIn, verdicts } = await open({ upstream, drainTimeout: 0 });
  const other = await logIn();
  await client.query(sql);
  const changed = other.query(barrier);
  expect(await settlesSoon(changed)).toBe(false);
  await client.query(sql);
  release();
  await changed;
  await proxy.close();
  expect(verdicts()).toEqual([1, 2].map(() => [masked(sql), true]));
});

it('tells of the statements of several sessions in the order in which they ran', async () => {
  const { upstream, release } = await holdCatalog();
  const { proxy, client, logIn, verdicts } = await open({ upstream });
  const clients = [client, await logIn(), await logIn()];
  const texts = [...'abcdefghi'].map((name) => `SELECT id AS ${name} FROM items LIMIT 1`);
  for (const [index, sql] of texts.entries()) await clients[index < 5 ? 0 : index % 3].query(sql);
  release();
  await proxy.close();
  expect(verdicts()).toEqual(texts.map((sql) => [masked(sql), true]));
});

it('holds back the COMMIT of DDL, and no other', async () => {
  const { upstream, release } = await holdCatalog();
  const { proxy, client, logIn, verdicts } = await open({ upstream });
  const migrating = await logIn();
  await migrating.query('BEGIN; CREATE UNIQUE INDEX ON items (code)');
  for (const sql of ['BEGIN', BY_CODE, 'CREATE TEMP TABLE scratch ()', 'COMMIT']) await client.query(sql);
  const committed = migrating.query('COMMIT');
  expect(await settlesSoon(committed)).toBe(false);
  release();
  await committed;
  await client.query(BY_CODE);
  await proxy.close();
  expect(verdicts()).toEqual([[masked(BY_CODE), true]]);
});

it("makes the admin server's answers wait, but not its probes", async () => {
  const { upstream, release } = await holdCatalog();
  const { proxy, client } = await open({ upstream, admin: '127.0.0.1:0' });
  await client.query(BY_CODE);
  const get = async (path: string) => (await fetch(proxy.adminUrl + path)).text();
  const answers = Promise.all(['/api/findings', '/api/baseline', '/metrics'].map(get));
  expect([await get('/healthz'), await settlesSoon(answers)]).toEqual(['ok\n', false]);
  release();
  for (const answer of await answers) expect(answer).toContain('unordered-limit');
});

it('makes a client wait once the backlog is full, and loses nothing', async () => {
  const { upstream, release } = await holdCatalog();
  const { proxy, client, verdicts } = await open({ upstream });
  let answered = 0;
  const sending = (async () => {
    for (; answered < 60; answered++) await client.query(`${BY_CODE} /*${'x'.repeat(200_000)}*/`);
  })();
  let last = -1;
  await expect.poll(() => answered > 30 && last === (last = answered), { interval: 200, timeout: 20_000 }).toBe(true);
  expect(answered).toBeLessThan(45);
  release();
  await sending;
  await proxy.close();
  expect(verdicts()).toEqual(Array(60).fill([masked(BY_CODE), true]));
});

it.each([
  ['onFinding', {}, { onFinding() {} }],
  ['a rule that warns', { rules: { 'unordered-window': 'warn' } }, {}],
] as const)('judges first with %s', async (_, options, hooks) => {
  const { client, seen } = await open(options, hooks);
  await client.query(BY_CODE);
  expect(seen).toMatchObject([{ sentAt: undefined, rows: 1 }]);
});

const STEPS: (string | pg.QueryConfig)[] = [
  ...[BY_ID, BY_CODE, BY_ID, BY_CODE, `${BY_CODE} /*route='%2Fa',traceparent='00-1'*/`, `${BY_ID}; ${BY_CODE}`],
  ...['SELECT * FROM items LIMIT 9', 'SELECT 1 / (id - 1) FROM items LIMIT 2', 'SELECT * FROM made LIMIT 1', 'SELEC'],
  ...[0, 2].map((offset) => ({ text: 'SELECT * FROM items OFFSET $1', values: [offset] })),
  ...[2, 9].map((limit) => ({ text: 'SELECT * FROM items LIMIT $1', values: [limit], name: 'page' })),
  { text: 'SELECT * FROM items WHERE id = $1 LIMIT 1', values: [1], name: 'one' },
  ...['BEGIN', 'COMMIT', 'COMMIT', 'ROLLBACK', 'ROLLBACK', 'SAVEPOINT a', 'ROLLBACK TO a'],
  ...['SET search_path = loose', 'SET LOCAL search_path = loose', 'RESET search_path', "SET application_name = 'é'"],
  ...['CREATE UNIQUE INDEX by_code ON items (code)', 'DROP INDEX by_code', 'SELECT * INTO made FROM items'],
  ...['CREATE TEMP TABLE items (id int, code text)', 'DISCARD TEMP', 'DROP TABLE made', "UPDATE items SET note = 'a'"],
];

it.each([1, 2, 3])('gives the same findings and counts, judged before or after forwarding (%i)', async (seed) => {
  async function play(hooks: ProxyHooks) {
    await database.query(`DROP SCHEMA public, loose CASCADE; CREATE SCHEMA public; ${SCHEMA}`);
    const { proxy, client, url, seen } = await open({}, hooks);
    const dice = new Dice(seed);
    for (let step = 0; step < 150; step++) await client.query(dice.pick(STEPS)).catch(() => {});
    await client.query('ROLLBACK');
    await client.end();

    const piped = await wire.WireClient.connect(url);
    const failing = [wire.run('SET search_path = public'), wire.run('SELECT 1 / 0'), wire.run(BY_CODE)];
    await piped.exchange(wire.run('SET search_path = loose'), wire.run(BY_ID), wire.sync);
    await piped.exchange(...failing, wire.sync);
    await piped.exchange(wire.query(BY_ID));
    piped.destroy();
    await proxy.close();
    const { statements, unanalysed } = proxy.stats;
    const late = seen.filter(({ sentAt }) => sentAt !== undefined).length;
    const sightings = seen.map((one) => JSON.stringify({ ...one, sentAt: undefined, endedAt: undefined })).sort();
    return { late, told: { statements, unanalysed, sightings } };
  }
  const before = await play({ onFinding() {} });
  const after = await play({});
  expect([before.late, after.late > 5]).toEqual([0, true]);
  expect(after.told).toEqual(before.told);
});

/** Each changes what `items` means for the new statements behind it, whose analysis has begun by then. */
const CHANGES = [
  ...['BEGIN; SET LOCAL search_path = loose', 'COMMIT', 'BEGIN; SET search_path = loose', 'ROLLBACK'],
  ...['SELECT * INTO TEMP items FROM items', 'DROP TABLE pg_temp.items'],
  ...['ALTER TABLE items DROP CONSTRAINT items_pkey', 'ALTER TABLE items ADD PRIMARY KEY (id)'],
];

it('drops an analysis that was begun ahead, under other names or another schema', async () => {
  const { proxy, client, verdicts } = await open();
  await client.query(BY_ID);
  await expect.poll(() => proxy.stats.catalog.loads).toBe(1);
  const lookUps = (step: number) =>
    [...'abcde'].map((name) => BY_ID.replace('*', `code AS ${name}${'x'.repeat(step)}`));
  for (const [step, change] of CHANGES.entries()) for (const sql of [change, ...lookUps(step)]) await client.query(sql);
  await proxy.close();
  expect(verdicts()).toEqual([0, 2, 4, 6].flatMap((step) => lookUps(step).map((sql) => [masked(sql), step !== 4])));
});
