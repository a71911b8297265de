import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { joinRows } from '../../src/chaos/row-order.js';
import { createDatabase } from '../support/database.js';
import * as wire from '../support/wire-client.js';
import { guardWith, withTap } from './tap.js';

const { bind, close, copyData, copyDone, execute, flush, outline, parse, query, run, sync, valuesOf } = wire;

let database;
const guard = guardWith({ mode: 'off' });
beforeAll(async () => {
  database = await createDatabase(`
    CREATE TABLE t AS SELECT generate_series(1, 10) AS n;
    CREATE TABLE sink (n int);
    CREATE VIEW no_sink AS SELECT 1 AS n`);
});
afterAll(() => Promise.all([guard.close(), database.drop()]));

/** The real guard, except that it follows every execution, writes down how each ends, and takes `overrides`. */
function following(overrides: { rowOrder?; bind?; delay?: Promise<unknown> } = {}) {
  const log: string[] = [];
  const bounds = [];
  function openSession(parameters) {
    const session = guard.openSession(parameters);
    const decide = session.decide.bind(session);
    session.decide = async (sql, request) => {
      const text = sql.toString();
      const decision = await decide(sql, request);
      await overrides.delay;
      return Object.create(decision, { text: { value: text }, bind: { value: overrides.bind ?? 'unused' } });
    };
    session.start = ({ text }, bound, caller) => {
      let state = 'open';
      const note = (next, what) => {
        if (state === 'open' || next !== 'abandoned') log.push(`${text}: ${what}`);
        state = next;
      };
      bounds.push({ bound, caller });
      return {
        rowOrder: text.endsWith('FROM t') ? overrides.rowOrder?.() : undefined,
        completed: (tag) => note('completed', tag),
        failed: (sqlstate) => note('failed', sqlstate),
        abandoned: () => note('abandoned', 'abandoned'),
      };
    };
    return session;
  }
  return { settings: guard.settings, openSession, log, bounds };
}

/** Reverses what it holds at each flush, and keeps the first `keep` rows of that. */
const reversing = (readAhead, keep = Infinity) => {
  const rows = [];
  return {
    readAhead,
    add: (chunk, start, end) => void rows.push(chunk.subarray(start, end)),
    flush: () => joinRows(rows.splice(0).reverse().slice(0, keep)),
  };
};

