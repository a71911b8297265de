import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { networkInterfaces, tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, expect, it, vi } from 'vitest';
import * as entry from '../../proxy/index.js';
import { createDatabase } from '../support/database.js';
import { withProxy } from '../support/proxy.js';

const { startProxy } = entry;

let database;
beforeAll(async () => (database = await createDatabase('CREATE TABLE t (n int)')));
afterAll(() => database.drop());
afterEach(() => vi.unstubAllEnvs());

const expectServed = async (proxy) =>
  expect((await (await proxy.connect()).query('SELECT current_database() AS name')).rows).toEqual([
    { name: database.name },
  ]);

it('exports startProxy alone', () => {
  expect(Object.keys(entry)).toEqual(['startProxy']);
});

it('takes DATABASE_URL, and gives its own URL without the password', async () => {
  vi.stubEnv('DATABASE_URL', database.url);
  const proxy = await startProxy({ listen: '127.0.0.1:0' });
  expect(proxy.address).toEqual({ host: '127.0.0.1', port: proxy.port });
  expect(proxy.url).toBe(`postgres://${new URL(database.url).username}@127.0.0.1:${proxy.port}/${database.name}`);
  await Promise.all([proxy.close(), proxy.close()]);
});

it('says the mode at the start, and that chaos is on with its seed', async () => {
  const logger = { debug: vi.fn(), info: vi.fn(), warn: vi.fn(), error: vi.fn() };
  await withProxy(database, { logger, mode: 'warn', chaos: 'shuffle' }, async ({ port, seed }) => {
    expect(logger.info.mock.calls[0][1]).toMatch(
      new RegExp(`:${port} .* warn mode.*chaos is on: shuffle, seed ${seed}$`),
    );
    expect(JSON.stringify(logger.info.mock.calls)).not.toContain(new URL(database.url).password);
  });
});

it('writes nothing without a logger, and holds the process open no longer than until close', () => {
  const script = `
    const proxy = await (await import('./dist/proxy/index.mjs')).startProxy({
      listen: '127.0.0.1:0', onFinding: ({ rule }) => console.log(rule) });
    const client = new (await import('pg')).default.Client(proxy.url).on('error', () => {});
    await client.connect();
    await client.query('SELECT n FROM t LIMIT 1');
    await proxy.close();`;
  const env = { ...process.env, DATABASE_URL: database.url, PGPASSWORD: new URL(database.url).password };
  const child = spawnSync(process.execPath, ['--input-type=module', '-e', script], {
    env,
    encoding: 'utf8',
    timeout: 20_000,
  });
  expect(child).toMatchObject({ stdout: 'unordered-limit\n', stderr: '', status: 0 });
});

it('listens on IPv6 and reaches an upstream there, or says that the machine has none', async () => {
  const hasIpv6 = Object.values(networkInterfaces())
    .flat()
    .some(({ address }) => address === '::1');
  const chained = withProxy(database, { listen: '[::1]:0' }, (inner) => withProxy(inner, {}, expectServed));
  await (hasIpv6 ? chained : expect(chained).rejects.toThrow('cannot listen on [::1]:0'));
});

it('listens on a Unix socket, also where a killed process has left one', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'og-'));
  const listen = join(folder, '.s.PGSQL.6432');
  const script = `require('net').createServer().listen(process.argv[1], () => process.kill(process.pid, 'SIGKILL'))`;
  spawnSync(process.execPath, ['-e', script, listen]);
  expect(existsSync(listen)).toBe(true);
  await withProxy(database, { listen }, async (proxy) => {
    expect(proxy.address).toEqual({ host: folder, port: 6432 });
    await expect(startProxy({ upstream: database.url, listen })).rejects.toThrow('the address is in use');
    await expectServed(proxy);
  });
  expect(existsSync(listen)).toBe(false);
  rmSync(folder, { recursive: true });
});

it('names a port that is in use', async () => {
  await withProxy(database, {}, async ({ port }) => {
    await expect(startProxy({ upstream: database.url, listen: `127.0.0.1:${port}` })).rejects.toThrow(
      `cannot listen on 127.0.0.1:${port}: the address is in use`,
    );
  });
});

it.each([
  [{}, 'set DATABASE_URL'],
  ['postgres://db', 'must be an object'],
  [{ upstream: 'db:5432' }, 'invalid upstream URL'],
  [{ upstream: 'postgres://localhost:6432/app' }, "the proxy's own address"],
  [{ upstream: 'postgres://db', listen: '/tmp/proxy.sock' }, '.s.PGSQL.PORT'],
  [{ upstream: 'postgres://db', mood: 'log' }, 'unknown option "mood"'],
  [{ upstream: 'postgres://db', onFinding: true }, 'onFinding'],
  [{ upstream: 'postgres://db', logger: {} }, 'logger'],
])('refuses %j', async (options, words) => {
  vi.stubEnv('DATABASE_URL', '');
  await expect(startProxy(options)).rejects.toMatchObject({
    name: 'SetupError',
    message: expect.stringContaining(words),
  });
});
