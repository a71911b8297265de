/** Large results and COPY: how fast they pass, and what memory they take. */
import { Readable, Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import type pg from 'pg';
import { from as copyFrom } from 'pg-copy-streams';
import { median, milliseconds, printTable, whole } from './report.js';
import { connect, peakMegabytes, withTargets, type Target } from './targets.js';

const READY = Buffer.from('Z\0\0\0\x05I');
const LINE = `${'x'.repeat(1023)}\n`;
/** 100,000 rows of `width` bytes. */
const wide = (width: number) => `SELECT id, repeat('x', ${width}) FROM accounts`;

/** Sends a query and throws the answer away unparsed, so that the client is not what is measured. */
async function drain(url: string, sql: string, stallMs = 0): Promise<number> {
  const client = await connect(url);
  const { connection } = client as unknown as { connection: pg.Connection };
  const socket = connection.stream.removeAllListeners('data').pause();
  connection.query(sql);
  await sleep(stallMs);
  let received = 0;
  let tail = Buffer.alloc(0);
  for await (const chunk of socket) {
    received += chunk.length;
    tail = Buffer.concat([tail, chunk.subarray(-READY.length)]).subarray(-READY.length);
    if (tail.equals(READY)) break;
  }
  if (received < 1e6) throw new Error(`only ${received} bytes came for ${sql}`);
  return received;
}

async function copyIn(url: string, megabytes: number): Promise<number> {
  const client = await connect(url);
  const chunk = Buffer.from(LINE.repeat(64));
  const chunks = Readable.from(Array.from({ length: megabytes * 16 }, () => chunk));
  await client.query('CREATE TEMP TABLE sink (line text)');
  await pipeline(chunks, client.query(copyFrom('COPY sink FROM STDIN WHERE line IS NULL')) as Writable);
  await client.end();
  return megabytes * 2 ** 20;
}

export async function bulk(url: string) {
  const transfers = {
    'Narrow rows': (through: string) => drain(through, 'SELECT n, n FROM demo'),
    'Wide rows': (through: string) => drain(through, wide(2000)),
    'COPY out': (through: string) => drain(through, `COPY (${wide(2000)}) TO STDOUT`),
    'COPY in': (through: string) => copyIn(through, 200),
  };
  await withTargets(['direct', 'PgBouncer', 'relay', 'log', 'reject', 'shuffle'], url, async (targets) => {
    const rates = targets.map(() => Object.keys(transfers).map((): number[] => []));
    for (let round = 0; round < 5; round++) {
      for (const [column, transfer] of Object.values(transfers).entries()) {
        for (const [row, target] of targets.entries()) {
          let bytes = 0;
          const elapsed = await milliseconds(async () => (bytes = await transfer(target.url)));
          rates[row][column].push(bytes / elapsed / 1000);
        }
      }
    }
    const rows = targets.map(({ name }, row) => [name, ...rates[row].map((values) => whole(median(values)))]);
    printTable('Bulk transfer, MB per second', ['Through', ...Object.keys(transfers)], rows);
  });
}

async function distinctStatements({ url }: Target) {
  const client = await connect(url);
  for (let first = 0; first < 1_000_000; first += 100) {
    const batch = Array.from({ length: 100 }, (_, index) => `SELECT id AS c${first + index} FROM accounts LIMIT 1`);
    await client.query(batch.join(';'));
  }
  await client.end();
}

async function manyConnections({ url }: Target) {
  const clients: pg.Client[] = [];
  while (clients.length < 1000) clients.push(...(await Promise.all(Array.from({ length: 20 }, () => connect(url)))));
  for (let round = 0; round < 20; round++)
    await Promise.all(clients.map((client) => client.query('SELECT * FROM accounts WHERE id = $1 LIMIT 1', [round])));
  await Promise.all(clients.map((client) => client.end()));
}

export async function memory(url: string) {
  const stalled = (target: Target) => drain(target.url, wide(10_740), 3000);
  const strains: [string, string, (target: Target) => Promise<unknown>][] = [
    ['Idle', 'log', async () => {}],
    ['A reader that stalls on a 1 GB result', 'log', stalled],
    ['The same', 'shuffle', stalled],
    [
      '1 GB of COPY in, and 1 GB out',
      'log',
      (target) => copyIn(target.url, 1024).then(() => drain(target.url, `COPY (${wide(10_740)}) TO STDOUT`)),
    ],
    ['1,000 connections', 'log', manyConnections],
    ['A million distinct statements, each with a finding', 'log --admin', distinctStatements],
  ];
  const rows = [];
  for (const [title, name, strain] of strains) {
    rows.push(
      await withTargets(
        [name],
        url,
        async ([target]) => (await strain(target), [title, name, whole(peakMegabytes(target))]),
      ),
    );
  }
  printTable('Memory', ['Strain', 'Mode', 'Peak MB'], rows);
}

export async function largeStatement(url: string) {
  const list = (offset: number) => Array.from({ length: 262_000 }, (_, index) => 1_000_000 + index + offset).join(',');
  const rows = await withTargets(['relay', 'log'], url, async (targets) => {
    const results = [];
    for (const target of targets) {
      const [sender, bystander] = [await connect(target.url), await connect(target.url)];
      const ping = () => bystander.query('SELECT * FROM accounts WHERE id = 1 LIMIT 1');
      await ping();
      const [own, delays]: number[][] = [[], []];
      for (let round = 0; round < 3; round++) {
        const sql = `SELECT id FROM accounts WHERE id IN (${list(round)}) LIMIT 1`;
        const sent = milliseconds(() => sender.query(sql)).then((elapsed) => own.push(elapsed));
        while (own.length === round) delays.push(await milliseconds(ping));
        await sent;
      }
      await Promise.all([sender.end(), bystander.end()]);
      results.push([
        target.name,
        whole(median(own)),
        whole(delays.reduce((a, b) => Math.max(a, b))),
        whole(peakMegabytes(target)),
      ]);
    }
    return results;
  });
  printTable('A 2 MB IN list', ['Through', 'Its own ms', "Another client's longest wait, ms", 'Peak MB'], rows);
}

export async function chaos(url: string) {
  const rows = await withTargets(['direct', 'shuffle', 'yugabyte'], url, async (targets) => {
    const results = [];
    for (const target of targets) {
      const client = await connect(target.url);
      const times = [];
      for (let round = 0; round < 7; round++)
        times.push(await milliseconds(() => client.query('select n from demo limit 10')));
      await client.end();
      results.push([target.name, median(times).toFixed(1), target.pid ? whole(peakMegabytes(target)) : '']);
    }
    return results;
  });
  printTable('`select n from demo limit 10` on a million rows', ['Through', 'ms', 'Peak MB'], rows);
}
