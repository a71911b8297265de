/** SCRAM-SHA-256-PLUS ties a login to the server's certificate, in order to notice a party in the middle: us. */
import type { Socket } from 'node:net';
import { TLSSocket } from 'node:tls';
import type { Diagnostic } from '../src/guard/contract.js';
import { Authentication, readAuthenticationCode } from '../src/wire/backend-messages.js';
import { Backend, buildMessage, HEADER_BYTES } from '../src/wire/message-types.js';

const BOUND_MECHANISM = 'SCRAM-SHA-256-PLUS';
const MECHANISMS_START = HEADER_BYTES + 4;

export const CANNOT_BIND: Diagnostic = {
  code: '28000',
  message:
    "SCRAM channel binding cannot pass through orderguard: connect with channel_binding=disable, or give orderguard the server's own certificate as --tls-cert",
};

/** For a client without TLS: libpq takes an offer of channel binding on such a connection for an attack. */
export function withoutBoundMechanism(request: Buffer): Buffer | undefined {
  if (readAuthenticationCode(request) !== Authentication.Sasl) return undefined;
  const offered = request.toString('latin1', MECHANISMS_START).split('\0');
  if (!offered.includes(BOUND_MECHANISM)) return undefined;
  const rest = Buffer.from(offered.filter((name) => name !== BOUND_MECHANISM).join('\0'), 'latin1');
  return buildMessage(Backend.Authentication, request.subarray(HEADER_BYTES, MECHANISMS_START), rest);
}

/** Whether the client's answer starts a bound login that the server is sure to refuse. */
export function bindsToOtherCertificate(answer: Buffer, server: Socket, ownFingerprint: string | undefined): boolean {
  const choice = `${BOUND_MECHANISM}\0`;
  if (answer.toString('latin1', HEADER_BYTES, HEADER_BYTES + choice.length) !== choice) return false;
  return server instanceof TLSSocket && server.getPeerCertificate().fingerprint256 !== ownFingerprint;
}
