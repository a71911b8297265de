// The application, which knows nothing of orderguard.
import pg from 'pg';

export const pool = new pg.Pool({ connectionString: process.env.DATABASE_URL });

export async function findTask(id: number) {
  return (await pool.query('SELECT * FROM example_tasks WHERE id = $1 LIMIT 1', [id])).rows[0];
}

export async function mostUrgentTasks() {
  return (await pool.query('SELECT * FROM example_tasks ORDER BY priority LIMIT 3')).rows;
}
