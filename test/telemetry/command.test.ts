import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { SHOP } from '../admin/monitored-proxy.js';
import { createDatabase, type TestDatabase } from '../support/database.js';
import { PATIENCE, startCollector, startProxyCommand } from './proxy-command.js';

const TRACE_ID = '5bd66ef5095369c7b0d1f8f4bd33716a';
const SPAN_ID = 'c532cb4098ac3dd2';
const TRACED = `SELECT id FROM orders LIMIT 5 /*traceparent='00-${TRACE_ID}-${SPAN_ID}-01'*/`;

let database: TestDatabase;
beforeAll(async () => void (database = await createDatabase(SHOP)));
afterAll(() => database.drop());

const flatten = (attributes) => Object.fromEntries(attributes.map(({ key, value }) => [key, Object.values(value)[0]]));

test("a collector gets a span in the caller's trace, and the metrics", async () => {
  const collector = await startCollector();
  const proxy = await startProxyCommand(database, {
    OTEL_EXPORTER_OTLP_ENDPOINT: collector.url,
    OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json',
    OTEL_EXPORTER_OTLP_HEADERS: 'x-team=shop',
    OTEL_SERVICE_NAME: 'shop-guard',
    OTEL_METRIC_EXPORT_INTERVAL: '200',
  });
  const client = await proxy.connect();
  await client.query('SELECT id FROM orders ORDER BY id LIMIT 5');
  await client.query(TRACED);
  await expect.poll(() => JSON.stringify(collector.json('/v1/metrics')), PATIENCE).toContain('"orderguard.findings"');
  expect(await proxy.get('/metrics')).toMatch(/^orderguard_findings_total\{.*\} 1$/m);
  expect(await proxy.stop()).toBe(0);

  const [{ resource, scopeSpans }] = collector.json('/v1/traces')[0].resourceSpans;
  expect(flatten(resource.attributes)).toMatchObject({
    'service.name': 'shop-guard',
    'service.instance.id': expect.any(String),
  });
  expect(scopeSpans[0].spans).toMatchObject([
    { traceId: TRACE_ID, parentSpanId: SPAN_ID, name: `SELECT ${database.name}` },
  ]);
  expect(flatten(scopeSpans[0].spans[0].attributes)).toMatchObject({
    'db.system.name': 'postgresql',
    'db.namespace': database.name,
    'db.query.text': 'SELECT id FROM orders LIMIT ?',
    'orderguard.limit_filled': true,
  });
  const { metrics } = collector.json('/v1/metrics').at(-1).resourceMetrics[0].scopeMetrics[0];
  expect(metrics.find(({ name }) => name === 'orderguard.findings').sum.dataPoints).toMatchObject([{ asDouble: 1 }]);
  expect(collector.requests[0].headers['x-team']).toBe('shop');
});

test('the default protocol is protobuf, and a stop sends what is left', async () => {
  const collector = await startCollector();
  const proxy = await startProxyCommand(database, { OTEL_EXPORTER_OTLP_ENDPOINT: collector.url });
  await (await proxy.connect()).query(TRACED);
  await proxy.stop();
  expect(collector.paths()).toEqual(['/v1/metrics', '/v1/traces']);
  const { headers, body } = collector.requests.find(({ path }) => path === '/v1/traces')!;
  expect(headers['content-type']).toBe('application/x-protobuf');
  expect(body.toString('hex')).toContain(TRACE_ID);
});

test.each([
  [{ OTEL_SDK_DISABLED: 'TRUE' }, [], undefined],
  [{ OTEL_METRICS_EXPORTER: 'none' }, ['/v1/traces'], undefined],
  [{ OTEL_TRACES_SAMPLER: 'always_off' }, ['/v1/metrics'], undefined],
  [{ OTEL_EXPORTER_OTLP_ENDPOINT: '', OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: 'URL/spans' }, ['/spans'], undefined],
  [{ OTEL_TRACES_EXPORTER: 'zipkin' }, ['/v1/metrics'], /OTEL_TRACES_EXPORTER=zipkin is ignored/],
  [{ OTEL_EXPORTER_OTLP_PROTOCOL: 'grpc' }, [], /grpc is not supported.*use http\/protobuf/],
  [{ OTEL_EXPORTER_OTLP_METRICS_ENDPOINT: '127.0.0.1:4318' }, ['/v1/traces'], /METRICS_ENDPOINT is not a URL/],
])('with %j it sends %j', async (variables, paths, warning) => {
  const collector = await startCollector();
  const env = Object.entries({ OTEL_EXPORTER_OTLP_ENDPOINT: 'URL', ...variables });
  const proxy = await startProxyCommand(
    database,
    Object.fromEntries(env.map(([name, value]) => [name, value.replace('URL', collector.url)])),
  );
  await (await proxy.connect()).query(TRACED);
  expect(await proxy.stop()).toBe(0);
  expect(collector.paths()).toEqual(paths);
  expect(
    proxy
      .lines()
      .map(({ msg }) => msg)
      .filter((msg) => msg.includes('OTEL_')),
  ).toEqual(warning ? [expect.stringMatching(warning)] : []);
});

