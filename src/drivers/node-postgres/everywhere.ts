/** Guards every copy of `pg` in the process, wherever it is installed and whenever it is loaded. */
import Module from 'node:module';
import { CATALOG_APPLICATION, GUARDED, type Middleware } from '../middleware.js';
import { CallMemory } from '../call-memory.js';
import { notePoolCalls, notingCalls } from './calls.js';
import { ClientLink, linkOf } from './client.js';
import { defineHidden, isClient, isNativeClient, isPool, NATIVE_CANNOT_BE_GUARDED } from './internals.js';
import type { Method, PgClient, PgPool } from './internals.js';
import { Servers } from './servers.js';

const PATCHED = Symbol.for('pg-orderguard.registered');
const DRIVER_FILE = /[\\/](?:lib[\\/](?:native[\\/])?client|pg-pool[\\/]index)\.js$/;

/** Node's CommonJS loader. `pg`'s ES module is a wrapper, whose imports go through it too. */
interface Loader {
  readonly _cache: Record<string, { readonly exports: unknown } | undefined>;
  readonly prototype: { load: (this: { exports: unknown }, filename: string) => unknown };
}

export function guardEveryPg(middleware: Middleware): void {
  const servers = new Servers(middleware);
  // A pool's call is noted before it is known which server will get it.
  const poolCalls = new CallMemory();

  function inspect(filename: string, exports: unknown): void {
    if (!DRIVER_FILE.test(filename) || typeof exports !== 'function') return;
    const prototype = exports.prototype as Record<symbol, unknown> | undefined;
    if (!prototype || Object.hasOwn(prototype, PATCHED)) return;
    if (isClient(prototype)) patchClient(prototype, servers);
    else if (isPool(prototype)) notePoolCalls(prototype, (pool: PgPool) => (pool[GUARDED] ? undefined : poolCalls));
    else if (isNativeClient(prototype)) warnOnConnect(prototype as unknown as PgClient, middleware);
    else return;
    defineHidden(prototype, PATCHED, true);
  }

  const loader = Module as unknown as Loader;
  const { load } = loader.prototype;
  loader.prototype.load = function (filename) {
    const result = load.call(this, filename);
    inspect(filename, this.exports);
    return result;
  };
  for (const [filename, loaded] of Object.entries(loader._cache)) inspect(filename, loaded?.exports);
}

/** A client is adopted at its first use, so that `guardPg` on a new one has the say. */
function patchClient(prototype: PgClient, servers: Servers): void {
  const adopted = new WeakSet<PgClient>();
  function adopt(client: PgClient): boolean {
    if (!client[GUARDED] && client.connectionParameters.application_name !== CATALOG_APPLICATION) {
      new ClientLink(client, servers.scopeFor(client));
      adopted.add(client);
    }
    return adopted.has(client);
  }

  const { connect, query } = prototype;
  const memoryOf = (client: PgClient): CallMemory | undefined =>
    adopt(client) ? linkOf(client)?.scope.calls : undefined;
  defineHidden(prototype, 'query', notingCalls(query, memoryOf));
  defineHidden(prototype, 'connect', function (...args) {
    adopt(this as PgClient);
    return connect.apply(this, args);
  });
}

function warnOnConnect(prototype: { connect: Method }, { logger }: Middleware): void {
  const { connect } = prototype;
  prototype.connect = function (...args) {
    prototype.connect = connect;
    logger?.error({}, NATIVE_CANNOT_BE_GUARDED);
    return connect.apply(this, args);
  };
}
