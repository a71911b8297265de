import { afterAll, beforeAll, expect, it } from 'vitest';
import { catalogConnector } from '../../src/upstream/catalog-connector.js';
import { parseUpstream } from '../../src/upstream/upstream.js';
import { createDatabase } from '../support/database.js';

let database;
beforeAll(async () => (database = await createDatabase()));
afterAll(() => database.drop());

const sessions = async () =>
  (
    await database.query(`SELECT state FROM pg_stat_activity WHERE datname = $1 AND application_name = 'orderguard'`, [
      database.name,
    ])
  ).rows;

it('logs in to the database that it is asked for, under its own name', async () => {
  const upstream = { ...parseUpstream(database.url), database: 'postgres' };
  const connection = await catalogConnector(upstream)(database.name);
  expect((await connection.query('SELECT current_database()::text AS name')).rows).toEqual([{ name: database.name }]);
  expect(await sessions()).toHaveLength(1);
  await connection.end();
  await expect.poll(sessions, { timeout: 20_000 }).toEqual([]);
});

it('stops a running query when it is ended', async () => {
  const connection = await catalogConnector(parseUpstream(database.url))(database.name);
  const outcome = connection.query('SELECT pg_sleep(300)').catch((error) => error);
  await expect.poll(sessions, { timeout: 20_000 }).toEqual([{ state: 'active' }]);
  await connection.end();
  expect(await outcome).toBeInstanceOf(Error);
  await expect.poll(sessions, { timeout: 20_000 }).toEqual([]);
});

it("passes on the server's refusal", async () => {
  await expect(catalogConnector(parseUpstream(database.url))('missing')).rejects.toMatchObject({ code: '3D000' });
});
