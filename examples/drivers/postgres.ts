import { guardPostgres } from 'pg-orderguard/postgres';
import postgres from 'postgres';
import { url, withSampleTable } from './sample-table.js';

withSampleTable(async () => {
  const sql = guardPostgres(postgres)(url);

  const [task] = await sql<{ title: string }[]>`SELECT title FROM example_tasks WHERE id = ${7} LIMIT 1`;
  console.log(task?.title);

  await sql`SELECT title FROM example_tasks ORDER BY priority LIMIT ${5}`; // finding: ambiguous-order
  await sql`SELECT title FROM example_tasks ORDER BY priority, id LIMIT ${5}`;
  await sql.end();
});
