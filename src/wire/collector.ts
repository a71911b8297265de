export const NO_BYTES: Buffer = Buffer.alloc(0);

/** Joins the pieces of one message in linear time. It grows with what has arrived, never with what a header claims. */
export class Collector {
  length = 0;
  private store = NO_BYTES;

  /** `expected` is the most that is likely to be collected in all. */
  append(chunk: Buffer, start: number, end: number, expected: number): void {
    const length = this.length + end - start;
    if (length > this.store.length) {
      const larger = Buffer.allocUnsafe(Math.max(length, Math.min(expected, 2 * length)));
      this.store.copy(larger, 0, 0, this.length);
      this.store = larger;
    }
    chunk.copy(this.store, this.length, start, end);
    this.length = length;
  }

  /** Stays valid after `reset`. */
  view(): Buffer {
    return this.store.subarray(0, this.length);
  }

  reset(): void {
    this.store = NO_BYTES;
    this.length = 0;
  }
}
