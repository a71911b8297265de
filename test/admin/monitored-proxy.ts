import { createServer, type AddressInfo } from 'node:net';
import { once } from 'node:events';
import pg from 'pg';
import { onTestFinished } from 'vitest';
import { startProxy } from '../../proxy/index.js';
import type { TestDatabase } from '../support/database.js';

export const SHOP = `
  CREATE TABLE orders (id int PRIMARY KEY, status text NOT NULL, note text);
  INSERT INTO orders SELECT n, (ARRAY['open', 'paid'])[n % 2 + 1] FROM generate_series(1, 20) n;`;

/** A client of the database, by way of this port, that lasts until the test ends. */
export async function connectThrough(port: number, database: TestDatabase, application = 'web') {
  const url = Object.assign(new URL(database.url), { hostname: '127.0.0.1', port: String(port) });
  const client = new pg.Client({ connectionString: url.href, application_name: application });
  client.on('error', () => {});
  await client.connect();
  onTestFinished(() => client.end());
  return client;
}

/** A proxy with an admin server, that lasts until the test ends. */
export async function startMonitoredProxy(database: TestDatabase, options = {}) {
  const proxy = await startProxy({ upstream: database.url, listen: '127.0.0.1:0', admin: '127.0.0.1:0', ...options });
  onTestFinished(() => proxy.close());
  return {
    proxy,
    adminUrl: proxy.adminUrl!,
    connect: (application?: string) => connectThrough(proxy.port, database, application),
    get: (path: string) => fetch(proxy.adminUrl + path),
  };
}

/** A port that was free a moment ago, for a program that cannot be given port 0. */
export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}
