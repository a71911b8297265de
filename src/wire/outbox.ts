import { NO_BYTES } from './collector.js';

/** What one read gives the other side. Bytes that pass unchanged stay one range of their chunk, and are not copied. */
export class Outbox {
  private pieces: Buffer[] = [];
  private chunk = NO_BYTES;
  private start = 0;
  private end = 0;

  pass(chunk: Buffer, start: number, end: number): void {
    if (chunk !== this.chunk || start !== this.end) {
      this.closeRange();
      this.chunk = chunk;
      this.start = start;
    }
    this.end = end;
  }

  put(message: Buffer): void {
    this.closeRange();
    this.pieces.push(message);
  }

  /** Empties the box into one buffer. */
  take(): Buffer {
    if (this.pieces.length === 0) return this.takeRange();
    this.closeRange();
    const { pieces } = this;
    this.pieces = [];
    return pieces.length === 1 ? pieces[0]! : Buffer.concat(pieces);
  }

  private closeRange(): void {
    if (this.end > this.start) this.pieces.push(this.takeRange());
  }

  private takeRange(): Buffer {
    const { chunk, start, end } = this;
    this.chunk = NO_BYTES;
    this.start = this.end = 0;
    return end - start === chunk.length ? chunk : chunk.subarray(start, end);
  }
}
