/** The packets that open a connection. Unlike all later messages, they have no type byte. */

/** PostgreSQL's own limit, with the length word. */
export const MAX_STARTUP_BYTES = 10_004;
export const ALPN_PROTOCOL = 'postgresql';

const HEADER_BYTES = 8;
const PROTOCOL_MAJOR = 3;
const CANCEL_CODE = 80_877_102;
const SSL_CODE = 80_877_103;
const GSS_CODE = 80_877_104;
/** A process id and a secret, which protocol 3.2 lets grow from 4 bytes to 256. */
const KEY_BYTES = { min: 8, max: 260 };

export type StartupPacket =
  | { readonly kind: 'ssl' | 'gss'; readonly length: number }
  | { readonly kind: 'cancel'; readonly length: number; readonly key: Buffer }
  | { readonly kind: 'startup'; readonly length: number; readonly parameters: Readonly<Record<string, string>> }
  /** `reason` is set when the sender speaks the protocol well enough to read an error. */
  | { readonly kind: 'invalid'; readonly reason?: { readonly code: string; readonly message: string } };

const INVALID: StartupPacket = { kind: 'invalid' };

function packet(code: number, body: Buffer = Buffer.alloc(0)): Buffer {
  const header = Buffer.alloc(HEADER_BYTES);
  header.writeUInt32BE(HEADER_BYTES + body.length, 0);
  header.writeUInt32BE(code, 4);
  return Buffer.concat([header, body]);
}

export const SSL_REQUEST = packet(SSL_CODE);

export function startupMessage(parameters: Readonly<Record<string, string>>): Buffer {
  return packet(PROTOCOL_MAJOR << 16, Buffer.from(`${Object.entries(parameters).flat().join('\0')}\0\0`));
}

/** `key` is the body of the session's BackendKeyData. */
export const cancelRequest = (key: Buffer): Buffer => packet(CANCEL_CODE, key);

/** Reads the packet at the start of `bytes`. Undefined means that it may yet become one, with more bytes. */
export function readStartupPacket(bytes: Buffer): StartupPacket | undefined {
  // No length that a client could mean begins with another byte, so HTTP and the like are known by their first.
  if (bytes.length > 0 && bytes[0] !== 0) return INVALID;
  if (bytes.length < 4) return undefined;
  const length = bytes.readUInt32BE(0);
  if (length < HEADER_BYTES) return INVALID;
  if (length > MAX_STARTUP_BYTES) {
    return refuse('08P01', `the start-up packet has ${length} bytes, and the limit is ${MAX_STARTUP_BYTES}`);
  }
  if (bytes.length < HEADER_BYTES) return undefined;

  const code = bytes.readUInt32BE(4);
  const bodyBytes = length - HEADER_BYTES;
  if (code === SSL_CODE || code === GSS_CODE) {
    return bodyBytes === 0 ? { kind: code === SSL_CODE ? 'ssl' : 'gss', length } : INVALID;
  }
  if (code === CANCEL_CODE) {
    if (bodyBytes < KEY_BYTES.min || bodyBytes > KEY_BYTES.max) return INVALID;
    return bytes.length < length ? undefined : { kind: 'cancel', length, key: bytes.subarray(HEADER_BYTES, length) };
  }
  if (code >>> 16 !== PROTOCOL_MAJOR) {
    return refuse('0A000', `unsupported frontend protocol ${code >>> 16}.${code & 0xffff}; use version 3`);
  }
  return bytes.length < length ? undefined : readParameters(bytes.subarray(HEADER_BYTES, length), length);
}

const refuse = (code: string, message: string): StartupPacket => ({ kind: 'invalid', reason: { code, message } });

function readParameters(body: Buffer, length: number): StartupPacket {
  const words = body.toString('utf8').split('\0');
  // Names and values, each with its NUL, and then one NUL more.
  const [terminator, rest] = words.splice(-2);
  if (terminator !== '' || rest !== '' || words.length % 2 !== 0) {
    return refuse('08P01', 'the start-up packet is not a list of names and values');
  }
  const pairs = words.flatMap((name, index) => (index % 2 === 0 ? [[name, words[index + 1]]] : []));
  return { kind: 'startup', length, parameters: Object.fromEntries(pairs) as Record<string, string> };
}
