/** Reads the catalog with the application's own `pg`, and with its settings. */
import { Socket } from 'node:net';
import type { CatalogConnection } from '../../catalog/connection.js';
import { CATALOG_APPLICATION } from '../middleware.js';
import { baseClassOf, type PgClient } from './internals.js';

export async function connectCatalog(client: PgClient): Promise<CatalogConnection> {
  Object.assign(client.connectionParameters, { application_name: CATALOG_APPLICATION, query_timeout: 0 });
  // A lost connection also fails the query that is under way, which is where it is reported.
  client.on('error', () => {});
  try {
    await client.connect();
  } catch (error) {
    client.connection.stream.destroy();
    throw error;
  }
  return {
    query: (sql) => client.query({ text: sql, types: AS_TEXT }) as Promise<{ rows: unknown[] }>,
    end: () => client.end(),
  };
}

const AS_TEXT = { getTypeParser: () => String };

/** Returns a maker of clients like this one. Call it early: a login replaces a password function with its result. */
export function siblingsOf(client: PgClient): () => PgClient {
  const Client = baseClassOf(client);
  const { user, database, host, port, options, ssl, sslnegotiation } = client.connectionParameters;
  const { password, enableChannelBinding } = client;
  const { stream } = client.connection;
  // A client does not keep its `stream` option, and the password must not go to a host that it never named.
  const checkStream = (): boolean => stream instanceof Socket && (stream.remotePort ?? port) === port;
  let isOrdinary = client._connected && checkStream();
  if (!client._connected) client.connection.prependOnceListener('readyForQuery', () => (isOrdinary = checkStream()));
  return () => {
    if (!isOrdinary) {
      throw new Error('the client connects through a stream of its own; guard its pool, or set the "upstream" option');
    }
    return new Client({ user, database, host, port, options, ssl, sslnegotiation, password, enableChannelBinding });
  };
}
