/** What a client says before it logs in: requests for encryption, and then a start-up message or a cancel request. */
import type { Socket } from 'node:net';
import type { Diagnostic } from '../src/guard/contract.js';
import { readChunk } from '../src/upstream/transport.js';
import { NO_BYTES } from '../src/wire/collector.js';
import { ALPN_PROTOCOL, readStartupPacket } from '../src/wire/startup-packet.js';
import { acceptTls, type ClientTls } from './client-tls.js';

/** `socket` is the encrypted one, if the client asked for TLS. It is paused. */
export type Opening = { readonly socket: Socket } & (
  | {
      readonly kind: 'startup';
      readonly packet: Buffer;
      readonly parameters: Readonly<Record<string, string>>;
      /** What the client sent behind the packet without waiting. */
      readonly rest: Buffer;
    }
  | { readonly kind: 'cancel'; readonly key: Buffer }
  | { readonly kind: 'invalid'; readonly reason?: Diagnostic | undefined }
);

const TLS_HANDSHAKE = 0x16;
const EARLY_BYTES: Diagnostic = {
  code: '08P01',
  message: 'received unencrypted data after a request for encryption',
  detail: 'The client has a bug, or someone is tampering with the connection.',
};

export async function negotiate(plain: Socket, tls: ClientTls | undefined): Promise<Opening> {
  let socket = plain;
  let bytes = await nextChunk(socket);
  const mayAskFor = new Set(['ssl', 'gss']);

  if (tls && bytes?.[0] === TLS_HANDSHAKE) {
    socket.unshift(bytes);
    const secure = await acceptTls(socket, tls);
    // Without ALPN, a client of another protocol that shares the certificate could be led here.
    if (secure?.alpnProtocol !== ALPN_PROTOCOL) return { kind: 'invalid', socket: secure ?? socket };
    [socket, bytes] = [secure, NO_BYTES];
    mayAskFor.clear();
  }

  while (bytes) {
    const packet = readStartupPacket(bytes);
    if (!packet) {
      const chunk = await nextChunk(socket);
      bytes = chunk && Buffer.concat([bytes, chunk]);
      continue;
    }
    if (packet.kind === 'invalid' || packet.kind === 'cancel') return { ...packet, socket };
    const rest = bytes.subarray(packet.length);
    if (packet.kind === 'startup') return { ...packet, socket, packet: bytes.subarray(0, packet.length), rest };

    if (!mayAskFor.delete(packet.kind)) break;
    if (rest.length > 0 || socket.readableLength > 0) return { kind: 'invalid', socket, reason: EARLY_BYTES };
    bytes = NO_BYTES;
    const agreed = packet.kind === 'ssl' ? tls : undefined;
    socket.write(agreed ? 'S' : 'N');
    if (!agreed) continue;
    const secure = await acceptTls(socket, agreed);
    if (!secure) break;
    socket = secure;
    mayAskFor.clear();
  }
  return { kind: 'invalid', socket };
}

const nextChunk = (socket: Socket): Promise<Buffer | undefined> => readChunk(socket).catch(() => undefined);
