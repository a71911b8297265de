import type { Permutation } from './plan.js';
import { randomSequence } from './random.js';
import type { RowOrder } from './row-order.js';
import { RowWindow } from './row-window.js';

/** Enough for rows to move between the batches of a portal that is read one row at a time. */
const READ_AHEAD = 100;

export class PermutedRows implements RowOrder {
  readonly readAhead: number;
  private readonly window = new RowWindow<Buffer>();
  private seen = 0;

  /** `fetchCount` is the size of a cursor's FETCH. */
  constructor(
    private readonly plan: Permutation,
    private readonly fetchCount?: number,
  ) {
    this.readAhead = plan.mayReadAhead ? READ_AHEAD : 0;
  }

  add(chunk: Buffer, start: number, end: number): readonly Buffer[] | undefined {
    this.seen++;
    return this.window.add(chunk.subarray(start, end), end - start) ? this.flush() : undefined;
  }

  flush(): readonly Buffer[] {
    const rows = this.window.take();
    // After a full FETCH the cursor stands on the last row, and the client takes the last one that it got for that.
    const last = this.plan.isUpdatableCursor && this.seen === this.fetchCount ? rows.splice(-1) : [];
    if (this.plan.kind === 'reverse') rows.reverse();
    else moveEveryRow(rows, this.plan.seed);
    rows.push(...last);
    return rows;
  }
}

/** Sattolo's algorithm, under which a result of two rows always flips. */
function moveEveryRow(rows: Buffer[], seed: number): void {
  const below = randomSequence(seed);
  for (let index = rows.length - 1; index > 0; index--) {
    const other = below(index);
    const row = rows[index]!;
    rows[index] = rows[other]!;
    rows[other] = row;
  }
}
