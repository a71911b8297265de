/** The chaos buffer: a result larger than this is reordered one window at a time. */
export const WINDOW = { rows: 65_536, bytes: 8 * 1024 * 1024 } as const;

export const isFull = (rows: number, bytes: number): boolean => rows >= WINDOW.rows || bytes >= WINDOW.bytes;

export class RowWindow<Row> {
  private rows: Row[] = [];
  private bytes = 0;

  /** Returns whether the window is now full. */
  add(row: Row, size: number): boolean {
    this.bytes += size;
    return isFull(this.rows.push(row), this.bytes);
  }

  take(): Row[] {
    const { rows } = this;
    [this.rows, this.bytes] = [[], 0];
    return rows;
  }
}
