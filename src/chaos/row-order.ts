/** Whole DataRow messages in one buffer, since an object for each row would cost more than all else. */
export interface Rows {
  readonly bytes: Buffer;
  /** The offset behind each row. */
  readonly ends: readonly number[];
}

export function joinRows(rows: readonly Buffer[]): Rows {
  let end = 0;
  return { bytes: Buffer.concat(rows), ends: rows.map(({ length }) => (end += length)) };
}

/**
 * Reorders one result on its way to the client. The wire layer feeds it whole DataRow messages (type byte and
 * length included), sends on whatever it hands back, and drops what it still holds if the statement fails.
 */
export interface RowOrder {
  /**
   * For a portal that is read a few rows at a time: how many rows to ask for beyond the client's first request,
   * so that rows can move between its batches. `Infinity` means that the whole result must be read first, and
   * that fewer rows may come out than went in, so the command tag has to be recounted.
   */
  readonly readAhead: number;
  /** Takes the row at `chunk[start, end)`. Returns the rows to send now, when a window is full. */
  add(chunk: Buffer, start: number, end: number): Rows | undefined;
  /** Returns the rows that are left, at CommandComplete or PortalSuspended. More may be added afterwards. */
  flush(): Rows;
}
