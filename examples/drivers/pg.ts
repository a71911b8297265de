import pg from 'pg';
import { guardPg } from 'pg-orderguard/pg';
import { url, withSampleTable } from './sample-table.js';

withSampleTable(async () => {
  const pool = guardPg(new pg.Pool({ connectionString: url }), { mode: 'reject' });

  // The primary key proves that there is only one row to pick.
  const { rows } = await pool.query<{ title: string }>('SELECT title FROM example_tasks WHERE id = $1 LIMIT 1', [7]);
  console.log(rows[0]?.title);

  try {
    await pool.query('SELECT title FROM example_tasks LIMIT 5'); // finding: unordered-limit
  } catch (error) {
    if (!(error instanceof pg.DatabaseError)) throw error;
    console.log(error.code, error.hint);
  }
  await pool.end();
});