describe('each answer reaches its own execution', () => {
  const copy = (table) => run(`COPY ${table} FROM STDIN`);
  const after = query('SELECT 9');

  it.each([
    ['a batch', [query('SELECT 1; SELECT 1/0')], 1, ['SELECT 1; SELECT 1/0: SELECT 1', 'SELECT 1; SELECT 1/0: 22012']],
    ['empty statements', [query(''), run(''), sync], 2, [': abandoned', ': abandoned']],
    [
      'a pipeline that skips to Sync, past a Query',
      [run('SELECT 1/(n-n) FROM t'), run('SELECT 2'), query('SELECT 3'), sync],
      1,
      ['SELECT 1/(n-n) FROM t: 22012', 'SELECT 2: abandoned', 'SELECT 3: abandoned'],
    ],
    ['a function call', [wire.functionCall(2026), wire.functionCall(0)], 2, []],
    [
      'a portal that is described, suspended and dropped',
      [parse('TABLE t'), wire.describe('S'), bind(), wire.describe('P'), execute('', 2), execute('', 2), sync],
      1,
      ['TABLE t: abandoned'],
    ],
    [
      'a portal that is executed past its end',
      [parse('TABLE t'), bind(), execute('', 7), execute('', 7), execute('', 7), sync],
      1,
      ['TABLE t: SELECT 3'],
    ],
    [
      'COPY with Syncs that the server discards',
      [copy('sink'), sync, copyData('1\n'), sync, flush, copyDone, sync],
      1,
      ['COPY sink FROM STDIN: COPY 1'],
    ],
    ['COPY with bad data', [copy('sink'), sync, copyData('x\n'), copyDone, sync], 1, ['COPY sink FROM STDIN: 22P02']],
    ['COPY that is given up', [copy('sink'), sync, wire.copyFail('no'), sync], 1, ['COPY sink FROM STDIN: 57014']],
    [
      'COPY that fails before it reads, so that both Syncs count',
      [copy('no_sink'), sync, copyData('1\n'), copyDone, sync],
      2,
      ['COPY no_sink FROM STDIN: 42809'],
    ],
    [
      'a name that a failed Parse does not take over',
      [parse('SELECT 1', 's'), sync, parse('TABLE t', 's'), sync, bind({ statement: 's' }), execute(), sync],
      3,
      ['SELECT 1: SELECT 1'],
    ],
    [
      'a name that a skipped Close leaves',
      [parse('SELECT 1', 's'), parse('oops'), close('S', 's'), sync, bind({ statement: 's' }), execute(), sync],
      2,
      ['SELECT 1: SELECT 1'],
    ],
    [
      'names that differ only beyond what the server keeps',
      [parse('SELECT 1', `${'s'.repeat(63)}a`), bind({ statement: `${'s'.repeat(63)}b` }), execute(), sync],
      1,
      ['SELECT 1: SELECT 1'],
    ],
    ['malformed messages', [wire.message('Q', Buffer.from('SELECT 1')), wire.message('P'), sync], 2, []],
  ])('in %s', async (_, messages, readyCount, expected) => {
    const spy = following();
    await withTap(database.url, spy, async ({ client, conversation }) => {
      client.send(...messages, after);
      await client.until('Z', readyCount);
      expect(outline(await client.until('Z'))).toBe('T D C:SELECT 1 Z:I');
      expect(spy.log).toEqual([...expected, 'SELECT 9: SELECT 1']);
      expect(conversation.isIdle).toBe(true);
    });
  });

  it('when messages are sent after the error has come back', async () => {
    const spy = following();
    await withTap(database.url, spy, async ({ client, conversation }) => {
      client.send(parse('oops'), flush);
      await client.until('E');
      expect(conversation.isIdle).toBe(false);
      expect(outline(await client.exchange(run('SELECT 1'), query('SELECT 2'), sync))).toBe('Z:I');
      await client.exchange(after);
      expect(spy.log).toEqual(['SELECT 9: SELECT 1']);
    });
  });
});

describe('names are forgotten', () => {
  it.each([
    ['Close', [close('S', 'a'), close('S', 'B'), sync]],
    ['DEALLOCATE in a batch', [query('SELECT 1; DEALLOCATE A; /* c */ DEALLOCATE PREPARE "B"')]],
    ['a prepared DEALLOCATE', [run('DEALLOCATE a'), run('deallocate "B"'), sync]],
    ['DEALLOCATE ALL', [query('DEALLOCATE ALL')]],
    ['DISCARD ALL', [query('DISCARD ALL')]],
  ])('by %s', async (_, messages) => {
    await withTap(database.url, guard, async ({ client, conversation }) => {
      const { statements } = conversation['pipeline'];
      await client.exchange(parse('SELECT 1', 'a'), parse('SELECT 2', 'B'), parse('oops', 'c'), sync);
      expect(statements.size).toBe(2);
      expect(outline(await client.exchange(...messages))).not.toContain('E:');
      expect(statements.size).toBe(0);
    });
  });

  it('of portals, when their transaction ends', async () => {
    const spy = following();
    await withTap(database.url, spy, async ({ client, conversation }) => {
      await client.exchange(query('BEGIN'));
      await client.exchange(parse('TABLE t'), bind({ portal: 'p' }), execute('p', 1), sync);
      expect(conversation['pipeline'].portals.size).toBe(1);
      await client.exchange(query('COMMIT; BEGIN'));
      expect(conversation['pipeline'].portals.size).toBe(0);
      expect(spy.log).toContain('TABLE t: abandoned');
    });
  });
});

