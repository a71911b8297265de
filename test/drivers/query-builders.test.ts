import { drizzle as drizzleOnPg } from 'drizzle-orm/node-postgres';
import { integer, pgTable } from 'drizzle-orm/pg-core';
import { drizzle as drizzleOnPostgres } from 'drizzle-orm/postgres-js';
import knex from 'knex';
import { afterAll, afterEach, beforeAll, expect, it, onTestFinished } from 'vitest';
import { guardPg } from '../../src/drivers/pg.js';
import { guardPostgres } from '../../src/drivers/postgres.js';
import { createDatabase } from '../support/database.js';
import { importPostgres, pg, sourceAt } from './drivers.js';

let database;
const findings = [];
const onFinding = (finding) => findings.push(finding);
const labels = () => findings.map(({ callSite }) => sourceAt(callSite)?.split('// ')[1]);

beforeAll(async () => void (database = await createDatabase('CREATE TABLE tasks (id int PRIMARY KEY)')));
afterAll(() => database.drop());
afterEach(() => void (findings.length = 0));

it.each(['pg', 'postgres.js'])("finds the line that awaits Drizzle's builder, on %s", async (driver) => {
  const tasks = pgTable('tasks', { id: integer().primaryKey() });
  const config = { schema: { tasks } };
  const db =
    driver === 'pg'
      ? drizzleOnPg(guardPg(new pg.Pool({ connectionString: database.url }), { onFinding }), config)
      : drizzleOnPostgres(guardPostgres(await importPostgres(), { onFinding })(database.url), config);
  onTestFinished(() => db.$client.end());

  await db.select().from(tasks).limit(5); // cold
  await db.select().from(tasks).limit(5); // warm
  await db.query.tasks.findFirst(); // relational
  await db.transaction(async (tx) => {
    await tx.select().from(tasks).limit(5); // transaction
  });
  expect(labels()).toEqual(['cold', 'warm', 'relational', 'transaction']);
});

it("finds the line that awaits Knex's builder, on a guarded pool", async () => {
  const pool = guardPg(new pg.Pool({ connectionString: database.url }), { onFinding });
  const db = knex({ client: 'pg', connectionPool: pool });
  onTestFinished(() => db.destroy().then(() => pool.end()));

  await db('tasks').first(); // plain
  await db.transaction(async (tx) => {
    await tx('tasks').first(); // transaction
  });
  expect(labels()).toEqual(['plain', 'transaction']);
});
