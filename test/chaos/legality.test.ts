import pg from 'pg';
import { expect, it } from 'vitest';
import { createDatabase } from '../support/database.js';
import { asMultiset, Dice, generateSchema, isUnsupportedJoin, QueryMaker, seeds } from '../support/generated-sql.js';
import { openInspector } from '../support/inspector.js';
import { withProxy } from '../support/proxy.js';

const QUERIES_PER_SCHEMA = 200;
const LAST_LIMIT = /(LIMIT \d( OFFSET \d)?|OFFSET \d|FETCH FIRST ROW ONLY)$/;

const run = async (client: pg.Client, text: string) => {
  const { rows, fields, command } = await client.query({ text, rowMode: 'array' }).catch((error) => {
    throw new Error(`${error.message} in ${text}`);
  });
  return { rows: rows as unknown[][], header: [command, fields.map(({ name, dataTypeID }) => [name, dataTypeID])] };
};

function isPartOf(rows: unknown[], all: unknown[]) {
  const left = asMultiset(all);
  return asMultiset(rows).every((row) => left.includes(row) && left.splice(left.indexOf(row), 1));
}

it.each(seeds(6))('generated queries get legal results under chaos (seed %i)', async (seed) => {
  const dice = new Dice(seed + 1000);
  const { ddl, inserts } = generateSchema(dice);
  const database = await createDatabase(`${ddl}; ${inserts}`);
  const inspector = openInspector(database);
  const isSafe = async (sql: string) => (await inspector.findings(sql)).every(({ rule }) => rule === 'discarded-order');
  const direct = new pg.Client(database.url);
  await direct.connect();
  const maker = new QueryMaker(dice);
  let moved = 0;

  await withProxy(
    database,
    { chaos: (['shuffle', 'reverse', 'yugabyte'] as const)[seed % 3], seed, mode: 'off' },
    async (proxy) => {
      const chaotic = await proxy.connect();
      await Promise.all([direct, chaotic].map((client) => client.query('SET jit = off')));
      for (let count = 0; count < QUERIES_PER_SCHEMA; count++) {
        const sql = maker.statement();
        const expected = await run(direct, sql).catch((error) =>
          isUnsupportedJoin(error) ? undefined : Promise.reject(error),
        );
        if (!expected) continue;
        const actual = await run(chaotic, sql);
        expect(actual.header, sql).toEqual(expected.header);
        if (JSON.stringify(actual.rows) !== JSON.stringify(expected.rows)) moved++;

        const unlimited = sql.replace(LAST_LIMIT, '');
        if (await isSafe(sql)) expect(asMultiset(actual.rows), sql).toEqual(asMultiset(expected.rows));
        if (!(await isSafe(unlimited))) continue;
        expect(actual.rows, sql).toHaveLength(expected.rows.length);
        expect(isPartOf(actual.rows, (await run(direct, unlimited)).rows), sql).toBe(true);

        // Whatever ties do, the sort key reads the same from top to bottom.
        const sorted = `SELECT ${dice.pick(['', 'DISTINCT'])} * FROM (${unlimited}) s ORDER BY 1 ${dice.pick(['', 'DESC', 'NULLS FIRST'])} ${dice.pick(['', 'LIMIT 4 OFFSET 1'])}`;
        const keys = async (client: pg.Client) => (await run(client, sorted)).rows.map(([key]) => key);
        expect(await keys(chaotic), sorted).toEqual(await keys(direct));
      }
      expect(moved).toBeGreaterThan(QUERIES_PER_SCHEMA / 40);
      expect(proxy.stats.chaos.rewritten).toBeGreaterThan(QUERIES_PER_SCHEMA / 4);
      expect(proxy.stats.unanalysed).toEqual({ syntax: 0, 'too-large': 0, 'too-complex': 0, fault: 0 });
    },
  ).finally(async () => {
    await Promise.all([direct.end(), inspector.close()]);
    await database.drop();
  });
});
