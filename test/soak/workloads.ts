import assert from 'node:assert/strict';
import { randomInt } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import * as wire from '../support/wire-client.js';

const ROWS = 2000;
export const SCHEMA = `
  CREATE TABLE ledger (id int PRIMARY KEY);
  CREATE TABLE item (n int PRIMARY KEY);
  INSERT INTO item SELECT generate_series(1, ${ROWS})`;

export class Tally {
  /** The client has seen the commit. */
  readonly acknowledged = new Set<number>();
  /** Written in a transaction that was rejected, or whose client was killed. */
  readonly forbidden = new Set<number>();
  readonly failures: string[] = [];
  answersChecked = 0;
  clientsKilled = 0;
  sessionsLost = 0;
  private lastId = 0;

  nextId() {
    return ++this.lastId;
  }
}

type Workload = (url: string, tally: Tally) => Promise<void>;

/** Commits, has transactions rejected, and recovers from rejects by savepoint. */
const write: Workload = async (url, tally) => {
  const client = new pg.Client(url).on('error', () => {});
  try {
    await client.connect();
    for (let left = randomInt(1, 100); left > 0; left--) {
      const id = tally.nextId();
      const fate = (['commit', 'commit', 'reject', 'recover'] as const)[randomInt(4)];
      if (fate === 'reject') tally.forbidden.add(id);
      await client.query('BEGIN');
      const insert = { name: 'insert', text: 'INSERT INTO ledger VALUES ($1) RETURNING id', values: [id] };
      assert.deepEqual((await client.query(insert)).rows, [{ id }]);
      if (fate !== 'commit') {
        const outcome = await client
          .query(`SAVEPOINT s; SELECT n FROM item LIMIT ${1 + (id % 50)}`)
          .catch((error) => error);
        if (outcome instanceof Error && outcome.code !== '42Q01') throw outcome;
        assert.equal(outcome.code, '42Q01');
      }
      if (fate === 'recover') await client.query('ROLLBACK TO s');
      const { command } = await client.query('COMMIT');
      assert.equal(command, fate === 'reject' ? 'ROLLBACK' : 'COMMIT');
      if (command === 'COMMIT') tally.acknowledged.add(id);
      tally.answersChecked++;
      await sleep(40);
    }
  } finally {
    await client.end();
  }
};

/** Pipelines shuffled portals whose every row carries the request's own number. */
const read: Workload = async (url, tally) => {
  const client = await wire.WireClient.connect(url);
  try {
    for (let left = randomInt(1, 50); left > 0; left--) {
      const requests = [1, 2, 3].map(() => ({ id: tally.nextId(), rows: randomInt(1, randomInt(10) ? 50 : ROWS) }));
      for (const { id, rows } of requests) {
        // Few distinct texts, or the cache of verdicts would take minutes to fill, and look like a leak.
        const statement = `s${id % 50}`;
        const parse = wire.parse(`SELECT $2::text || ':' || n FROM item WHERE n <= $1`, statement);
        const bind = wire.bind({ statement, values: [String(rows), String(id)] });
        client.send(parse, bind, wire.execute('', 7), wire.execute(), wire.run(`DEALLOCATE ${statement}`), wire.sync);
      }
      for (const { id, rows } of requests) {
        const expected = Array.from({ length: rows }, (_, index) => `${id}:${index + 1}`);
        assert.deepEqual(wire.valuesOf(await client.until('Z')).sort(), expected.sort());
        tally.answersChecked++;
      }
      await sleep(100);
    }
  } finally {
    client.destroy();
  }
};

/** Vanishes inside a transaction: idle, waiting, copying, stalled on a large result, or in mid-message. */
const vanish: Workload = async (url, tally) => {
  const client = await wire.WireClient.connect(url);
  const id = tally.nextId();
  tally.forbidden.add(id);
  const lastWords = [
    [],
    [wire.query('SELECT pg_sleep(3600)')],
    [wire.query('COPY ledger FROM STDIN'), wire.copyData(`-${id}\n`)],
    [wire.query(`SELECT n, repeat('x', 5000) FROM item`)],
    [wire.query('COMMIT').subarray(0, 8)],
  ];
  try {
    await client.exchange(wire.query(`BEGIN; INSERT INTO ledger VALUES (${id})`));
    client.socket.pause();
    client.send(...lastWords[randomInt(lastWords.length)]);
    await sleep(randomInt(400));
    if (randomInt(2) && !client.socket.destroyed) client.socket.resetAndDestroy();
    tally.clientsKilled++;
  } finally {
    client.destroy();
  }
};

const LOST_SESSION = /^(08|57P)|^ECONNRESET|^EPIPE|connection was closed|Connection terminated|not queryable/;

/** Runs ten clients, each reconnecting as an application would, until `deadline`. */
export async function runWorkloads(url: string, tally: Tally, deadline: number): Promise<void> {
  async function repeat(workload: Workload) {
    while (Date.now() < deadline) {
      await workload(url, tally).catch((error) => {
        if (LOST_SESSION.test(error.code ?? error.message)) tally.sessionsLost++;
        else tally.failures.push(`${workload.name}: ${error.message}`);
        return sleep(100);
      });
    }
  }
  await Promise.all([write, write, write, write, write, read, read, read, vanish, vanish].map(repeat));
}
