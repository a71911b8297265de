import { isDeepStrictEqual } from 'node:util';
import { Middleware, type Scope, type Setup } from '../middleware.js';
import { connectCatalog, siblingsOf } from './catalog.js';
import type { PgClient } from './internals.js';

interface Server {
  readonly scope: Scope;
  /** By database, the settings of the client that last logged in to it. */
  readonly logins: Map<string, () => PgClient>;
}

const MAX_DATABASES = 1000;

/** One guard for each server, for clients that come one by one: an ORM's own pool would otherwise get one each. */
export class Servers {
  private readonly byAddress = new Map<string, Server>();

  constructor(readonly middleware: Middleware) {}

  scopeFor(client: PgClient): Scope {
    const { scope, logins } = this.serverOf(client);
    const { database } = client.connectionParameters;
    const newSibling = siblingsOf(client);
    const remember = (): void => {
      logins.delete(database);
      logins.set(database, newSibling);
      if (logins.size > MAX_DATABASES) logins.delete(logins.keys().next().value!);
    };
    // A client with a wrong password must not spoil the catalog for the others.
    if (client._connected) remember();
    else client.connection.prependOnceListener('readyForQuery', remember);
    return scope;
  }

  close(): void {
    for (const { scope } of this.byAddress.values()) scope.close();
  }

  private serverOf({ connectionParameters: { host, port } }: PgClient): Server {
    const address = `${host}:${port}`;
    let server = this.byAddress.get(address);
    if (!server) {
      const logins: Server['logins'] = new Map();
      const scope = this.middleware.open(async (database) => connectCatalog(logins.get(database)!()));
      this.byAddress.set(address, (server = { scope, logins }));
    }
    return server;
  }
}

const clientCounts = new Map<Servers, number>();

/** Clients with the same set-up share their guards, until the last of them has ended. */
export function sharedScope(client: PgClient, setup: Setup): Scope {
  const isSame = ({ middleware: { setup: other } }: Servers): boolean =>
    other.onFinding === setup.onFinding &&
    other.logger === setup.logger &&
    isDeepStrictEqual(other.settings, setup.settings);
  const servers = [...clientCounts.keys()].find(isSame) ?? new Servers(new Middleware(setup));
  clientCounts.set(servers, (clientCounts.get(servers) ?? 0) + 1);
  client.connection.once('end', () => {
    const count = clientCounts.get(servers)! - 1;
    if (count > 0) return void clientCounts.set(servers, count);
    clientCounts.delete(servers);
    servers.close();
  });
  return servers.scopeFor(client);
}
