import { toUtf8 } from '../sql/encoding.js';
import type { KeyColumn, YugabyteScan } from './plan.js';
import { joinRows, type RowOrder, type Rows } from './row-order.js';
import { RowWindow } from './row-window.js';
import { yugabyteHash } from './yugabyte-hash.js';

/** What one execution adds to a plan. */
export interface ScanBinding {
  readonly count: number;
  readonly offset: number;
  readonly encoding: string;
  readonly pool: number;
  isBinary(column: number): boolean;
}

interface Row {
  readonly hash: number;
  readonly bytes: Buffer;
}

/** A DataRow's type, length and number of fields. */
const HEADER = 7;
const MINUS = 0x2d;
const ZERO = 0x30;
/** Up to here, an integer is exact as a `number`. */
const SAFE_DIGITS = 15;

/** Sorts a scan as a hash-sharded table stores it: by the hash of the first key column, then by the key. */
export class YugabyteRows implements RowOrder {
  readonly readAhead: number;
  private readonly window = new RowWindow<Row>();
  private readonly key: readonly (KeyColumn & { readonly isBinary: boolean })[];
  private readonly integer = Buffer.alloc(8);
  /** Under a LIMIT: the first rows so far, among at most as many others. */
  private best: Row[] = [];
  private worstHash = Infinity;
  private toSkip: number;

  constructor(
    plan: YugabyteScan,
    private readonly binding: ScanBinding,
  ) {
    const dropsRows = binding.count < Infinity || binding.offset > 0;
    this.readAhead = dropsRows ? Infinity : plan.mayReadAhead ? binding.pool : 0;
    this.key = plan.key.map((column) => ({ ...column, isBinary: binding.isBinary(column.index) }));
    this.toSkip = binding.offset;
  }

  add(chunk: Buffer, start: number, end: number): Rows | undefined {
    const hash = this.hash(chunk, start, end);
    if (hash > this.worstHash) return undefined;
    // A copy, or each of the few rows that are kept would keep a whole chunk.
    const row = { hash, bytes: Buffer.from(chunk.subarray(start, end)) };
    const wanted = this.binding.count + this.binding.offset;
    if (wanted === Infinity) return this.window.add(row, end - start) ? this.flush() : undefined;
    if (this.best.push(row) > 2 * wanted) {
      this.best = this.sorted(this.best).slice(0, wanted);
      this.worstHash = this.best.at(-1)?.hash ?? -1;
    }
    return undefined;
  }

  flush(): Rows {
    const rows = this.sorted([...this.best.splice(0), ...this.window.take()]);
    const skipped = Math.min(this.toSkip, rows.length);
    this.toSkip -= skipped;
    return joinRows(rows.slice(skipped, skipped + this.binding.count).map(({ bytes }) => bytes));
  }

  private hash(chunk: Buffer, start: number, end: number): number {
    const column = this.key[0]!;
    const at = fieldAt(chunk, start, end, column.index);
    if (at < 0) return 0;
    const fieldEnd = at + chunk.readInt32BE(at - 4);
    if (column.type === 'text') {
      return this.binding.encoding === 'UTF8'
        ? yugabyteHash(chunk, at, fieldEnd)
        : yugabyteHash(toUtf8(chunk.subarray(at, fieldEnd), this.binding.encoding));
    }
    if (column.isBinary) return yugabyteHash(chunk, at, fieldEnd);
    writeInteger(chunk, at, fieldEnd, this.integer);
    return yugabyteHash(this.integer, 8 - column.type);
  }

  private sorted(rows: Row[]): Row[] {
    return rows.sort((a, b) => a.hash - b.hash || Buffer.compare(this.sortKey(a.bytes), this.sortKey(b.bytes)));
  }

  /** The whole key, as bytes that compare as it does. */
  private sortKey(row: Buffer): Buffer {
    const parts = this.key.map(({ index, type, isBinary }) => {
      const at = fieldAt(row, 0, row.length, index);
      const field = at < 0 ? Buffer.alloc(0) : row.subarray(at, at + row.readInt32BE(at - 4));
      if (type === 'text') return Buffer.concat([toUtf8(field, this.binding.encoding), Buffer.of(0)]);
      const bytes = isBinary ? Buffer.from(field) : writeInteger(field, 0, field.length, Buffer.allocUnsafe(8));
      // With its sign bit flipped, a big-endian integer sorts by its bytes.
      bytes[0]! ^= 0x80;
      return bytes;
    });
    return Buffer.concat(parts);
  }
}

/** Where a field's value starts, or -1 if it is NULL or missing, as it can be when the table changed under a cached plan. */
function fieldAt(chunk: Buffer, start: number, end: number, index: number): number {
  let at = start + HEADER;
  for (let skipped = 0; skipped < index && at + 4 <= end; skipped++) at += 4 + Math.max(0, chunk.readInt32BE(at));
  return at + 4 <= end && chunk.readInt32BE(at) >= 0 ? at + 4 : -1;
}

/** Turns decimal digits into eight big-endian bytes. */
function writeInteger(text: Buffer, start: number, end: number, target: Buffer): Buffer {
  const isNegative = text[start] === MINUS;
  if (end - start > SAFE_DIGITS) {
    const digits = /^-?\d{1,19}/.exec(text.toString('latin1', start, end))?.[0] ?? '0';
    target.writeBigInt64BE(BigInt.asIntN(64, BigInt(digits)));
    return target;
  }
  let value = 0;
  for (let at = isNegative ? start + 1 : start; at < end; at++) value = value * 10 + text[at]! - ZERO;
  if (isNegative) value = -value;
  target.writeInt32BE(Math.floor(value / 2 ** 32) | 0, 0);
  target.writeInt32BE(value | 0, 4);
  return target;
}
