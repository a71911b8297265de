import type { Permutation } from './plan.js';
import { randomSequence } from './random.js';
import type { RowOrder, Rows } from './row-order.js';
import { RowWindow } from './row-window.js';

/** Enough for rows to move between the batches of a portal that is read one row at a time. */
const READ_AHEAD = 100;
/** Up to here, a loop is faster than the call of `copy`. */
const MAX_LOOPED_BYTES = 64;

export class PermutedRows implements RowOrder {
  readonly readAhead: number;
  /** For each row, the chunk that it came in, and its start and end there. */
  private readonly window = new RowWindow<Buffer>();
  private readonly bounds: number[] = [];
  private seen = 0;

  /** `fetchCount` is the size of a cursor's FETCH. */
  constructor(
    private readonly plan: Permutation,
    private readonly fetchCount?: number,
  ) {
    this.readAhead = plan.mayReadAhead ? READ_AHEAD : 0;
  }

  add(chunk: Buffer, start: number, end: number): Rows | undefined {
    this.seen++;
    this.bounds.push(start, end);
    return this.window.add(chunk, end - start) ? this.flush() : undefined;
  }

  flush(): Rows {
    const chunks = this.window.take();
    const order = chunks.map((_, row) => row);
    // After a full FETCH the cursor stands on the last row, and the client takes the last one that it got for that.
    const last = this.plan.isUpdatableCursor && this.seen === this.fetchCount ? order.splice(-1) : [];
    if (this.plan.kind === 'reverse') order.reverse();
    else moveEveryRow(order, this.plan.seed);
    order.push(...last);
    return gather(order, chunks, this.bounds.splice(0));
  }
}

function gather(order: readonly number[], chunks: readonly Buffer[], bounds: readonly number[]): Rows {
  let size = 0;
  const ends = order.map((row) => (size += bounds[2 * row + 1]! - bounds[2 * row]!));
  const bytes = Buffer.allocUnsafe(size);
  let at = 0;
  for (const row of order) {
    const chunk = chunks[row]!;
    const start = bounds[2 * row]!;
    const end = bounds[2 * row + 1]!;
    if (end - start > MAX_LOOPED_BYTES) at += chunk.copy(bytes, at, start, end);
    else for (let from = start; from < end; from++) bytes[at++] = chunk[from]!;
  }
  return { bytes, ends };
}

/** Sattolo's algorithm, under which a result of two rows always flips. */
function moveEveryRow(rows: number[], seed: number): void {
  const below = randomSequence(seed);
  for (let index = rows.length - 1; index > 0; index--) {
    const other = below(index);
    const row = rows[index]!;
    rows[index] = rows[other]!;
    rows[other] = row;
  }
}
