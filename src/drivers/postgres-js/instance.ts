import type { Duplex } from 'node:stream';
import type { Middleware } from '../middleware.js';
import { Tap } from '../tap.js';
import { SqlCalls } from './calls.js';
import { connectCatalog } from './catalog.js';
import { Dialer } from './dialer.js';
import { Dispatches } from './dispatches.js';
import type { ParsedOptions, Postgres, Sql } from './internals.js';

const WARNING_SQLSTATE = '01Q01';

/** What `postgres(...args)` gives, with each of its connections guarded through the `socket` option. */
export function openInstance(postgres: Postgres, args: unknown[], middleware: Middleware): Sql {
  // Only postgres.js knows what its URL, options and variables come to. An instance connects at its first query.
  const { options } = postgres(...args);
  const scope = middleware.open(() => Promise.resolve(connectCatalog(postgres, options)));
  const dialer = new Dialer(options);
  const dispatches = new Dispatches(scope.calls);

  async function socket(_options: ParsedOptions, host?: string | null, port?: number): Promise<Duplex> {
    const stream = await dialer.dial(host, port);
    const guard = dispatches.attributing(scope.guard, () => tap.conversation.cancelKey?.readInt32BE(0) ?? 0);
    const tap: Tap = new Tap(stream, { guard });
    return stream;
  }

  const sql = postgres({ ...options, ssl: false, socket, onnotice: options.onnotice ?? printOthersNotice });
  const { end } = sql;
  sql.end = async (...endArgs) => {
    try {
      return await end(...endArgs);
    } finally {
      dialer.close();
      scope.close();
    }
  };
  const { asyncDispose } = Symbol as { asyncDispose?: symbol };
  if (asyncDispose && asyncDispose in sql) Reflect.set(sql, asyncDispose, () => sql.end());
  return new SqlCalls(scope.calls, dispatches).wrap(sql);
}

/** postgres.js prints every notice that has no handler. Ours have been reported already. */
function printOthersNotice(notice: { code?: string }): void {
  if (notice.code !== WARNING_SQLSTATE) console.log(notice);
}
