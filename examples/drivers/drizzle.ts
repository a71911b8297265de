import { eq } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/node-postgres';
import { integer, pgTable, text } from 'drizzle-orm/pg-core';
import pg from 'pg';
import { guardPg } from 'pg-orderguard/pg';
import { url, withSampleTable } from './sample-table.js';

const tasks = pgTable('example_tasks', {
  id: integer().primaryKey(),
  title: text().notNull(),
  priority: integer().notNull(),
});

withSampleTable(async () => {
  const pool = guardPg(new pg.Pool({ connectionString: url }));
  const db = drizzle(pool, { schema: { tasks } });

  const task = await db.query.tasks.findFirst({ where: eq(tasks.id, 7) });
  console.log(task?.title);

  await db.select().from(tasks).limit(5); // finding: unordered-limit
  await db.select().from(tasks).orderBy(tasks.id).limit(5);
  await pool.end();
});
