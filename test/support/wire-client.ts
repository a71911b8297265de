/** A client that sends exactly the protocol messages that a test names, for what no driver would send. */
import { createHash, createHmac, pbkdf2Sync, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect, type Socket } from 'node:net';
import { connect as connectTls, type ConnectionOptions } from 'node:tls';

type Text = string | Buffer;

const int16 = (value: number) => Buffer.of(value >> 8, value);
const int32 = (value: number) => Buffer.of(value >> 24, value >> 16, value >> 8, value);
const cString = (text: Text) => Buffer.concat([Buffer.from(text), Buffer.of(0)]);
const sized = (...parts: Buffer[]) => Buffer.concat([int32(4 + Buffer.concat(parts).length), ...parts]);
const value = (text: Text | null) =>
  text === null ? [int32(-1)] : [int32(Buffer.byteLength(text)), Buffer.from(text)];

export const message = (type: string, ...parts: Buffer[]) => Buffer.concat([Buffer.from(type), sized(...parts)]);
export const query = (sql: Text) => message('Q', cString(sql));
export const parse = (sql: Text, name = '', types: number[] = []) =>
  message('P', cString(name), cString(sql), int16(types.length), ...types.map(int32));
export const execute = (portal = '', maxRows = 0) => message('E', cString(portal), int32(maxRows));
export const describe = (kind: 'S' | 'P', name = '') => message('D', Buffer.from(kind), cString(name));
export const close = (kind: 'S' | 'P', name = '') => message('C', Buffer.from(kind), cString(name));
export const copyData = (data: Text) => message('d', Buffer.from(data));
export const copyFail = (reason: string) => message('f', cString(reason));
export const functionCall = (oid: number) => message('F', int32(oid), int16(0), int16(0), int16(0));
export const [sync, flush, copyDone, terminate] = ['S', 'H', 'c', 'X'].map((type) => message(type));
export const sslRequest = sized(int32(80_877_103));
export const gssRequest = sized(int32(80_877_104));
export const cancelRequest = (key: Buffer) => sized(int32(80_877_102), key);
export const startup = (parameters: Record<string, string>, minor = 0) =>
  sized(int16(3), int16(minor), ...Object.entries(parameters).flat().map(cString), Buffer.of(0));

export function bind({
  statement = '',
  portal = '',
  values = [] as (Text | null)[],
  formats = [] as number[],
  resultFormats = [] as number[],
} = {}) {
  const list = (numbers: number[]) => [int16(numbers.length), ...numbers.map(int16)];
  const parameters = [int16(values.length), ...values.flatMap(value)];
  return message('B', cString(portal), cString(statement), ...list(formats), ...parameters, ...list(resultFormats));
}

/** Parse, Bind and Execute of the unnamed statement. */
export const run = (sql: Text, values: (Text | null)[] = []) =>
  Buffer.concat([parse(sql), bind({ values }), execute()]);

export interface Message {
  readonly type: string;
  readonly body: Buffer;
}

/** The fields of an error or a notice by their letters, byte for byte. */
export function fieldsOf({ body }: Message): Record<string, string> {
  const fields = body.toString('latin1').split('\0').filter(Boolean);
  return Object.fromEntries(fields.map((field) => [field[0], field.slice(1)]));
}

/** The first column of each row, byte for byte. */
export const valuesOf = (messages: Message[]) =>
  messages.filter(({ type }) => type === 'D').map(({ body }) => body.toString('latin1', 6, 6 + body.readInt32BE(2)));

/** One word for each message, such as `T D C:SELECT 1 E:42Q01 Z:I`. */
export function outline(messages: Message[]): string {
  const word = (each: Message) => {
    if (each.type === 'E' || each.type === 'N') return `${each.type}:${fieldsOf(each).C}`;
    if (each.type === 'C' || each.type === 'Z') return `${each.type}:${each.body.toString().replace('\0', '')}`;
    return each.type;
  };
  return messages.map(word).join(' ');
}

/** The whole messages at the start of `bytes`, and what is left. */
export function splitMessages(bytes: Buffer): { messages: Message[]; rest: Buffer } {
  const messages: Message[] = [];
  let at = 0;
  while (at + 5 <= bytes.length && at + 1 + bytes.readUInt32BE(at + 1) <= bytes.length) {
    const end = at + 1 + bytes.readUInt32BE(at + 1);
    messages.push({ type: String.fromCharCode(bytes[at]), body: bytes.subarray(at + 5, end) });
    at = end;
  }
  return { messages, rest: bytes.subarray(at) };
}

export class WireClient {
  /** The body of BackendKeyData. */
  key = Buffer.alloc(0);
  /** The SASL mechanisms that the login was offered. */
  mechanisms: string[] = [];
  private messages: Message[] = [];
  private rest: Buffer = Buffer.alloc(0);
  private wake = () => {};

  constructor(
    public socket: Socket,
    private readonly url: URL,
  ) {
    this.watch(socket);
  }

