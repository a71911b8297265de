import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { createDatabase } from '../support/database.js';
import { EXAMPLES, expectMarkedFinding } from './examples.js';
import { runNode } from './node-process.js';

const folder = resolve(__dirname, '../../examples/drivers');
const scratch = mkdtempSync(join(tmpdir(), 'orderguard-examples-'));
let database;
beforeAll(async () => void (database = await createDatabase()));
afterAll(async () => {
  rmSync(scratch, { recursive: true });
  await database.drop();
});

it.each(EXAMPLES)('the %s example reports the line that it marks', async (name) => {
  const result = await runNode(folder, ['--import', 'tsx', `${name}.ts`], { DATABASE_URL: database.url });
  expectMarkedFinding(folder, name, result);
});

it('the Vitest set-up fails a test on a new finding, and not on a known one', async () => {
  const vitest = resolve(__dirname, '../../node_modules/vitest/vitest.mjs');
  const run = (variables) =>
    runNode(join(folder, 'vitest'), [vitest, 'run'], { DATABASE_URL: database.url, ...variables });
  const known = join(scratch, 'known.jsonl');

  const first = await run({ ORDERGUARD_FINDINGS: known });
  expect(first.stdout).toContain('1 failed | 1 passed');
  expect(first.stderr).toMatch(/tasks\.mts:11: ambiguous-order/);
  expect(await run({ ORDERGUARD_BASELINE: known })).toMatchObject({ code: 0 });
});
