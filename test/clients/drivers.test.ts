import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { createDatabase } from '../support/database.js';
import { withProxy } from '../support/proxy.js';
import { expectScenario, MODES, output, program, psql, SCHEMA } from './scenario.js';

/** Debian's packages install for its own Python, which need not be the first on the PATH. */
const PYTHON = '/usr/bin/python3';
const JDBC_DRIVER = '/usr/share/java/postgresql.jar';

const CLIENTS = {
  psql: (url) => psql(url, '--file', program('psql.sql')),
  psycopg: (url) => output(PYTHON, program('with_psycopg.py'), url),
  asyncpg: (url) => output(PYTHON, program('with_asyncpg.py'), url),
  JDBC: (url) => output('java', '-cp', JDBC_DRIVER, program('WithJdbc.java'), url),
  ActiveRecord: (url) => output('ruby', program('with_active_record.rb'), url),
};

let database;
beforeAll(async () => (database = await createDatabase(SCHEMA)));
afterAll(() => database.drop());

describe.each(Object.keys(CLIENTS))('%s', (client) => {
  it.each(Object.keys(MODES))('works through %s', async (mode) => {
    await withProxy(database, MODES[mode], async (proxy) => {
      expectScenario(await CLIENTS[client](proxy.url), mode);
      expect(new Set(proxy.findings.map(({ query }) => query)).size, 'statements with findings').toBe(1);
      expect(proxy.stats.unanalysed).toEqual({ syntax: 0, 'too-large': 0, 'too-complex': 0, fault: 0 });
    });
  });
});

it.each(Object.keys(MODES))("psql's backslash commands print the same through %s", async (mode) => {
  const commands = ['\\d t', '\\dt+', '\\di', '\\dn+', '\\du', '\\dp', '\\df+ pg_catalog.lower', '\\dT+', '\\dx'];
  const args = commands.flatMap((command) => ['--command', command]);
  await withProxy(database, MODES[mode], async (proxy) => {
    expect(await psql(proxy.url, ...args)).toBe(await psql(database.url, ...args));
    expect(proxy.findings).toEqual([]);
  });
});

it("asyncpg's copy_records_to_table is rejected, until a baseline lists its probe", async () => {
  const folder = mkdtempSync(join(tmpdir(), 'orderguard-asyncpg-'));
  const findings = join(folder, 'findings.jsonl');
  const copy = ({ url }) => output(PYTHON, program('copy_records.py'), url);
  await expect(withProxy(database, { mode: 'reject', findings }, copy)).rejects.toThrow('unordered-limit');
  expect(await withProxy(database, { mode: 'reject', baseline: findings }, copy)).toBe('COPY 0\n');
  rmSync(folder, { recursive: true });
});
