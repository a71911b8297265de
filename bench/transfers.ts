/** Clients that move many bytes and do nothing with them, so that they are not what is measured. */
import { Readable, type Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import type pg from 'pg';
import { from as copyFrom } from 'pg-copy-streams';
import { connect } from './targets.js';

const READY = Buffer.from('Z\0\0\0\x05I');
const LINE = `${'x'.repeat(1023)}\n`;
/** 100,000 rows of `width` bytes. */
export const wide = (width: number) => `SELECT id, repeat('x', ${width}) FROM accounts`;

/** Sends a query and throws the answer away unparsed. */
export async function drain(url: string, sql: string, stallMs = 0): Promise<number> {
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

export async function copyIn(url: string, megabytes: number): Promise<number> {
  const client = await connect(url);
  const chunk = Buffer.from(LINE.repeat(64));
  const chunks = Readable.from(Array.from({ length: megabytes * 16 }, () => chunk));
  await client.query('CREATE TEMP TABLE sink (line text)');
  await pipeline(chunks, client.query(copyFrom('COPY sink FROM STDIN WHERE line IS NULL')) as Writable);
  await client.end();
  return megabytes * 2 ** 20;
}
