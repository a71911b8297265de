/** Runs the built command as a user would. */
import { spawn } from 'node:child_process';
import { chmodSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { onTestFinished, vi } from 'vitest';

export const ROOT = resolve(__dirname, '../..');
export const MAIN = join(ROOT, 'dist/cli/main.js');

export interface Invocation {
  cwd?: string;
  env?: NodeJS.ProcessEnv;
  input?: string | Buffer;
}

const UNWANTED = /^(DATABASE_URL|PG|OTEL_|GITHUB_|FORCE_COLOR|ORDERGUARD_(?!POSTGRES_DIR))/;

export function start(program: string, args: string[], { cwd = ROOT, env, input }: Invocation = {}) {
  const inherited = Object.fromEntries(Object.entries(process.env).filter(([name]) => !UNWANTED.test(name)));
  const child = spawn(program, args, { cwd, env: { ...inherited, ...env } });
  const output = { stdout: '', stderr: '' };
  child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text));
  child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));
  child.stdin.on('error', () => {}).end(input);
  onTestFinished(() => void child.kill());
  return {
    child,
    ended: new Promise<typeof output & { code: number | null }>((resolve) =>
      child.on('close', (code) => resolve({ code, ...output })),
    ),
    /** Waits until either stream has printed this. */
    printed: (pattern: RegExp) =>
      eventually(() => {
        const match = pattern.exec(output.stdout + output.stderr);
        if (!match) throw new Error(`${pattern} is not in:\n${output.stdout}${output.stderr}`);
        return match;
      }),
  };
}

export const eventually = <T>(check: () => T) => vi.waitFor(check, { timeout: 50_000, interval: 10 });

export const startOrderguard = (args: string[], invocation?: Invocation) =>
  start(process.execPath, [MAIN, ...args], invocation);
export const orderguard = (args: string[], invocation?: Invocation) => startOrderguard(args, invocation).ended;

/** A folder with these files, for the length of the test. An embedded server's user can enter it. */
export function folderWith(files: Record<string, string | Buffer> = {}): string {
  const folder = mkdtempSync(join(tmpdir(), 'cli-test-'));
  chmodSync(folder, 0o755);
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

/** A command that runs `body` with `rows(sql)` on a connection to DATABASE_URL. */
export function clientCommand(body: string): string[] {
  const script = `const assert = require('node:assert');
    const client = new (require(${JSON.stringify(join(ROOT, 'node_modules/pg'))}).Client)(process.env.DATABASE_URL);
    const rows = async (text) => (await client.query({ text, rowMode: 'array' })).rows.flat();
    client.connect().then(async () => { ${body} })
      .catch((error) => { console.error(error.message); process.exitCode = 1; }).finally(() => client.end());`;
  return [process.execPath, '-e', script];
}
