import type { CatalogConnection } from '../../catalog/connection.js';
import { CATALOG_APPLICATION } from '../middleware.js';
import type { ParsedOptions, Postgres } from './internals.js';

/** An unguarded instance with the application's way to connect, and none of its hooks, types or transforms. */
export function connectCatalog(postgres: Postgres, options: ParsedOptions): CatalogConnection {
  const sql = postgres({
    ...options,
    connection: { ...options.connection, application_name: CATALOG_APPLICATION },
    max: 1,
    min: 0,
    query_timeout: 0,
    queue_timeout: 0,
    idle_timeout: null,
    max_lifetime: null,
    fetch_types: false,
    no_subscribe: true,
    debug: false,
    types: {},
    parsers: {},
    transform: { column: {}, value: {}, row: {} },
    onnotice() {},
    onnotify: undefined,
    onparameter: undefined,
    onclose: undefined,
    parameters: {},
    shared: { retries: 0, typeArrayMap: {} },
  });
  return {
    query: async (text) => ({ rows: (await sql.unsafe(text)) as unknown[] }),
    end: async () => void (await sql.end({ timeout: 0 })),
  };
}
