import { readFileSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { isUnixSocket, type Upstream } from '../../src/upstream/upstream.js';

const FIELD = String.raw`((?:[^:\\]|\\.)*)`;
const ENTRY = new RegExp(`^${Array(5).fill(FIELD).join(':')}`);

/** A command would look in ~/.pgpass under the proxy's port and find nothing, so we look under the server's. */
export function findInPasswordFile(
  { endpoints, user, database }: Upstream,
  env: NodeJS.ProcessEnv,
): string | undefined {
  const endpoint = endpoints[0]!;
  const wanted = [isUnixSocket(endpoint) ? 'localhost' : endpoint.host, String(endpoint.port), database ?? user, user];
  for (const line of readPrivateFile(env.PGPASSFILE || join(homedir(), '.pgpass')).split(/\r?\n/)) {
    const fields = ENTRY.exec(line)
      ?.slice(1)
      .map((field) => field.replace(/\\(.)/g, '$1'));
    if (fields && wanted.every((value, index) => fields[index] === '*' || fields[index] === value)) return fields[4];
  }
  return undefined;
}

/** libpq ignores a file that others can read. */
function readPrivateFile(path: string): string {
  try {
    return process.platform === 'win32' || (statSync(path).mode & 0o077) === 0 ? readFileSync(path, 'utf8') : '';
  } catch {
    return '';
  }
}
