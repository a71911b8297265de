import { readdirSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { casePath, readCaseFile, readCases } from '../support/cases.js';
import { createDatabase, type TestDatabase } from '../support/database.js';
import { folderWith, orderguard } from './command.js';

const check = (files: Record<string, string | Buffer>, ...args: string[]) =>
  orderguard(['check', ...args], { cwd: folderWith(files) });
const places = (json: string) =>
  JSON.parse(json).map(({ file, line, column, rule }) => `${file}:${line}:${column} ${rule}`);

const UNORDERED = 'SELECT * FROM orders LIMIT 10;\n';
const BY_EMAIL = 'SELECT * FROM customers WHERE email = $1 LIMIT 1;\n';

describe('every worked example holds', () => {
  let database: TestDatabase;
  beforeAll(async () => (database = await createDatabase(readCaseFile('schema.sql'))));
  afterAll(() => database.drop());

  test.each(['--schema', '--upstream'])('with %s', async (flag) => {
    const cases = readCases();
    const files = Object.fromEntries(cases.map(({ sql }, index) => [`${index}.sql`, sql]));
    const source = flag === '--schema' ? casePath('schema.sql') : database.url;
    const { code, stdout, stderr } = await check(files, '.', flag, source, '--format', 'json');
    const findings = JSON.parse(stdout);
    const rulesOf = (index: number) => findings.filter(({ file }) => file === `${index}.sql`).map(({ rule }) => rule);
    expect(cases.map(({ name }, index) => `${name}: ${rulesOf(index).join() || 'none'}`)).toEqual(
      cases.map((known) => `${known.name}: ${known.expect}`),
    );
    expect({ code, stderr }).toEqual({ code: 1, stderr: '' });
  });
});

test('text shows the line, a caret under the clause, and the fix', async () => {
  const { code, stdout } = await check({ 'a.sql': "-- first\n\tSELECT '日本', a\tFROM t LIMIT :n" }, 'a.sql');
  expect(stdout.split('\n').slice(0, 4)).toEqual([
    expect.stringMatching(/^a\.sql:2:24: error: unordered-limit: /),
    "  2 |     SELECT '日本', a    FROM t LIMIT :n",
    `    | ${' '.repeat(31)}^`,
    expect.stringMatching(/^ {2}fix: .*ORDER BY/),
  ]);
  expect(code).toBe(1);
});

test('a file gives the same findings however it was saved', async () => {
  const text = "\\set n 5\nCOPY t FROM stdin;\nl'été;\n\\.\nSELECT 'é',%s,a FROM t LIMIT :n \\g\nTABLE t OFFSET 1";
  const files = {
    'bom.sql': `\ufeff${text}`,
    'crlf.sql': text.replaceAll('\n', '\r\n'),
    'latin1.sql': Buffer.from(text, 'latin1'),
    'sub/utf16.SQL': Buffer.from(`\ufeff${text}`, 'utf16le'),
  };
  const { stdout, stderr } = await check(
    { ...files, 'node_modules/a.sql': UNORDERED, 'notes.txt': UNORDERED },
    '.',
    '--format',
    'json',
  );
  expect(places(stdout)).toEqual(
    Object.keys(files).flatMap((name) => [`${name}:5:24 unordered-limit`, `${name}:6:9 unordered-limit`]),
  );
  expect(stderr).toBe('');
});

test('standard input is read when no file is named', async () => {
  const { stdout } = await orderguard(['check', '--format', 'json'], { input: UNORDERED });
  expect(places(stdout)).toEqual(['<stdin>:1:22 unordered-limit']);
});

test('a broken statement is reported with its line, and the others are still checked', async () => {
  const text = `SELEC 1;\nSELECT (1;\nSELECT 'open FROM t;\nSELECT 'a' AS a, * FROM t LIMIT 1;\n`;
  const { stdout, stderr } = await check({ 'a.sql': text }, 'a.sql', '--format', 'json');
  expect(stderr.match(/a\.sql:\d+/g)).toEqual(['a.sql:1', 'a.sql:2', 'a.sql:3']);
  expect(places(stdout)).toEqual(['a.sql:4:27 unordered-limit']);
});

test.each([
  ['an unverified finding', BY_EMAIL, /note: unordered-limit \(unverified\)/],
  ['a broken statement', 'SELECT FROM WHERE LIMIT', /a\.sql:1:13: warning: not checked: syntax error/],
])('%s is shown, and fails only under --strict', async (_name, sql, shown) => {
  expect(await check({ 'a.sql': sql }, 'a.sql')).toMatchObject({ code: 0, stdout: expect.stringMatching(shown) });
  expect((await check({ 'a.sql': sql }, 'a.sql', '--strict')).code).toBe(1);
});

test("YugabyteDB's DDL passes --strict", async () => {
  const ddl = 'CREATE TABLE t (n int, PRIMARY KEY (n ASC)) SPLIT AT VALUES ((1), (2)); CREATE INDEX ON t (n HASH)';
  expect((await check({ 'a.sql': ddl }, 'a.sql', '--strict')).code).toBe(0);
});

test('an ignore comment covers its own statement only', async () => {
  const text = `${UNORDERED.trim()} -- orderguard-ignore unordered-limit\n${UNORDERED}/* orderguard-ignore unordered-limit */\n${UNORDERED}`;
  expect(places((await check({ 'a.sql': text }, 'a.sql', '--format', 'json')).stdout)).toEqual([
    'a.sql:2:22 unordered-limit',
  ]);
});

test('--findings writes a baseline, which then excuses only what it lists', async () => {
  const cwd = folderWith({ 'old.sql': UNORDERED, 'new.sql': 'TABLE t LIMIT 1' });
  await orderguard(['check', 'old.sql', '--findings', 'known.jsonl'], { cwd });
  expect(await orderguard(['check', 'old.sql', '--baseline', 'known.jsonl'], { cwd })).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('no new findings, 1 in the baseline'),
  });
  expect((await orderguard(['check', '.', '--baseline', 'known.jsonl'], { cwd })).code).toBe(1);
});

