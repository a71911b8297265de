import type { Logger } from '../src/telemetry/logger.js';
import { CANNOT_CONNECT_NOW } from '../src/upstream/connect.js';
import type { Endpoint, Upstream } from '../src/upstream/upstream.js';
import { startupMessage } from '../src/wire/startup-packet.js';
import { hangUp } from './hang-up.js';
import { openUpstreamSession, Refusal } from './upstream-session.js';

const PROBE_TIMEOUT_MS = 1500;

/** Logs an outage once, however many clients run into it, and answers the readiness probe. */
export class UpstreamHealth {
  private lastFailure: string | undefined;
  private probe: Promise<boolean> | undefined;

  constructor(
    private readonly upstream: Upstream,
    private readonly logger: Logger | undefined,
  ) {}

  failed(message: string): void {
    if (message !== this.lastFailure) this.logger?.warn({}, message);
    this.lastFailure = message;
  }

  answered(): void {
    if (this.lastFailure !== undefined) this.logger?.info({}, 'the upstream server answers again');
    this.lastFailure = undefined;
  }

  /** Whether any host would take a login. An open port proves nothing: it may be a load balancer's. */
  isReachable(): Promise<boolean> {
    return (this.probe ??= Promise.any(this.upstream.endpoints.map((endpoint) => this.beginLogin(endpoint)))
      .then(
        () => true,
        () => false,
      )
      .finally(() => (this.probe = undefined)));
  }

  /** As pg_isready does. The server logs nothing about a client that leaves when it is asked for a password. */
  private async beginLogin(endpoint: Endpoint): Promise<void> {
    const { user = 'postgres', database = user } = this.upstream;
    const startup = startupMessage({ user, database, application_name: 'orderguard' });
    try {
      const only = { ...this.upstream, endpoints: [endpoint] };
      hangUp((await openUpstreamSession(only, startup, AbortSignal.timeout(PROBE_TIMEOUT_MS))).socket);
    } catch (error) {
      if (!(error instanceof Refusal) || error.code === CANNOT_CONNECT_NOW) throw error;
    }
  }
}