describe('a row order', () => {
  const fetch = (client, ...sizes) =>
    client.exchange(parse('SELECT n FROM t'), bind(), ...sizes.map((size) => execute('', size)), sync);

  it('reads ahead, and hands out only what was asked for', async () => {
    const spy = following({ rowOrder: () => reversing(4) });
    await withTap(database.url, spy, async ({ client }) => {
      const answers = await fetch(client, 3, 3, 3, 3);
      expect(outline(answers)).toBe('1 2 D D D s D D D s D D D s D C:SELECT 1 Z:I');
      expect(valuesOf(answers).join(' ')).toBe('7 6 5 4 3 2 1 10 9 8');
      expect(spy.log).toEqual(['SELECT n FROM t: SELECT 1']);
    });
  });

  it('that keeps only some rows has its tag recounted', async () => {
    await withTap(database.url, following({ rowOrder: () => reversing(Infinity, 4) }), async ({ client }) => {
      expect(outline(await client.exchange(query('SELECT n FROM t')))).toBe('T D D D D C:SELECT 4 Z:I');
      expect(outline(await fetch(client, 0))).toBe('1 2 D D D D C:SELECT 4 Z:I');
      const answers = await fetch(client, 2, 2, 2);
      expect(outline(answers)).toBe('1 2 D D s D D s C:SELECT 0 Z:I');
      expect(valuesOf(answers).join(' ')).toBe('10 9 8 7');
    });
  });

  it('is not asked to hold a huge row', async () => {
    await withTap(database.url, following({ rowOrder: () => reversing(4) }), async ({ client }) => {
      const answers = await client.exchange(query(`SELECT n, repeat('x', (n = 5)::int * 8400000) FROM t`));
      expect(valuesOf(answers).join(' ')).toBe('4 3 2 1 5 10 9 8 7 6');
      expect(outline(answers)).toContain('C:SELECT 10');
    });
  });
});

it.each([
  ['unused', [false, false]],
  ['helpful', [true, false]],
  ['required', [true, true]],
])('shows a small and a large Bind that is %s', async (need, expected) => {
  const spy = following({ bind: need });
  await withTap(database.url, spy, async ({ client }) => {
    const sql = 'SELECT length($1::text), $2::int';
    await client.exchange(run(sql, ['x', '5']), run(sql, ['x'.repeat(100_000), '5']), sync);
    expect(spy.bounds.map(({ bound }) => bound?.parameter(1).bytes.toString() === '5')).toEqual(expected);
  });
});

it('asks for the caller once for each message, also when it has to wait', async () => {
  const spy = following();
  const asked = [];
  const callerOf = (message) => ({ traceContext: asked.push(message) });
  const test = ({ client }) => client.exchange(query('SELECT 1')).then(() => client.exchange(run('SELECT 2'), sync));
  await withTap(database.url, spy, test, { callerOf });
  expect(asked).toEqual(['Query', 'Parse', 'Execute']);
  expect(spy.bounds.map(({ caller }) => caller.traceContext)).toEqual([1, 3]);
});

it('stops reading from the client while a decision is pending', async () => {
  let release;
  const spy = following({ delay: new Promise((resolve) => (release = resolve)) });
  await withTap(database.url, spy, async ({ client, conversation, recording }) => {
    client.send(query('COPY sink FROM STDIN'), copyData('1\n'.repeat(500_000)), copyDone);
    await expect.poll(() => conversation['client'].isPaused()).toBe(true);
    expect(recording.reduce((sum, { bytes }) => sum + bytes.length, 0)).toBeLessThan(200_000);
    release();
    expect(outline(await client.until('Z'))).toBe('G C:COPY 500000 Z:I');
  });
});

it('holds a bounded number of unanswered messages', async () => {
  const locker = await wire.WireClient.connect(database.url);
  await locker.exchange(query('BEGIN; LOCK sink'));
  await withTap(database.url, guard, async ({ client, conversation }) => {
    client.send(query('SELECT FROM sink WHERE false'), ...Array(20_000).fill(sync));
    await expect.poll(() => conversation['pipeline'].isFull, { timeout: 20_000 }).toBe(true);
    expect(conversation['client'].isPaused()).toBe(true);
    locker.destroy();
    await client.until('Z', 20_001);
    expect(conversation.isIdle).toBe(true);
  });
});
