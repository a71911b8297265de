import fc from 'fast-check';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { Conversation } from '../../src/wire/conversation.js';
import { ProtocolViolation } from '../../src/wire/framer.js';
import { createDatabase } from '../support/database.js';
import * as wire from '../support/wire-client.js';
import { chunkSizes, cut } from './chunks.js';
import { guardWith, withTap } from './tap.js';

const { bind, execute, parse, query, run, sync } = wire;

let database;
beforeAll(async () => {
  database = await createDatabase('CREATE TABLE t AS SELECT generate_series(1, 40) AS n');
});
afterAll(() => database.drop());

/** A real session with every kind of message, and some that are too large to be buffered. */
async function record(guard) {
  return withTap(database.url, guard, async ({ client, recording }) => {
    const long = 'é'.repeat(10_000);
    await client.exchange(query('LISTEN news; NOTIFY news; SET application_name = tapped; SELECT n FROM t'));
    await client.exchange(query('SELECT n FROM t LIMIT 2'));
    await client.exchange(query(`SELECT '${long}'`));
    await client.exchange(query('not SQL'));
    await client.exchange(query(''));
    await client.exchange(parse('SELECT n FROM t WHERE $1::text IS NOT NULL', 's'), wire.describe('S', 's'), sync);
    await client.exchange(bind({ statement: 's', values: [long] }), execute('', 7), execute('', 50), sync);
    await client.exchange(run('SELECT n FROM t LIMIT $1', ['3']), run('SELECT 1/0'), run('SELECT 2'), sync);
    await client.exchange(query('CREATE TEMP TABLE sink (n int); COPY t TO STDOUT'));
    await client.exchange(run('COPY sink FROM STDIN'), sync, wire.copyData('1\n2\n'), wire.copyDone, sync);
    await client.exchange(wire.close('S', 's'), wire.flush, sync);
    await client.exchange(wire.functionCall(2026));
    return recording;
  });
}

/** Feeds a recording to a new conversation in other chunks, and gives what each side was sent. */
async function replay(guard, recording, sizes) {
  const sent = { client: [], server: [] };
  let failure;
  let held;
  const server = { write: (bytes) => sent.server.push(bytes) > 0, pause() {}, resume() {}, end() {} };
  const client = { ...server, write: (bytes) => sent.client.push(bytes) > 0 };
  const watched = {
    settings: guard.settings,
    openSession(parameters) {
      const session = guard.openSession(parameters);
      const decide = session.decide.bind(session);
      session.decide = (...args) => {
        const decision = decide(...args);
        if (decision instanceof Promise) held = decision;
        return decision;
      };
      return session;
    },
  };
  const conversation = new Conversation({
    guard: watched,
    client,
    server,
    hooks: { failed: (error) => (failure = error) },
  });
  for (const { from, bytes } of recording) {
    for (const chunk of cut(bytes, sizes)) {
      if (from === 'client') conversation.fromClient(chunk);
      else conversation.fromServer(chunk);
    }
    // The server cannot answer what it has not been sent.
    for (let decision = held; decision; decision = held) {
      held = undefined;
      await decision;
    }
  }
  const { isIdle } = conversation;
  conversation.close();
  return { client: Buffer.concat(sent.client), server: Buffer.concat(sent.server), isIdle, failure };
}

const bytesFrom = (recording, side) =>
  Buffer.concat(recording.filter(({ from }) => from === side).map(({ bytes }) => bytes));

it.each([{}, { maxStatementBytes: 1024 }])(
  'delivers the same bytes in log mode with %j, however they are cut',
  async (options) => {
    const guard = guardWith({ mode: 'log', ...options });
    const recording = await record(guard);
    expect(guard.stats.statements.logged).toBeGreaterThan(0);
    await fc.assert(
      fc.asyncProperty(chunkSizes, async (sizes) => {
        const { client, server, isIdle } = await replay(guard, recording, sizes);
        expect(server.equals(bytesFrom(recording, 'client'))).toBe(true);
        expect(client.equals(bytesFrom(recording, 'server'))).toBe(true);
        expect(isIdle).toBe(true);
      }),
      { seed: 1, numRuns: 60, examples: [[[1]]] },
    );
    await guard.close();
  },
);

it.each([
  { mode: 'warn', chaos: 'reverse' },
  { mode: 'reject', chaos: 'shuffle', strict: true, maxStatementBytes: 1024 },
])('makes the same changes with %j, however the bytes are cut', async (options) => {
  const guard = guardWith(options);
  const recording = await record(guard);
  const uncut = await replay(guard, recording, [Infinity]);
  expect(uncut.client.equals(bytesFrom(recording, 'server'))).toBe(false);
  expect(uncut.server.equals(bytesFrom(recording, 'client'))).toBe(false);
  await fc.assert(
    fc.asyncProperty(chunkSizes, async (sizes) => {
      const { client, server, isIdle } = await replay(guard, recording, sizes);
      expect([client.equals(uncut.client), server.equals(uncut.server), isIdle]).toEqual([true, true, true]);
    }),
    { seed: 1, numRuns: 40, examples: [[[1]]] },
  );
  await guard.close();
});

it('has no fault of its own when either side sends damaged bytes', async () => {
  const guard = guardWith({ mode: 'reject', chaos: 'shuffle' });
  const recording = await record(guard);
  const damage = fc.array(fc.tuple(fc.nat(recording.length - 1), fc.nat(120), fc.nat(255)), { minLength: 1 });
  let violations = 0;
  await fc.assert(
    fc.asyncProperty(damage, async (edits) => {
      const damaged = recording.map(({ from, bytes }) => ({ from, bytes: Buffer.from(bytes) }));
      for (const [index, at, byte] of edits) damaged[index].bytes[at % damaged[index].bytes.length] = byte;
      const { failure } = await replay(guard, damaged, [4096]);
      if (failure instanceof ProtocolViolation) violations++;
      else expect(failure).toBeUndefined();
    }),
    { seed: 1, numRuns: 500 },
  );
  expect(violations).toBeGreaterThan(0);
  await guard.close();
});

it('has no fault of its own when well-framed messages come in any order', async () => {
  const guard = guardWith({ mode: 'warn', chaos: 'shuffle' });
  const recording = await record(guard);
  const login = recording.slice(0, 1 + recording.findIndex(({ bytes }) => bytes.includes('Z\0\0\0\x05I')));
  const messagesFrom = (from) => {
    const { messages } = wire.splitMessages(bytesFrom(recording.slice(login.length), from));
    return fc
      .tuple(fc.constantFrom(...messages), fc.option(fc.nat(12), { freq: 2, nil: undefined }))
      .map(([{ type, body }, length]) => ({ from, bytes: wire.message(type, body.subarray(0, length)) }));
  };
  const events = fc.array(fc.oneof(messagesFrom('client'), messagesFrom('server')), { maxLength: 80, size: 'max' });
  await fc.assert(
    fc.asyncProperty(events, async (events) => {
      expect((await replay(guard, [...login, ...events], [4096])).failure).toBeUndefined();
    }),
    { seed: 1, numRuns: 500 },
  );
  await guard.close();
});
