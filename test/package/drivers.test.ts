import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { EXAMPLES, expectMarkedFinding } from '../drivers/examples.js';
import { runNode } from '../drivers/node-process.js';
import { createDatabase } from '../support/database.js';
import { installInto, packProject, runIn } from '../support/tarball.js';

const ROOT = resolve(__dirname, '../..');
const { dependencies, devDependencies } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
const ours = (...names: string[]) => names.map((name) => `${name}@${dependencies[name] ?? devDependencies[name]}`);
const tool = (name: string) => join(ROOT, 'node_modules/.bin', name);

const scratch = mkdtempSync(join(tmpdir(), 'drivers-test-'));
let tarball, database;
beforeAll(async () => {
  tarball = await packProject(scratch);
  database = await createDatabase(readFileSync(join(__dirname, 'orms/schema.sql'), 'utf8'));
});
afterAll(async () => {
  rmSync(scratch, { recursive: true, force: true });
  await database.drop();
});

const install = (name: string, ...packages: string[]) =>
  installInto(scratch, name, '--ignore-scripts', tarball, ...packages);

async function expectToTypeCheck(folder: string, compilerOptions: object, include: string[]) {
  const defaults = { module: 'nodenext', target: 'es2023', types: ['node'], strict: true, noEmit: true };
  const config = { compilerOptions: { ...defaults, ...compilerOptions }, include };
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify(config));
  expect(await runNode(folder, [tool('tsc')])).toMatchObject({ code: 0, stdout: '' });
}

it('publint and attw find no fault in the tarball', async () => {
  expect(await runNode(scratch, [tool('publint'), 'run', tarball, '--strict'])).toMatchObject({ code: 0 });
  expect(await runNode(scratch, [tool('attw'), tarball])).toMatchObject({ code: 0 });
});

describe('the examples, installed from the tarball', () => {
  let folder;
  beforeAll(async () => {
    const used = ['pg', 'postgres', 'knex', 'kysely', 'drizzle-orm', 'vitest', 'tsx', '@types/pg', '@types/node'];
    folder = await install('examples', ...ours(...used));
    cpSync(join(ROOT, 'examples/drivers'), folder, { recursive: true });
  });

  it.each(['module', 'commonjs'])('type-check and run in a project of type %s', async (type) => {
    await runIn(folder, 'npm', 'pkg', 'set', `type=${type}`);
    // Drizzle's own declarations do not pass a check.
    await expectToTypeCheck(folder, { skipLibCheck: true }, ['*.ts', 'vitest']);
    const variables = { DATABASE_URL: database.url };
    for (const name of EXAMPLES) {
      expectMarkedFinding(folder, name, await runNode(folder, ['--import', 'tsx', `${name}.ts`], variables));
    }
    const { stdout } = await runNode(join(folder, 'vitest'), ['../node_modules/vitest/vitest.mjs', 'run'], variables);
    expect(stdout).toContain('1 failed | 1 passed');
  });

  it.each(['--import', '--require'])('register loads by its name with %s', async (flag) => {
    const script = `const pool = new (require('pg').Pool)({ connectionString: process.env.DATABASE_URL });
      pool.query('SELECT * FROM posts LIMIT 1').then(() => pool.end());`;
    writeFileSync(join(folder, 'app.cjs'), script);
    const result = await runNode(folder, [flag, 'pg-orderguard/register', 'app.cjs'], { DATABASE_URL: database.url });
    expect(result).toMatchObject({ code: 0, stderr: expect.stringContaining('app.cjs:2:12: unordered-limit') });
  });
});

it("needs no driver's types but the one that is used", async () => {
  const folder = await install('types', ...ours('@types/node'));
  const source = `import { guardPg, type MiddlewareOptions } from 'pg-orderguard/pg';
    import { guardPostgres } from 'pg-orderguard/postgres';
    import 'pg-orderguard/register';
    const options: MiddlewareOptions = { mode: 'warn', onFinding: (finding) => finding.callSite?.line };
    export const size: number = guardPg({ size: 1, query() {} }, options).size;
    export const made: string = guardPostgres((url: string) => url)('');
    // @ts-expect-error There is no such mode.
    guardPg({ query() {} }, { mode: 'loud' });`;
  for (const file of ['use.mts', 'use.cts']) writeFileSync(join(folder, file), source);
  await expectToTypeCheck(folder, { skipLibCheck: false }, ['use.*']);
});

it('passes the tests of the middleware on pg 8.7 and postgres.js 3.4', async () => {
  const older = ['pg@8.7.3', 'pg-cursor@2.7.3', 'pg-query-stream@4.2.3', 'pg-copy-streams@6', 'postgres@3.4'];
  const folder = await installInto(scratch, 'older', ...older);
  const files = ['pg', 'postgres', 'transports', 'same-decisions', 'register'].map((name) => `drivers/${name}.test`);
  const variables = { ORDERGUARD_TEST_DRIVERS: folder, ORDERGUARD_TEST_URL: process.env.ORDERGUARD_TEST_URL! };
  const { code, stderr } = await runNode(ROOT, [tool('vitest'), 'run', '--project', 'core', ...files], variables);
  expect(code, stderr).toBe(0);
});

describe("an ORM's everyday calls", () => {
  let folder;
  beforeAll(async () => {
    folder = await install('orms', 'sequelize@6', 'typeorm@1', 'prisma@7', '@prisma/client@7', '@prisma/adapter-pg@7');
    cpSync(join(__dirname, 'orms'), folder, { recursive: true });
    // Generating needs no schema engine, and naming any file as one saves its download.
    const offline = { PRISMA_SCHEMA_ENGINE_BINARY: process.execPath, CHECKPOINT_DISABLE: '1' };
    expect(await runNode(folder, ['node_modules/.bin/prisma', 'generate'], offline)).toMatchObject({ code: 0 });
  });

  const unsafe = { first: 'unordered-limit', pageByName: 'ambiguous-order' };
  it.each([
    ['sequelize', { ...unsafe, page: 'unordered-limit' }],
    ['typeorm', { ...unsafe, page: 'unordered-limit' }],
    // It sorts a page by its key, unless it is told another order.
    ['prisma', unsafe],
  ])('have findings only where the pick is open, with their file: %s', async (orm, expected) => {
    const { stdout, stderr } = await runNode(folder, [`${orm}.mjs`], { DATABASE_URL: database.url });
    expect(stderr).toBe('');
    const found = Object.entries(JSON.parse(stdout)).filter(([, rules]) => rules !== '');
    expect(found.sort()).toEqual(
      Object.entries(expected)
        .map(([call, rule]) => [call, `${rule} in ${orm}.mjs`])
        .sort(),
    );
  });
});
