import { GUARDED, type Middleware } from '../middleware.js';
import { notePoolCalls } from './calls.js';
import { connectCatalog } from './catalog.js';
import { guardClient } from './client.js';
import { defineHidden, type PgPool } from './internals.js';

/** Guards the clients that a pool has and those that it will make, with one guard for them all. */
export function guardPool(pool: PgPool, middleware: Middleware): void {
  const { Client, end } = pool;
  const scope = middleware.open(() => connectCatalog(new Client(pool.options)));
  defineHidden(pool, GUARDED, true);
  notePoolCalls(pool, () => scope.calls);

  // The pool's `connect` event comes too late: its `onConnect` option has run queries by then.
  pool.Client = new Proxy(Client, {
    construct(target, [options]: [object]) {
      const client = new target(options);
      guardClient(client, scope);
      return client;
    },
  });
  for (const client of pool._clients) guardClient(client, scope);

  // Clients that are checked out keep working after `end`.
  defineHidden(pool, 'end', function (...args) {
    const result = end.apply(this, args);
    const closeIfEmpty = (): void => (pool._clients.length === 0 ? scope.close() : undefined);
    pool.on('remove', closeIfEmpty);
    closeIfEmpty();
    return result;
  });
}
