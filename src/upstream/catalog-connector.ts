import type { Socket } from 'node:net';
import type { CatalogConnection, CatalogConnector } from '../catalog/connection.js';
import { cancelRequest } from '../wire/startup-packet.js';
import { connectUpstream, sendCancel, type Route } from './connect.js';
import type { Upstream } from './upstream.js';

/** How long a server has to answer our goodbye before the socket is destroyed. */
const GOODBYE_MS = 2000;

/** Logs in with the upstream URL's credentials, over the same hosts and TLS settings as the relay. */
export function catalogConnector(upstream: Upstream): CatalogConnector {
  return async (database) => {
    const { default: pg } = await import('pg');

    async function greet(socket: Socket, route: Route): Promise<CatalogConnection> {
      const client = new pg.Client({
        ...route.endpoint,
        database,
        user: upstream.user,
        password: upstream.password,
        options: upstream.sessionParameters.get('options'),
        application_name: 'orderguard',
        ssl: false,
        stream: () => asUnconnected(socket),
        enableChannelBinding: upstream.tls.bindsChannel,
        // Missing from pg's types. Without it pg would obey PGSSLNEGOTIATION a second time.
        ...{ sslnegotiation: 'postgres' },
      });
      // A lost connection also fails the query that is under way, which is where it is reported.
      client.on('error', () => {});
      const connecting = client.connect();
      socket.resume();
      await connecting;

      let running = 0;
      return {
        query(sql) {
          running++;
          return client.query(sql).finally(() => running--);
        },
        async end() {
          // A backend that waits for a lock does not notice that its socket was closed.
          if (running > 0) void sendCancel(upstream, route, cancelRequest(backendKeyOf(client)));
          const timer = setTimeout(() => socket.destroy(), GOODBYE_MS);
          await client.end();
          clearTimeout(timer);
        },
      };
    }

    return connectUpstream(upstream, { purpose: 'catalog', greet });
  };
}

/** `pg` insists on connecting the stream that it is given. */
function asUnconnected(socket: Socket): Socket {
  socket.connect = () => {
    process.nextTick(() => socket.emit('connect'));
    return socket;
  };
  return socket;
}

function backendKeyOf(client: object): Buffer {
  const { processID, secretKey } = client as { processID: number | null; secretKey: number | null };
  const key = Buffer.alloc(8);
  key.writeInt32BE(processID ?? 0, 0);
  key.writeInt32BE(secretKey ?? 0, 4);
  return key;
}
