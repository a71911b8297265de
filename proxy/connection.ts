import type { Socket } from 'node:net';
import type { Diagnostic } from '../src/guard/contract.js';
import { UnreachableError } from '../src/upstream/connect.js';
import { buildDiagnostic } from '../src/wire/backend-messages.js';
import type { ConnectionCounts, ProxyContext } from './context.js';
import { hangUp } from './hang-up.js';
import { negotiate, type Opening } from './negotiation.js';
import { Relay, SHUTTING_DOWN } from './relay.js';
import { openUpstreamSession, Refusal } from './upstream-session.js';

const whenClosed = (socket: Socket): Promise<unknown> =>
  socket.closed ? Promise.resolve() : new Promise((resolve) => socket.once('close', resolve));

/** One accepted socket, from its first byte until it and its server's socket are closed. */
export class Connection {
  /** Never rejects. */
  readonly closed: Promise<unknown>;
  /** Set once the client has sent a start-up message, and so can be sent an error. */
  private client: Socket | undefined;
  private server: Socket | undefined;
  private relay: Relay | undefined;
  private readonly connecting = new AbortController();
  private readonly loginTimer: NodeJS.Timeout | undefined;

  constructor(
    private readonly socket: Socket,
    private readonly context: ProxyContext,
    private readonly counts: ConnectionCounts,
  ) {
    const { loginTimeout } = context.guard.settings;
    if (loginTimeout > 0) {
      const message = `orderguard closed the connection: the login took longer than ${loginTimeout} s (--login-timeout)`;
      this.loginTimer = setTimeout(() => this.end({ code: '08006', message }), loginTimeout * 1000);
    }
    // An error is followed by `close`, which is all that we act on.
    socket.on('error', () => {});
    socket.once('close', () => {
      clearTimeout(this.loginTimer);
      if (!this.relay) this.connecting.abort();
    });
    this.closed = this.serve()
      .catch((error: unknown) => {
        context.reportFault(error as Error);
        this.destroy();
      })
      .then(() => Promise.all([whenClosed(socket), this.server && whenClosed(this.server)]));
  }

  /** Ends the session as soon as it is between transactions. */
  drain(): void {
    if (this.relay) this.relay.drain();
    else this.end(SHUTTING_DOWN);
  }

  end(reason: Diagnostic): void {
    this.connecting.abort();
    if (this.relay) this.relay.end(reason);
    else if (this.client) hangUp(this.client, buildDiagnostic('FATAL', reason));
    else this.socket.destroy();
  }

  destroy(): void {
    this.socket.destroy();
    this.server?.destroy();
  }

  private async serve(): Promise<void> {
    const { context, counts } = this;
    const opening = await negotiate(this.socket, context.tls);
    if (opening.kind === 'startup') return this.admit(opening);
    if (opening.kind === 'cancel') {
      // The client takes the close as the sign that the server has its request, and only then sends a next statement.
      await context.cancels.cancel(opening.key);
      return hangUp(opening.socket);
    }
    // A health check that only opens the port is no refusal.
    if (this.socket.bytesRead > 0 && !opening.socket.readableEnded) counts.refused++;
    if (opening.reason) hangUp(opening.socket, buildDiagnostic('FATAL', opening.reason));
    else opening.socket.destroy();
  }

  private async admit(opening: Extract<Opening, { kind: 'startup' }>): Promise<void> {
    const { context, counts } = this;
    const { maxConnections } = context.guard.settings;
    this.client = opening.socket;
    if (counts.open >= maxConnections) {
      counts.refused++;
      const message = `too many connections: orderguard allows ${maxConnections} (--max-connections)`;
      return this.end({ code: '53300', message });
    }
    counts.accepted++;
    counts.open++;
    void whenClosed(this.socket).then(() => counts.open--);

    try {
      const upstream = await openUpstreamSession(context.upstream, opening.packet, this.connecting.signal);
      this.server = upstream.socket;
      context.health.answered();
      if (this.connecting.signal.aborted) upstream.socket.destroy();
      else this.relay = new Relay(context, opening, upstream, () => clearTimeout(this.loginTimer));
    } catch (error) {
      if (this.connecting.signal.aborted) return;
      if (error instanceof Refusal) return hangUp(opening.socket, error.bytes);
      if (!(error instanceof UnreachableError)) throw error;
      context.health.failed(error.message);
      this.end({ code: '08001', message: `orderguard ${error.message}` });
    }
  }
}
