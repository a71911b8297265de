import type { Guard } from '../src/guard/contract.js';
import type { Upstream } from '../src/upstream/upstream.js';
import type { CancelRouter } from './cancel-router.js';
import type { ClientTls } from './client-tls.js';
import type { UpstreamHealth } from './upstream-health.js';

/** What all connections of one proxy share. */
export interface ProxyContext {
  readonly guard: Guard;
  readonly upstream: Upstream;
  readonly tls: ClientTls | undefined;
  readonly cancels: CancelRouter;
  readonly health: UpstreamHealth;
  readonly onRead: ((bytes: number) => void) | undefined;
  /** Makes a clean stop wait for `work`, up to its deadline. */
  track(work: Promise<unknown>): void;
  reportFault(error: Error): void;
}

export interface ConnectionCounts {
  /** Clients that have sent a start-up message and are still connected. */
  open: number;
  accepted: number;
  /** Over the limit, or not speaking the protocol. */
  refused: number;
}
