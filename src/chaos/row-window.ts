/** The chaos buffer: a result larger than this is reordered one window at a time. */
export const WINDOW = { rows: 65_536, bytes: 8 * 1024 * 1024 } as const;

/** A copy, since the chunk may be a socket's buffer that is used again, and is larger than the row in any case. */
export function copyRow(chunk: Buffer, start: number, end: number): Buffer {
  const row = Buffer.allocUnsafe(end - start);
  chunk.copy(row, 0, start, end);
  return row;
}

export class RowWindow<Row> {
  private rows: Row[] = [];
  private bytes = 0;

  /** Returns whether the window is now full. */
  add(row: Row, size: number): boolean {
    this.bytes += size;
    return this.rows.push(row) >= WINDOW.rows || this.bytes >= WINDOW.bytes;
  }

  take(): Row[] {
    const { rows } = this;
    [this.rows, this.bytes] = [[], 0];
    return rows;
  }
}