  /** Connects, and sends nothing. */
  static async open(url: string): Promise<WireClient> {
    const target = new URL(url);
    const host = target.hostname.replace(/[[\]]/g, '');
    const socket = connect({ host, port: Number(target.port || 5432), noDelay: true });
    await once(socket, 'connect');
    return new WireClient(socket, target);
  }

  static async connect(url: string, parameters: Record<string, string> = {}): Promise<WireClient> {
    const client = await WireClient.open(url);
    await client.logIn(parameters);
    return client;
  }

  get pid() {
    return this.key.readInt32BE(0);
  }

  startupPacket(parameters: Record<string, string> = {}, minor = 0) {
    return startup({ user: this.url.username, database: this.url.pathname.slice(1), ...parameters }, minor);
  }

  /** Throws the server's error. `behindPassword` goes out in one write with the login's last message. */
  async logIn(parameters: Record<string, string> = {}, { minor = 0, behindPassword = [] as Buffer[] } = {}) {
    this.send(this.startupPacket(parameters, minor));
    const password = decodeURIComponent(this.url.password);
    const greeting = `n=,r=${randomBytes(12).toString('base64')}`;
    for (;;) {
      const next = await this.next();
      if (next.type === 'Z') return;
      if (next.type === 'E') throw Object.assign(new Error(fieldsOf(next).M), { code: fieldsOf(next).C });
      if (next.type === 'K') this.key = Buffer.from(next.body);
      const code = next.type === 'R' && next.body.readInt32BE(0);
      const data = next.body.toString('latin1', 4);
      if (code === 10) this.mechanisms = data.split('\0').filter(Boolean);
      if (code === 10) this.send(message('p', cString('SCRAM-SHA-256'), ...value(`n,,${greeting}`)));
      if (code === 11) this.send(message('p', Buffer.from(scramProof(password, greeting, data))), ...behindPassword);
    }
  }

  /** Sends a request for encryption, and gives the letter that answers it. */
  async request(packet: Buffer): Promise<string> {
    this.send(packet);
    while (this.rest.length === 0) await this.change();
    const answer = this.rest.toString('latin1');
    this.rest = Buffer.alloc(0);
    return answer;
  }

  async startTls(options: ConnectionOptions = {}) {
    this.socket = connectTls({ socket: this.socket.removeAllListeners('data'), rejectUnauthorized: false, ...options });
    this.watch(this.socket);
    await once(this.socket, 'secureConnect');
  }

  send(...messages: Buffer[]) {
    this.socket.write(Buffer.concat(messages));
  }

  async next(): Promise<Message> {
    while (this.messages.length === 0) await this.change();
    return this.messages.shift()!;
  }

  /** Everything up to the `count`th message of one of these types. */
  async until(types: string, count = 1): Promise<Message[]> {
    const messages: Message[] = [];
    for (let left = count; left > 0;) {
      while (this.messages.length === 0) await this.change();
      const end = this.messages.findIndex(({ type }) => types.includes(type) && --left === 0);
      for (const each of this.messages.splice(0, end < 0 ? Infinity : end + 1)) messages.push(each);
    }
    return messages;
  }

  /** Sends messages that end in one Query or Sync, and gives their answers. */
  exchange(...messages: Buffer[]): Promise<Message[]> {
    this.send(...messages);
    return this.until('Z');
  }

  /** Everything that arrives until the other side closes. */
  async untilClosed(): Promise<Message[]> {
    if (!this.socket.closed) await new Promise((resolve) => this.socket.once('close', resolve));
    return this.messages.splice(0);
  }

  destroy() {
    this.socket.destroy();
  }

  private watch(socket: Socket) {
    socket.on('error', () => {});
    socket.on('close', () => this.wake());
    const chunks: Buffer[] = [];
    let missing = 0;
    socket.on('data', (chunk) => {
      chunks.push(chunk);
      if ((missing -= chunk.length) > 0) return;
      const { messages, rest } = splitMessages(Buffer.concat([this.rest, ...chunks.splice(0)]));
      missing = rest.length < 5 ? 0 : 1 + rest.readUInt32BE(1) - rest.length;
      for (const each of messages) this.messages.push(each);
      this.rest = rest;
      this.wake();
    });
  }

  private change(): Promise<void> {
    if (this.socket.closed) throw new Error('the connection was closed');
    return new Promise((resolve) => (this.wake = resolve));
  }
}

function scramProof(password: string, greeting: string, challenge: string): string {
  const { r, s, i } = Object.fromEntries(challenge.split(',').map((pair) => [pair[0], pair.slice(2)]));
  const hmac = (key: Buffer, text: string) => createHmac('sha256', key).update(text).digest();
  const clientKey = hmac(pbkdf2Sync(password, Buffer.from(s, 'base64'), Number(i), 32, 'sha256'), 'Client Key');
  const answer = `c=biws,r=${r}`;
  const signature = hmac(createHash('sha256').update(clientKey).digest(), `${greeting},${challenge},${answer}`);
  return `${answer},p=${Buffer.from(clientKey.map((byte, index) => byte ^ signature[index])).toString('base64')}`;
}
