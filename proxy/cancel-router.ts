import type { Socket } from 'node:net';
import { connectUpstream, sendCancel, type Route } from '../src/upstream/connect.js';
import type { Upstream } from '../src/upstream/upstream.js';
import { cancelRequest } from '../src/wire/startup-packet.js';

/** A cancel request comes on a connection of its own, with the server's key unchanged. This finds its server. */
export class CancelRouter {
  private readonly routes = new Map<string, Route>();

  constructor(private readonly upstream: Upstream) {}

  add(key: Buffer, route: Route): void {
    this.routes.set(key.toString('hex'), route);
  }

  remove(key: Buffer): void {
    this.routes.delete(key.toString('hex'));
  }

  /** Resolves once the server has acted on it. Never rejects. */
  async cancel(key: Buffer): Promise<void> {
    const { upstream } = this;
    const packet = cancelRequest(key);
    const route = this.routes.get(key.toString('hex'));
    if (route) return sendCancel(upstream, route, packet);

    // Behind a load balancer, the session may be another proxy's. A server ignores a key that is not its own.
    const greet = (socket: Socket): Promise<unknown> =>
      new Promise((resolve) => socket.once('close', resolve).resume().write(packet));
    await Promise.allSettled(
      upstream.endpoints.map((endpoint) =>
        connectUpstream({ ...upstream, endpoints: [endpoint] }, { purpose: 'relay', greet }),
      ),
    );
  }
}
