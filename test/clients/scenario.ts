/** Every program in programs/ does the same with its own driver, and prints each step's name and then its values. */
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect } from 'vitest';

export const SCHEMA = 'CREATE TABLE t (n int PRIMARY KEY); INSERT INTO t SELECT generate_series(1, 20)';
export const MODES = {
  log: { mode: 'log' },
  reject: { mode: 'reject' },
  chaos: { chaos: 'shuffle', seed: 1 },
} as const;

const STORED = Array.from({ length: 20 }, (_, index) => String(index + 1));

export const program = (name: string) => join(import.meta.dirname, 'programs', name);

export async function output(command: string, ...args: string[]): Promise<string> {
  return (await promisify(execFile)(command, args, { maxBuffer: 100_000_000 })).stdout;
}

export const psql = (url: string, ...args: string[]) => output('psql', '-XqAt', '--dbname', url, ...args);

export function expectScenario(printed: string, mode: keyof typeof MODES) {
  const steps = printed.trim().split(/\n(?=[a-z])/);
  const results = Object.fromEntries(steps.map((step) => step.split('\n')).map(([name, ...values]) => [name, values]));
  expect(results).toMatchObject({ ordered: ['1', '2', '3'], lookup: ['7'], written: ['3'] });
  const { unordered, streamed, limited } = results;
  if (mode !== 'chaos') {
    expect([unordered, streamed, limited]).toEqual([STORED, STORED, mode === 'reject' ? ['42Q01'] : ['1', '2', '3']]);
    return;
  }
  for (const rows of [unordered, streamed]) {
    expect(rows).not.toEqual(STORED);
    expect(rows.toSorted()).toEqual(STORED.toSorted());
  }
  expect(limited).toHaveLength(3);
  expect(STORED.filter((n) => limited.includes(n))).toHaveLength(3);
  expect(limited.toSorted()).not.toEqual(['1', '2', '3']);
}
