import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';

export const EXAMPLES = ['pg', 'postgres', 'knex', 'kysely', 'drizzle'];

/** An example marks the one line that has a finding, which its one line on stderr must name. */
export function expectMarkedFinding(folder: string, name: string, { code, stdout, stderr }) {
  const lines = readFileSync(join(folder, `${name}.ts`), 'utf8').split('\n');
  const index = lines.findIndex((line) => line.includes('// finding: '));
  const rule = lines[index].split('// finding: ')[1];
  expect(stderr).toMatch(new RegExp(`^orderguard: ${name}\\.ts:${index + 1}:\\d+: ${rule}: .*\\n$`));
  expect(stdout).toContain('Task 7');
  expect(code).toBe(0);
}
