import { Kysely, PostgresDialect } from 'kysely';
import pg from 'pg';
import { guardPg } from 'pg-orderguard/pg';
import { url, withSampleTable } from './sample-table.js';

interface Database {
  example_tasks: { id: number; title: string; priority: number };
}

withSampleTable(async () => {
  const pool = guardPg(new pg.Pool({ connectionString: url }));
  const db = new Kysely<Database>({ dialect: new PostgresDialect({ pool }) });
  const tasks = db.selectFrom('example_tasks').select('title');

  const task = await tasks.where('id', '=', 7).limit(1).executeTakeFirstOrThrow();
  console.log(task.title);

  await tasks.orderBy('priority').limit(5).offset(5).execute(); // finding: ambiguous-order
  await tasks.orderBy('priority').orderBy('id').limit(5).offset(5).execute();
  await db.destroy();
});
