import type { Permutation } from './plan.js';
import { randomSequence } from './random.js';
import type { RowOrder, Rows } from './row-order.js';
import { isFull } from './row-window.js';

/** Enough for rows to move between the batches of a portal that is read one row at a time. */
const READ_AHEAD = 100;
/** Up to here, a loop is faster than the call of `copy`. */
const MAX_LOOPED_BYTES = 64;

export class PermutedRows implements RowOrder {
  readonly readAhead: number;
  /** For each row of the window: the chunk that it came in, and where. The arrays serve one window after another. */
  private readonly chunks: (Buffer | undefined)[] = [];
  private readonly starts: number[] = [];
  private readonly sizes: number[] = [];
  private readonly order: number[] = [];
  private count = 0;
  private size = 0;
  private seen = 0;

  /** `fetchCount` is the size of a cursor's FETCH. */
  constructor(
    private readonly plan: Permutation,
    private readonly fetchCount?: number,
  ) {
    this.readAhead = plan.mayReadAhead ? READ_AHEAD : 0;
  }

  add(chunk: Buffer, start: number, end: number): Rows | undefined {
    const row = this.count++;
    this.chunks[row] = chunk;
    this.starts[row] = start;
    this.size += this.sizes[row] = end - start;
    this.order[row] = row;
    this.seen++;
    return isFull(this.count, this.size) ? this.flush() : undefined;
  }

  flush(): Rows {
    const { plan, order, count } = this;
    // After a full FETCH the cursor stands on the last row, and the client takes the last one that it got for that.
    const movable = plan.isUpdatableCursor && this.seen === this.fetchCount ? count - 1 : count;
    if (plan.kind === 'reverse') for (let at = 0; at < movable; at++) order[at] = movable - 1 - at;
    else moveEveryRow(order, movable, plan.seed);

    const rows = { bytes: Buffer.allocUnsafe(this.size), ends: new Array<number>(count) };
    for (let place = 0, at = 0; place < count; place++)
      rows.ends[place] = at = this.move(order[place]!, rows.bytes, at);
    this.count = this.size = 0;
    return rows;
  }

  /** Returns the offset behind the row. */
  private move(row: number, target: Buffer, at: number): number {
    const chunk = this.chunks[row]!;
    const start = this.starts[row]!;
    const size = this.sizes[row]!;
    this.chunks[row] = undefined;
    if (size > MAX_LOOPED_BYTES) chunk.copy(target, at, start, start + size);
    else for (let index = 0; index < size; index++) target[at + index] = chunk[start + index]!;
    return at + size;
  }
}

/** Sattolo's algorithm, under which a result of two rows always flips. */
function moveEveryRow(rows: number[], count: number, seed: number): void {
  const below = randomSequence(seed);
  for (let index = count - 1; index > 0; index--) {
    const other = below(index);
    const row = rows[index]!;
    rows[index] = rows[other]!;
    rows[other] = row;
  }
}
