import { createServer, type Server } from 'node:net';
import type { Guard } from '../src/guard/contract.js';
import type { Logger } from '../src/telemetry/logger.js';
import type { Upstream } from '../src/upstream/upstream.js';
import { CancelRouter } from './cancel-router.js';
import type { ClientTls } from './client-tls.js';
import { Connection } from './connection.js';
import type { ConnectionCounts, ProxyContext } from './context.js';
import { SHUTTING_DOWN } from './relay.js';
import { UpstreamHealth } from './upstream-health.js';

/** Sockets beyond `maxConnections` that may be open, to be told so or to cancel a query. Further ones are dropped. */
const SPARE_SOCKETS = 1024;
const KEEP_ALIVE_MS = 30_000;
/** After the drain's deadline: how long the last errors and cancel requests have to get out. */
const FAREWELL_MS = 1000;

/** The listening socket, and everything that it has accepted. */
export class Connections {
  readonly server: Server;
  readonly counts: ConnectionCounts = { open: 0, accepted: 0, refused: 0 };
  private readonly context: ProxyContext;
  private readonly open = new Set<Connection>();
  private readonly unfinished = new Set<Promise<unknown>>();

  constructor(
    guard: Guard,
    upstream: Upstream,
    tls: ClientTls | undefined,
    private readonly logger: Logger | undefined,
    onRead: ProxyContext['onRead'],
  ) {
    this.context = {
      guard,
      upstream,
      tls,
      onRead,
      cancels: new CancelRouter(upstream),
      health: new UpstreamHealth(upstream, logger),
      track: (work) => this.track(work),
      // The message could quote a statement, and the frames cannot.
      reportFault: (error) =>
        logger?.error(
          { error: error.name, stack: error.stack?.split('\n').filter((line) => /^ {4}at /.test(line)) },
          'closed a connection after a fault in orderguard; please report it',
        ),
    };
    const options = { allowHalfOpen: true, noDelay: true, keepAlive: true, keepAliveInitialDelay: KEEP_ALIVE_MS };
    this.server = createServer(options, (socket) => {
      const connection = new Connection(socket, this.context, this.counts);
      this.open.add(connection);
      this.track(connection.closed.then(() => this.open.delete(connection)));
    });
    this.server.maxConnections = guard.settings.maxConnections + SPARE_SOCKETS;
    this.server.on('drop', () => this.counts.refused++);
    this.server.once('listening', () => {
      this.server.on('error', (error) => logger?.error({}, `cannot accept a connection: ${error.message}`));
    });
  }

  async isReady(): Promise<boolean> {
    return this.server.listening && (await this.context.health.isReachable()) && this.server.listening;
  }

  /** Stops accepting, closes idle sessions, and gives the others until the deadline to finish their transactions. */
  async drain(): Promise<void> {
    const { drainTimeout } = this.context.guard.settings;
    this.server.close();
    for (const connection of this.open) connection.drain();
    if (await this.finishesWithin(drainTimeout * 1000)) return;

    const late = [...this.open];
    for (const connection of late) connection.end(SHUTTING_DOWN);
    this.logger?.warn({ sessions: late.length }, `ended the sessions that were still open after ${drainTimeout} s`);
    await this.finishesWithin(FAREWELL_MS);
    for (const connection of late) connection.destroy();
  }

  private track(work: Promise<unknown>): void {
    this.unfinished.add(work);
    void work.then(() => this.unfinished.delete(work));
  }

  private async finishesWithin(milliseconds: number): Promise<boolean> {
    let timer: NodeJS.Timeout | undefined;
    const deadline = new Promise<false>((resolve) => (timer = setTimeout(resolve, milliseconds, false)));
    let isInTime = true;
    while (isInTime && this.unfinished.size > 0) {
      isInTime = await Promise.race([Promise.all(this.unfinished).then(() => true), deadline]);
    }
    clearTimeout(timer);
    return isInTime;
  }
}
