/** The peak resident size of a new proxy under one strain. */
import type pg from 'pg';
import { printTable, whole } from './report.js';
import { connect, peakMegabytes, withTargets, type Target } from './targets.js';
import { copyIn, drain, wide } from './transfers.js';

const GIGABYTE = wide(10_740);

const stalled = (readers: number, sql: string) => (target: Target) =>
  Promise.all(Array.from({ length: readers }, () => drain(target.url, sql, 3000)));

const copyBothWays = ({ url }: Target) => copyIn(url, 1024).then(() => drain(url, `COPY (${GIGABYTE}) TO STDOUT`));

const distinctStatements =
  (count: number, columns: number) =>
  async ({ url }: Target) => {
    const client = await connect(url);
    const statement = (n: number) =>
      `SELECT ${Array.from({ length: columns }, (_, column) => `accounts.id AS c${n}_${column}`).join(', ')} FROM accounts LIMIT 1`;
    for (let first = 0; first < count; first += 100)
      await client.query(Array.from({ length: 100 }, (_, index) => statement(first + index)).join(';'));
    await client.end();
  };

const manyConnections =
  (sql: string, rounds: number) =>
  async ({ url }: Target) => {
    const clients: pg.Client[] = [];
    while (clients.length < 1000) clients.push(...(await Promise.all(Array.from({ length: 20 }, () => connect(url)))));
    for (let round = 0; round < rounds; round++) await Promise.all(clients.map((client) => client.query(sql, [round])));
    await Promise.all(clients.map((client) => client.end()));
  };

const LOOK_UP = 'SELECT * FROM accounts WHERE id = $1 LIMIT 1';
const LONG_RESULT = `${wide(1000)} WHERE id > $1 AND id <= 300`;

const STRAINS: [title: string, mode: string, strain: (target: Target) => Promise<unknown>][] = [
  ['Before the first statement', 'log', async () => {}],
  ['A reader that stalls on a 1 GB result, and then reads it', 'log', stalled(1, GIGABYTE)],
  ['The same', 'shuffle', stalled(1, GIGABYTE)],
  ['Ten such readers, of 100 MB each', 'log', stalled(10, wide(1000))],
  ['The same', 'shuffle', stalled(10, wide(1000))],
  ['1 GB of COPY in, and 1 GB out', 'log', copyBothWays],
  ['1,000 connections that look up rows', 'log', manyConnections(LOOK_UP, 20)],
  ['1,000 connections that each fetch 300 kB at once', 'log', manyConnections(LONG_RESULT, 1)],
  ['The same', 'shuffle', manyConnections(LONG_RESULT, 1)],
  ['A million distinct statements, each with a finding', 'log --admin', distinctStatements(1_000_000, 1)],
  ['15,000 such statements of 5 kB', 'log --admin', distinctStatements(15_000, 200)],
];

export async function memory(url: string) {
  const rows = [];
  for (const [title, mode, strain] of STRAINS) {
    const peak = await withTargets([mode], url, async ([target]) => (await strain(target), peakMegabytes(target)));
    console.error(`${title}, ${mode}: ${whole(peak)} MB`);
    rows.push([title, mode, whole(peak)]);
  }
  printTable('Memory', ['Strain', 'Mode', 'Peak MB'], rows);
}
