import knex from 'knex';
import type { Client } from 'pg';
import { guardPg } from 'pg-orderguard/pg';
import { url, withSampleTable } from './sample-table.js';

withSampleTable(async () => {
  const db = knex({
    client: 'pg',
    connection: url,
    // Knex has a pool of its own. Its clients share one guard, since their options are the same.
    pool: { afterCreate: (client: Client, done: (error: null, client: Client) => void) => done(null, guardPg(client)) },
  });

  const task = await db('example_tasks').where({ id: 7 }).first();
  console.log(task.title);

  await db('example_tasks').where({ priority: 1 }).first(); // finding: unordered-limit
  await db('example_tasks').where({ priority: 1 }).orderBy('id').first();
  await db.destroy();
});
