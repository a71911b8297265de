const byte = (letter: string): number => letter.charCodeAt(0);

/** A type byte and a length word. The length counts itself, but not the type. */
export const HEADER_BYTES = 5;

/** The type bytes of what a client sends. */
export const Frontend = {
  Bind: byte('B'),
  Close: byte('C'),
  CopyData: byte('d'),
  CopyDone: byte('c'),
  CopyFail: byte('f'),
  Describe: byte('D'),
  Execute: byte('E'),
  FunctionCall: byte('F'),
  Parse: byte('P'),
  Password: byte('p'),
  Query: byte('Q'),
  Sync: byte('S'),
  Terminate: byte('X'),
} as const;

/** The type bytes of what a server sends. */
export const Backend = {
  Authentication: byte('R'),
  BackendKeyData: byte('K'),
  BindComplete: byte('2'),
  CloseComplete: byte('3'),
  CommandComplete: byte('C'),
  CopyData: byte('d'),
  CopyInResponse: byte('G'),
  DataRow: byte('D'),
  EmptyQueryResponse: byte('I'),
  ErrorResponse: byte('E'),
  FunctionCallResponse: byte('V'),
  NegotiateProtocolVersion: byte('v'),
  NoData: byte('n'),
  NoticeResponse: byte('N'),
  ParameterStatus: byte('S'),
  ParseComplete: byte('1'),
  PortalSuspended: byte('s'),
  ReadyForQuery: byte('Z'),
  RowDescription: byte('T'),
} as const;

export function buildMessage(type: number, ...body: readonly Buffer[]): Buffer {
  const message = Buffer.concat([Buffer.of(type, 0, 0, 0, 0), ...body]);
  message.writeInt32BE(message.length - 1, 1);
  return message;
}

/** The offset of the NUL that ends the string at `start`, or `end` if there is none before it. */
export function findNul(bytes: Buffer, start: number, end: number): number {
  // Most names are empty or short, and `indexOf` is a call into C++.
  const nearEnd = Math.min(end, start + 32);
  for (let at = start; at < nearEnd; at++) if (bytes[at] === 0) return at;
  const found = nearEnd < end ? bytes.indexOf(0, nearEnd) : -1;
  return found < 0 || found > end ? end : found;
}