test('a server that cannot be read is named once, and findings are then unverified', async () => {
  const files = { 'a.sql': BY_EMAIL, 'b.sql': BY_EMAIL };
  const { code, stdout, stderr } = await check(
    files,
    '.',
    '--upstream',
    'postgres://a:hunter2@127.0.0.1:1/shop',
    '--format',
    'json',
  );
  expect(stderr).toMatch(/^orderguard: .*\n$/);
  expect(stderr).not.toContain('hunter2');
  expect(JSON.parse(stdout)).toMatchObject([{ verified: false }, { verified: false }]);
  expect(code).toBe(0);
});

test('sarif and github give each finding its place and weight', async () => {
  const files = { 'a b,c.sql': `${UNORDERED}${BY_EMAIL}SELEC 1` };
  const [run] = JSON.parse((await check(files, '.', '--format', 'sarif')).stdout).runs;
  const physicalLocation = { artifactLocation: { uri: 'a%20b%2Cc.sql' }, region: { startLine: 1, startColumn: 22 } };
  expect(run.results).toMatchObject([
    { ruleId: 'unordered-limit', level: 'error', locations: [{ physicalLocation }] },
    { level: 'note' },
  ]);
  expect(run.invocations[0].toolExecutionNotifications).toHaveLength(1);

  expect((await check(files, '.', '--format', 'github')).stdout.split('\n').slice(0, 3)).toEqual([
    expect.stringMatching(/^::error file=a b%2Cc\.sql,line=1,col=22,title=unordered-limit::.+%0AFix: /),
    expect.stringMatching(/^::notice file=a b%2Cc\.sql,line=2,/),
    expect.stringMatching(/^::warning file=a b%2Cc\.sql,line=3,col=1,title=not checked::/),
  ]);
});

describe('--schema', () => {
  const DUMP = String.raw`\restrict abc
    SET transaction_timeout = 0; SET yb_binary_restore = true;
    SELECT pg_catalog.set_config('search_path', '', false);
    ALTER TABLE ONLY app.docs DROP CONSTRAINT docs_pkey; DROP TABLE app.docs;
    CREATE SCHEMA app AUTHORIZATION deploy;
    ALTER DATABASE shop SET search_path TO 'app', 'public';
    CREATE EXTENSION IF NOT EXISTS vector WITH SCHEMA public;
    CREATE TABLE app.docs (id int NOT NULL, embedding public.vector(3)) TABLESPACE fast;
    ALTER TABLE app.docs OWNER TO deploy; ALTER FUNCTION f(a int, b int) OWNER TO deploy; GRANT SELECT ON app.docs TO reader;
    ALTER TABLE ONLY app.docs ADD CONSTRAINT docs_pkey PRIMARY KEY (id);
    CREATE TABLE public.sharded (a int, b int, c int, d int NOT NULL, PRIMARY KEY ((a, b) HASH, c ASC)) SPLIT INTO 4 TABLETS;
    CREATE UNIQUE INDEX NONCONCURRENTLY by_d ON public.sharded USING lsm (d HASH);
    SELECT pg_read_file('postgresql.conf');
    COPY app.docs (id) FROM stdin;
1
\.
    \unrestrict abc`;
  const QUERIES = `SELECT * FROM docs WHERE id = 1 LIMIT 1;
    SELECT * FROM sharded ORDER BY a, b, c LIMIT 5;
    SELECT * FROM sharded WHERE d = 1 LIMIT 1;
    SELECT * FROM sharded ORDER BY a, b LIMIT 5;
    SET search_path = public;
    SELECT * FROM docs WHERE id = 1 LIMIT 1;`;

  test("loads another server's dump without privileges, says what it could not, and leaves nothing", async () => {
    const TMPDIR = folderWith();
    const { stdout, stderr } = await orderguard(['check', 'a.sql', '--schema', 'dump.sql', '--format', 'json'], {
      cwd: folderWith({ 'dump.sql': DUMP, 'a.sql': QUERIES }),
      env: { TMPDIR, PGSSLMODE: 'require', PGOPTIONS: '-c default_transaction_read_only=on' },
    });
    expect(stderr.trim().split('\n')).toEqual([
      expect.stringMatching(/dump\.sql:7: not loaded: .*vector/),
      expect.stringMatching(/dump\.sql:8: loaded with text instead: type "public.vector"/),
      expect.stringMatching(/dump\.sql:13: not loaded: permission denied/),
    ]);
    expect(JSON.parse(stdout)).toMatchObject([
      { line: 4, rule: 'ambiguous-order', verified: true },
      { line: 6, rule: 'unordered-limit', verified: false },
    ]);
    expect(readdirSync(TMPDIR)).toEqual([]);
  });

  test.each([
    ['CREATE TABEL t (id int)', /made no table \(schema\.sql:1: not loaded: syntax error/],
    ['PGDMP\x01\x0e', /pg_dump archive.*pg_restore/],
  ])('refuses %j', async (ddl, cause) => {
    const { code, stderr } = await check({ 'schema.sql': ddl, 'a.sql': UNORDERED }, 'a.sql', '--schema', 'schema.sql');
    expect(stderr).toMatch(cause);
    expect(code).toBe(2);
  });
});