test('a collector that hangs fails no query, is one warning, and does not hold up the stop', async () => {
  const collector = await startCollector({ hangs: true });
  const proxy = await startProxyCommand(database, {
    OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: collector.url,
    OTEL_EXPORTER_OTLP_TIMEOUT: '100',
    OTEL_BSP_SCHEDULE_DELAY: '10',
  });
  const client = await proxy.connect();
  await expect
    .poll(async () => (await client.query(TRACED)).rowCount === 5 && collector.requests.length > 2, PATIENCE)
    .toBe(true);
  expect(await proxy.stop()).toBe(0);
  expect(proxy.lines().filter(({ msg }) => msg.startsWith('cannot send spans to 127.0.0.1'))).toHaveLength(1);
});

test('queries go on while nobody reads the log', async () => {
  const proxy = await startProxyCommand(database);
  proxy.child.stderr.pause();
  const client = await proxy.connect();
  // Each of these lines is over 4 kB, so a hundred of them overfill any pipe.
  const columns = 'status, '.repeat(600);
  for (let id = 0; id < 150; id++) {
    expect((await client.query(`SELECT ${columns} id AS c${id} FROM orders LIMIT 1`)).rowCount).toBe(1);
  }
  expect(proxy.lines().length).toBeLessThan(50);
  proxy.child.stderr.resume();
  await expect.poll(() => proxy.lines().length, PATIENCE).toBeGreaterThan(100);
});

test('no literal, bound value, comment or password reaches any output', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'orderguard-privacy-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const findings = join(folder, 'findings.jsonl');
  const collector = await startCollector();
  const proxy = await startProxyCommand(
    database,
    { OTEL_EXPORTER_OTLP_ENDPOINT: collector.url, OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json' },
    [
      '--findings',
      findings,
      '--log-level',
      'debug',
      '--mode',
      'warn',
      '--rule',
      'unordered-window=reject',
      '--chaos',
      'shuffle',
      '--admin-token',
      'hush-token',
    ],
  );
  const client = await proxy.connect();
  const flagged = [
    "SELECT * FROM orders WHERE status <> 'hush' AND id < 7355608123 LIMIT 7355608123 -- hush",
    "SELECT E'hush\\'', U&'hush', $tag$hush$tag$, 'a'\n'hush', 7355608123.5e1, x'7355608123', id FROM orders LIMIT 1",
    "SELECT /* hush /* hush */ hush */ note FROM orders LIMIT 1 /*user='hush',route='%2Fcart',tracestate='hush'*/",
    "SELECT id FROM orders WHERE status NOT IN ('hush', 'hush too') ORDER BY status = 'hush' /* hush */ LIMIT 2",
    "SELECT string_agg(status || 'hush', 'hush') FILTER (WHERE status <> 'hush') FROM orders",
    "SELECT DISTINCT ON (status || 'hush') id FROM orders",
    "SELECT lag(note, 1, 'hush') OVER (PARTITION BY status = 'hush') FROM orders",
    "SELECT * FROM (SELECT * FROM orders ORDER BY note || 'hush') a JOIN orders b USING (id)",
    "CREATE TEMP TABLE copied AS SELECT id, 'hush' AS a FROM orders LIMIT 1",
    "PREPARE named AS SELECT id, 'hush' FROM orders LIMIT 1",
    "COPY (SELECT id, 'hush' FROM orders LIMIT 1) TO STDOUT (NULL 'hush')",
    "SELECT ('hush' || id)::int FROM orders LIMIT 1",
    "SET search_path = public, 'hush'; SELECT status FROM orders LIMIT 1",
    { text: 'SELECT * FROM orders WHERE note IS DISTINCT FROM $1 LIMIT $2', values: ['hush', 7355608123] },
  ];
  const unflagged = [
    "SELECT 'hush' 'hush' LIMIT",
    "SELECT id FROM orders LIMIT 'hush",
    "ALTER ROLE nobody_has_this_name PASSWORD 'hush'",
  ];
  for (const query of [...flagged, ...unflagged]) await client.query(query as string).catch(() => {});

  const outputs: Record<string, string> = {};
  for (const path of ['/api/findings', '/api/baseline', '/metrics', '/assets/status.json']) {
    outputs[path] = await proxy.get(path, { authorization: 'Bearer hush-token' });
  }
  await proxy.stop();
  outputs.log = proxy.output();
  outputs.file = readFileSync(findings, 'utf8');
  for (const path of ['/v1/traces', '/v1/metrics']) outputs[path] = JSON.stringify(collector.json(path));

  const fingerprints = new Set<string>(JSON.parse(outputs['/api/findings']).map(({ fingerprint }) => fingerprint));
  expect(fingerprints.size).toBe(flagged.length);
  const { password } = new URL(database.url);
  for (const [name, output] of Object.entries(outputs)) {
    expect(output, name).not.toMatch(/hush|7355608123/i);
    // A server of the user's own may have a password such as "postgres", which is also a word in the output.
    if (password) expect(output, name).not.toContain(password.length < 16 ? `:${password}@` : password);
    if (name !== '/assets/status.json')
      for (const fingerprint of fingerprints) expect(output, name).toContain(fingerprint);
  }
});
