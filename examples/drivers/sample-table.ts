import pg from 'pg';

export const url = process.env.DATABASE_URL ?? '';

/** Makes the table `example_tasks` in the database at DATABASE_URL. */
export const createSampleTable = () =>
  run(`
    CREATE TABLE example_tasks (id int PRIMARY KEY, title text NOT NULL, priority int NOT NULL);
    INSERT INTO example_tasks SELECT n, 'Task ' || n, n % 3 FROM generate_series(1, 20) n`);

export const dropSampleTable = () => run('DROP TABLE example_tasks');

export async function withSampleTable(example: () => Promise<void>) {
  await createSampleTable();
  await example().finally(dropSampleTable);
}

async function run(sql: string) {
  if (!url) throw new Error('Set DATABASE_URL to a database in which the example may create a table');
  const client = new pg.Client(url);
  await client.connect();
  await client.query(sql).finally(() => client.end());
}
