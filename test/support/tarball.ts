import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';

const ROOT = resolve(__dirname, '../..');

/** Without what `npm run` hands down, which would tie a nested npm to this project. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^npm_(package_|lifecycle_|config_local_prefix|command)/i.test(name)),
);

export async function runIn(folder: string, command: string, ...args: string[]): Promise<string> {
  return (await promisify(execFile)(command, args, { cwd: folder, env, maxBuffer: 64 * 1024 * 1024 })).stdout;
}

/** The working tree as a fresh clone would have it, in `scratch`/`name`. */
export function copyProject(scratch: string, name: string): string {
  const copy = join(scratch, name);
  const isSource = (path: string) => !['.git', 'node_modules', 'dist'].some((left) => path === join(ROOT, left));
  cpSync(ROOT, copy, { recursive: true, filter: isSource });
  return copy;
}

/** Returns the path of `npm pack`'s tarball. It packs a copy, since packing rebuilds dist/ under the other tests. */
export async function packProject(scratch: string): Promise<string> {
  const copy = copyProject(scratch, 'packed');
  symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'));
  await runIn(copy, 'npm', 'pack');
  return join(
    copy,
    readdirSync(copy).find((name) => name.endsWith('.tgz'))!,
  );
}

/** Makes the empty project `scratch`/`name`, runs `npm install` in it, and returns its folder. */
export async function installInto(scratch: string, name: string, ...installArgs: string[]): Promise<string> {
  const folder = join(scratch, name);
  mkdirSync(folder);
  writeFileSync(join(folder, 'package.json'), '{ "private": true }\n');
  await runIn(folder, 'npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', ...installArgs);
  return folder;
}
