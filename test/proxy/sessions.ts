import type { TestDatabase } from '../support/database.js';

/** What a backend waits for, such as `PgSleep` or `ClientWrite`, or else its state. `gone` once it has ended. */
export async function sessionState(database: Pick<TestDatabase, 'query'>, pid: number): Promise<string> {
  const sql = 'SELECT coalesce(wait_event, state) AS state FROM pg_stat_activity WHERE pid = $1';
  const { rows } = await database.query(sql, [pid]);
  return rows.length > 0 ? rows[0].state : 'gone';
}
