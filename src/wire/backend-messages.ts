/** Reads and builds the server's messages. Fields are kept as Latin-1, which gives back every byte as it came. */
import type { Diagnostic } from '../guard/contract.js';
import { Backend, buildMessage, findNul, HEADER_BYTES } from './message-types.js';

export const PORTAL_SUSPENDED = buildMessage(Backend.PortalSuspended);

export const buildCommandComplete = (tag: string): Buffer =>
  buildMessage(Backend.CommandComplete, Buffer.from(`${tag}\0`, 'latin1'));

export function buildDiagnostic(severity: 'NOTICE' | 'ERROR' | 'FATAL', diagnostic: Diagnostic): Buffer {
  const { code, message, detail, hint, position } = diagnostic;
  const fields = Object.entries({ S: severity, V: severity, C: code, M: message, D: detail, H: hint, P: position })
    .filter(([, value]) => value !== undefined)
    .map(([letter, value]) => `${letter}${String(value).replaceAll('\0', '')}\0`);
  const type = severity === 'NOTICE' ? Backend.NoticeResponse : Backend.ErrorResponse;
  return buildMessage(type, Buffer.from(`${fields.join('')}\0`));
}

/** Severity (never translated), SQLSTATE, message and position. */
type FieldLetter = 'V' | 'C' | 'M' | 'P';

function findField(message: Buffer, letter: FieldLetter): { start: number; end: number } | undefined {
  for (let at = HEADER_BYTES; at < message.length && message[at] !== 0;) {
    const end = findNul(message, at + 1, message.length);
    if (message[at] === letter.charCodeAt(0)) return { start: at + 1, end };
    at = end + 1;
  }
  return undefined;
}

/** `message` is an ErrorResponse or a NoticeResponse, or the start of one. */
export function readField(message: Buffer, letter: FieldLetter): string | undefined {
  const field = findField(message, letter);
  return field && message.toString('latin1', field.start, field.end);
}

/** A copy of an ErrorResponse or a NoticeResponse with its position mapped. Undefined when it has none. */
export function withPosition(message: Buffer, map: (position: number) => number): Buffer | undefined {
  const field = findField(message, 'P');
  if (!field) return undefined;
  const position = map(Number(message.toString('latin1', field.start, field.end)));
  const before = message.subarray(HEADER_BYTES, field.start);
  return buildMessage(message[0]!, before, Buffer.from(String(position)), message.subarray(field.end));
}

export function readParameterStatus(bytes: Buffer, start: number, end: number): [name: string, value: string] {
  const [name = '', value = ''] = bytes.toString('utf8', start + HEADER_BYTES, end).split('\0');
  return [name, value];
}

/** The codes of an Authentication message that we act on. */
export const Authentication = { Cleartext: 3, Md5: 5, Sasl: 10, SaslContinue: 11 } as const;

export const readAuthenticationCode = (message: Buffer): number | undefined =>
  message.length >= HEADER_BYTES + 4 ? message.readInt32BE(HEADER_BYTES) : undefined;
