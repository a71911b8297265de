import { context, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { guardPg } from '../../src/drivers/pg.js';
import { guardPostgres } from '../../src/drivers/postgres.js';
import { applicationFrames, readFrame } from '../../src/drivers/stack.js';
import { createDatabase } from '../support/database.js';
import { importPostgres, pg } from './drivers.js';

describe('bad input', () => {
  it.each([
    [undefined, 'given undefined'],
    ['postgres://user:secret@host/db', 'given a string'],
    [pg, 'given the module'],
    [pg.Pool, 'given a function'],
    [Promise.resolve(), 'await that first'],
    [{ query() {} }, 'another kind of object'],
    [{ query() {}, _pulseQueryQueue() {}, native: {} }, 'pg-native cannot be guarded'],
  ])('guardPg names what it was given (%#)', (value, cause) => {
    expect(() => guardPg(value)).toThrow(cause);
    expect(() => guardPg(value)).not.toThrow('secret');
  });

  it('guardPostgres names what it was given', async () => {
    const postgres = await importPostgres();
    expect(() => guardPostgres(postgres())).toThrow('write guardPostgres(postgres)(url)');
    expect(() => guardPostgres({ default: postgres })).toThrow('default export');
    expect(() => guardPostgres(new pg.Pool())).toThrow('use guardPg');
    expect(() => guardPostgres(() => {})).toThrow('another function');
    expect(() => guardPg(postgres)).toThrow('use guardPostgres');
  });

  it.each([
    [{ mdoe: 'log' }, 'unknown option "mdoe"'],
    [{ mode: 'loud' }, '"loud" for option "mode"'],
    [{ onFinding: true }, '"onFinding"'],
    [{ logger: { warn() {} } }, '"logger"'],
    [{ baseline: 'absent.jsonl' }, 'absent.jsonl'],
    ['reject', 'must be an object'],
  ])('%j throws at once', async (options, cause) => {
    const postgres = await importPostgres();
    expect(() => guardPg(new pg.Pool(), options)).toThrow(cause);
    expect(() => guardPg(new pg.Client(), options)).toThrow(cause);
    expect(() => guardPostgres(postgres, options)).toThrow(cause);
  });
});

describe('the call site', () => {
  it.each([
    ['    at find (/srv/app (old)/db.js:3:9)', '/srv/app (old)/db.js'],
    ['    at async file:///srv/my%20app/db.mjs:3:9', '/srv/my app/db.mjs'],
    ['    at async Repo.find [as first] (/srv/app/(shop)/page.ts:3:9)', '/srv/app/(shop)/page.ts'],
    ['    at /srv/app (old)/db.js:3:9', '/srv/app (old)/db.js'],
    ['    at find (C:\\app\\db.js:3:9)', 'C:\\app\\db.js'],
  ])('is read from %j', (frame, file) => {
    const stack = [
      'Error',
      '    at run (/srv/node_modules/.pnpm/knex/index.js:1:1)',
      '    at new Promise (<anonymous>)',
      '    at process.processTicksAndRejections (node:internal/process/task_queues:95:5)',
      frame,
    ].join('\n');
    expect(readFrame(applicationFrames({ stack })[0])).toEqual({ file, line: 3, column: 9 });
  });
});

it('prints the seed of chaos, unless it has a handler', () => {
  const printed = vi.spyOn(console, 'error').mockImplementation(() => {});
  onTestFinished(() => printed.mockRestore());
  guardPg(new pg.Pool(), { chaos: 'shuffle', onFinding() {} });
  guardPg(new pg.Pool(), { chaos: 'shuffle', seed: 12 });
  expect(printed.mock.calls).toEqual([['%s', expect.stringContaining('ORDERGUARD_SEED=12')]]);
});

it("puts a finding's span under the span that was active at its call", async () => {
  const exporter = new InMemorySpanExporter();
  trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }));
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  const database = await createDatabase('CREATE TABLE t (n int PRIMARY KEY)');
  const pool = guardPg(new pg.Pool({ connectionString: database.url, max: 1 }), { onFinding() {} });
  const sql = guardPostgres(await importPostgres(), { onFinding() {} })(database.url, { max: 1 });
  onTestFinished(async () => {
    await Promise.all([pool.end(), sql.end()]);
    await database.drop();
  });

  const request = (send) =>
    trace.getTracer('test').startActiveSpan('request', async (span) => {
      await send('SELECT n FROM t LIMIT 1');
      return span.spanContext().spanId;
    });
  const senders = [(text) => pool.query(text), (text) => sql.unsafe(text)];
  const parents = await Promise.all([...senders, ...senders].map(request));
  const spans = exporter.getFinishedSpans();
  expect(spans.map(({ parentSpanContext }) => parentSpanContext?.spanId).sort()).toEqual(parents.sort());
});
