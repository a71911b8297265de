import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { expect, onTestFinished } from 'vitest';
import { connectThrough } from '../admin/monitored-proxy.js';
import type { TestDatabase } from '../support/database.js';

export const PATIENCE = { timeout: 30_000 };

/** Runs the built `orderguard proxy` with an admin server, until `stop` or the end of the test. */
export async function startProxyCommand(database: TestDatabase, env: Record<string, string> = {}, args: string[] = []) {
  const main = join(__dirname, '../../dist/cli/main.js');
  const addresses = ['--listen', '127.0.0.1:0', '--admin', '127.0.0.1:0'];
  const child = spawn(process.execPath, [main, 'proxy', '--upstream', database.url, ...addresses, ...args], { env });
  const closed = once(child, 'close');
  onTestFinished(() => void child.kill('SIGKILL'));
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.setEncoding('utf8').on('data', (text) => (output += text));

  const lines = () =>
    output
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line));
  const startLine = () => lines().find((line) => 'listen' in line);
  await expect.poll(() => startLine() ?? output, PATIENCE).toHaveProperty('listen');
  const { listen, admin: adminUrl } = startLine();
  const port = Number(listen.split(':')[1]);
  return {
    child,
    lines,
    output: () => output,
    connect: (application?: string) => connectThrough(port, database, application),
    get: async (path: string, headers = {}) => (await fetch(adminUrl + path, { headers })).text(),
    async stop() {
      child.kill('SIGTERM');
      return (await closed)[0];
    },
  };
}

/** An OTLP/HTTP collector that keeps what it gets. One that `hangs` never answers. */
export async function startCollector({ hangs = false } = {}) {
  const requests: { path: string; headers; body: Buffer }[] = [];
  const server = createServer(async (request, response) => {
    const body = await buffer(request).catch(() => Buffer.alloc(0));
    requests.push({ path: request.url!, headers: request.headers, body });
    if (!hangs) response.end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    requests,
    paths: () => [...new Set(requests.map(({ path }) => path))].sort(),
    json: (path: string) =>
      requests.filter((request) => request.path === path).map(({ body }) => JSON.parse(String(body))),
  };
}
