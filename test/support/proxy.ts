import pg from 'pg';
import { startProxy, type ProxyOptions, type ReportedFinding, type RunningProxy } from '../../proxy/index.js';

export interface TestProxy extends RunningProxy {
  /** Unlike a proxy's own `url`, it has the password. */
  readonly url: string;
  /** Everything that `onFinding` has received. */
  readonly findings: ReportedFinding[];
  /** A connected `pg` client, which `close` ends. */
  connect(config?: pg.ClientConfig): Promise<pg.Client>;
}

/** A proxy on a free port, in front of a test database or anything else with a URL. */
export async function startTestProxy(upstream: { url: string }, options: ProxyOptions = {}): Promise<TestProxy> {
  const findings: ReportedFinding[] = [];
  const proxy = await startProxy({
    upstream: upstream.url,
    listen: '127.0.0.1:0',
    drainTimeout: 1,
    onFinding: (finding) => void findings.push(finding),
    ...options,
  });
  const url = Object.assign(new URL(proxy.url), { password: new URL(upstream.url).password }).href;
  const clients: pg.Client[] = [];

  async function connect(config: pg.ClientConfig = {}) {
    const client = new pg.Client({ connectionString: url, ...config });
    client.on('error', () => {});
    await client.connect();
    clients.push(client);
    return client;
  }

  async function close() {
    await Promise.all(clients.splice(0).map((client) => client.end()));
    await proxy.close();
  }

  return Object.create(proxy, Object.getOwnPropertyDescriptors({ url, findings, connect, close }));
}

/** Runs `test` against a proxy of its own. */
export async function withProxy<T>(
  upstream: { url: string },
  options: ProxyOptions,
  test: (proxy: TestProxy) => Promise<T>,
): Promise<T> {
  const proxy = await startTestProxy(upstream, options);
  try {
    return await test(proxy);
  } finally {
    await proxy.close();
  }
}
