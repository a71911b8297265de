/** Opens a client's connection to the server, as far as the server's first answer, and ends one that is busy. */
import { once } from 'node:events';
import type { Socket } from 'node:net';
import { connectUpstream, sendCancel, type Route } from '../src/upstream/connect.js';
import { readChunk } from '../src/upstream/transport.js';
import type { Upstream } from '../src/upstream/upstream.js';
import { readField } from '../src/wire/backend-messages.js';
import { Backend, HEADER_BYTES } from '../src/wire/message-types.js';
import { cancelRequest } from '../src/wire/startup-packet.js';

export interface UpstreamSession {
  /** Paused. */
  readonly socket: Socket;
  readonly route: Route;
  readonly firstBytes: Buffer;
}

/** A longer one is the bare text that a server sends when it cannot start a process. */
const MAX_REFUSAL_BYTES = 30_000;
const CANCEL_ATTEMPTS = 10;
const CANCEL_INTERVAL_MS = 500;

/** The server turned the start-up message down. `bytes` is its ErrorResponse. */
export class Refusal extends Error {
  readonly severity = 'FATAL';
  readonly code: string;

  constructor(readonly bytes: Buffer) {
    super(readField(bytes, 'M'));
    this.code = readField(bytes, 'C') ?? '';
  }
}

/** Rejects with a `Refusal` or an `UnreachableError`. */
export function openUpstreamSession(
  upstream: Upstream,
  startup: Buffer,
  signal: AbortSignal,
): Promise<UpstreamSession> {
  async function greet(socket: Socket, route: Route): Promise<UpstreamSession> {
    socket.write(startup);
    const firstBytes = await readChunk(socket);
    const [type] = firstBytes;
    if (type === Backend.ErrorResponse) throw await readRefusal(socket, firstBytes);
    if (type === Backend.Authentication || type === Backend.NegotiateProtocolVersion) {
      return { socket, route, firstBytes };
    }
    throw new Error('it is no PostgreSQL server');
  }
  return connectUpstream(upstream, { purpose: 'relay', greet, signal });
}

async function readRefusal(socket: Socket, start: Buffer): Promise<Error> {
  for (let bytes = start; ; bytes = Buffer.concat([bytes, await readChunk(socket)])) {
    if (bytes.length < HEADER_BYTES) continue;
    const size = bytes.readUInt32BE(1) + 1;
    if (size > MAX_REFUSAL_BYTES) return new Error(/[ -~]{0,200}/.exec(bytes.toString('latin1', 1))?.[0]);
    if (bytes.length >= size) return new Refusal(bytes.subarray(0, size));
  }
}

/**
 * A backend that computes or waits for a lock does not notice that its socket was closed, and it ignores a cancel
 * request that comes just ahead of its statement. So it is cancelled until it hangs up. Never rejects.
 */
export async function stopBackend(upstream: Upstream, { socket, route }: UpstreamSession, key: Buffer): Promise<void> {
  socket.removeAllListeners('data').resume().end();
  for (let attempt = 0; attempt < CANCEL_ATTEMPTS && !socket.destroyed; attempt++) {
    await sendCancel(upstream, route, cancelRequest(key));
    if (socket.destroyed) return;
    await once(socket, 'close', { signal: AbortSignal.timeout(CANCEL_INTERVAL_MS) }).catch(() => {});
  }
  socket.destroy();
}
