/** postgres.js would put TLS above the socket that we give it, out of our sight. So we connect and encrypt as it does. */
import { once } from 'node:events';
import { connect, isIP, type NetConnectOpts, type Socket } from 'node:net';
import { Duplex } from 'node:stream';
import { connect as connectTls, type ConnectionOptions } from 'node:tls';
import { ALPN_PROTOCOL, SSL_REQUEST } from '../../wire/startup-packet.js';
import type { ParsedOptions } from './internals.js';

const ACCEPTED = 'S'.charCodeAt(0);
const READ_BUFFER = Buffer.allocUnsafe(64 * 1024);
const UNVERIFIED: readonly unknown[] = ['require', 'allow', 'prefer'];

export class Dialer {
  private readonly connecting = new Set<AbortController>();
  /** For version 3, which leaves the choice of a host to us. */
  private hostIndex = 0;

  constructor(private readonly options: ParsedOptions) {}

  /** Gives a socket that carries plain protocol bytes. The host and port are version 4's choice. */
  async dial(chosenHost?: string | null, chosenPort?: number): Promise<Duplex> {
    const { options, hostIndex } = this;
    const host = chosenHost ?? options.host[hostIndex]!;
    const port = chosenPort ?? options.port[hostIndex] ?? options.port[0]!;
    const moveOn = (): void => {
      if (this.hostIndex === hostIndex) this.hostIndex = (hostIndex + 1) % options.host.length;
    };

    const attempt = new AbortController();
    const timer = options.connect_timeout
      ? setTimeout(() => attempt.abort(this.failure('CONNECT_TIMEOUT', host, port)), options.connect_timeout * 1000)
      : undefined;
    this.connecting.add(attempt);
    try {
      return (await this.open(host, port, chosenPort !== undefined, attempt.signal)).once('close', moveOn);
    } catch (error) {
      moveOn();
      const cause = (attempt.signal.reason ?? error) as Error;
      if (chosenPort !== undefined) throw cause;
      // Version 3 loses a place in its pool for good when the `socket` option throws.
      return failingSocket(cause);
    } finally {
      clearTimeout(timer);
      this.connecting.delete(attempt);
    }
  }

  close(): void {
    const { host, port } = this.options;
    for (const attempt of this.connecting) attempt.abort(this.failure('CONNECTION_DESTROYED', host[0]!, port[0]!));
  }

  private async open(host: string, port: number, isVersion4: boolean, signal: AbortSignal): Promise<Duplex> {
    const { options } = this;
    const { ssl, path } = options;
    const socket = options.socket
      ? await (isVersion4 ? options.socket(options, host, port) : options.socket(options))
      : Object.assign(connectTo(path ? { path } : { host, port, noDelay: true }, Boolean(ssl)), { host, port });
    try {
      if (!options.socket) await once(socket, 'connect', { signal });
      const { negotiated, secure } = socket as { negotiated?: boolean; secure?: boolean };
      if (!ssl || ssl === 'disable' || negotiated || secure) return socket;

      const isDirect = options.sslnegotiation === 'direct';
      if (!isDirect && !(await this.acceptsTls(socket, signal, host, port))) {
        if (ssl === 'prefer' || ssl === 'allow') return socket;
        const code = 'SSL_NOT_SUPPORTED';
        throw Object.assign(new Error(`${code}: The server does not support SSL connections`), { code });
      }
      const encrypted = connectTls({
        socket,
        ...(!path && { host, servername: isIP(host) ? undefined : host }),
        ...(isDirect && { ALPNProtocols: [ALPN_PROTOCOL] }),
        ...tlsOptions(ssl),
      });
      await once(encrypted, 'secureConnect', { signal });
      return encrypted;
    } catch (error) {
      socket.on('error', () => {}).destroy();
      throw error;
    }
  }

  private async acceptsTls(socket: Duplex, signal: AbortSignal, host: string, port: number): Promise<boolean> {
    const onClose = (): boolean => socket.emit('error', this.failure('CONNECTION_CLOSED', host, port));
    socket.once('close', onClose).write(SSL_REQUEST);
    try {
      const [answer] = (await once(socket, 'data', { signal })) as [Buffer];
      return answer[0] === ACCEPTED;
    } finally {
      socket.off('close', onClose);
    }
  }

  /** In the form of postgres.js's own. */
  private failure(code: string, host: string, port: number): Error {
    const { path } = this.options;
    const where = path ? { address: path } : { address: host, port };
    return Object.assign(new Error(`write ${code} ${path || `${host}:${port}`}`), { code, errno: code, ...where });
  }
}

/** Copying out of one read buffer is cheaper than Node's default, which allocates 64 KiB for each read. */
function connectTo(address: NetConnectOpts, mayEncrypt: boolean): Socket {
  if (mayEncrypt) return connect(address);
  const callback = (length: number): boolean => socket.push(Buffer.from(READ_BUFFER.subarray(0, length)));
  const socket: Socket = connect({ ...address, onread: { buffer: READ_BUFFER, callback } });
  return socket;
}

function tlsOptions(ssl: NonNullable<ParsedOptions['ssl']>): ConnectionOptions {
  if (typeof ssl === 'object') return ssl;
  return UNVERIFIED.includes(ssl) ? { rejectUnauthorized: false } : {};
}

/** Fails at the first write, and closes as a `net.Socket` does after an error. */
function failingSocket(error: Error): Duplex {
  const socket: Duplex = new Duplex({ emitClose: false, read() {}, write: (_chunk, _encoding, done) => done(error) });
  return socket.once('error', () => process.nextTick(() => socket.emit('close', true)));
}
