import { isIPv6 } from 'node:net';
import { readTlsPolicy, type TlsPolicy } from './tls-policy.js';
import { badUrl, readUrl } from './url.js';

export interface Endpoint {
  /** A name, an IP address, or the folder of a Unix socket. */
  readonly host: string;
  readonly port: number;
}

/** Where the server is and how to reach it, with the meanings that libpq gives a URL. */
export interface Upstream {
  /** Tried in turn. */
  readonly endpoints: readonly Endpoint[];
  readonly inRandomOrder: boolean;
  /** For each endpoint. 0 means no limit. */
  readonly connectTimeoutMs: number;
  readonly tls: TlsPolicy;
  readonly user: string | undefined;
  readonly password: string | undefined;
  readonly database: string | undefined;
  /** The URL's parameters that say nothing of the way to the server, such as `options` or Prisma's `schema`. */
  readonly sessionParameters: ReadonlyMap<string, string>;
}

const DEFAULT_PORT = 5432;
const DEFAULT_CONNECT_SECONDS = 10;

const VARIABLES: Readonly<Record<string, string>> = {
  host: 'PGHOST',
  port: 'PGPORT',
  user: 'PGUSER',
  password: 'PGPASSWORD',
  dbname: 'PGDATABASE',
  connect_timeout: 'PGCONNECT_TIMEOUT',
  load_balance_hosts: 'PGLOADBALANCEHOSTS',
  target_session_attrs: 'PGTARGETSESSIONATTRS',
  channel_binding: 'PGCHANNELBINDING',
  sslmode: 'PGSSLMODE',
  sslnegotiation: 'PGSSLNEGOTIATION',
  sslrootcert: 'PGSSLROOTCERT',
  sslcrl: 'PGSSLCRL',
  sslcert: 'PGSSLCERT',
  sslkey: 'PGSSLKEY',
  sslsni: 'PGSSLSNI',
};

/** What the URL leaves out comes from libpq's PG* variables. Throws a `SetupError`, which never shows the password. */
export function parseUpstream(url: string, env: NodeJS.ProcessEnv = process.env): Upstream {
  const fromUrl = readUrl(url);
  const keywords = new Map(fromUrl);
  for (const [key, variable] of Object.entries(VARIABLES)) {
    const value = env[variable];
    const isGiven = keywords.has(key) || (key === 'sslmode' && keywords.has('ssl'));
    if (value && !isGiven) keywords.set(key, value);
  }
  for (const key of ['hostaddr', 'service'].filter((key) => keywords.has(key))) {
    throw badUrl(`${key} is not supported; name the host in the URL`);
  }
  const endpoints = readEndpoints(keywords.get('host') ?? '', keywords.get('port') ?? '');
  if (endpoints.length > 1 && (keywords.get('target_session_attrs') ?? 'any') !== 'any') {
    throw badUrl('target_session_attrs is not supported; list only the hosts that clients may use');
  }
  return {
    endpoints,
    inRandomOrder: keywords.get('load_balance_hosts') === 'random',
    connectTimeoutMs: readConnectTimeout(keywords.get('connect_timeout')),
    tls: readTlsPolicy(keywords),
    user: keywords.get('user'),
    password: keywords.get('password'),
    database: keywords.get('dbname'),
    sessionParameters: new Map([...fromUrl].filter(([key]) => !(key in VARIABLES) && !key.startsWith('ssl'))),
  };
}

function readEndpoints(hostList: string, portList: string): Endpoint[] {
  const hosts = hostList.split(',');
  const ports = portList.split(',');
  if (ports.length !== 1 && ports.length !== hosts.length) throw badUrl('give one port, or one for each host');
  return hosts.map((host, index) => {
    const port = Number(ports[ports.length === 1 ? 0 : index] || DEFAULT_PORT);
    if (!Number.isInteger(port) || port < 1 || port > 65_535) throw badUrl('a port must be from 1 to 65535');
    return { host: host || 'localhost', port };
  });
}

function readConnectTimeout(seconds: string | undefined): number {
  if (seconds === undefined) return DEFAULT_CONNECT_SECONDS * 1000;
  if (!/^-?\d{1,6}$/.test(seconds)) throw badUrl('connect_timeout must be a whole number of seconds');
  return Math.max(0, Number(seconds)) * 1000;
}

export const isUnixSocket = ({ host }: Endpoint): boolean => host.startsWith('/');

/** `host:port`, or the socket's path. */
export function describeEndpoint(endpoint: Endpoint): string {
  const { host, port } = endpoint;
  if (isUnixSocket(endpoint)) return `${host}/.s.PGSQL.${port}`;
  return isIPv6(host) ? `[${host}]:${port}` : `${host}:${port}`;
}

/** The upstream's user, database and session parameters, in a URL that leads to `endpoint`. */
export function urlThrough(endpoint: Endpoint, upstream: Upstream, { withPassword = false } = {}): string {
  const { user = '', password, database = '', sessionParameters } = upstream;
  const secret = withPassword && password ? `:${encodeURIComponent(password)}` : '';
  const credentials = user || secret ? `${encodeURIComponent(user)}${secret}@` : '';
  const address = isUnixSocket(endpoint)
    ? `${encodeURIComponent(endpoint.host)}:${endpoint.port}`
    : describeEndpoint(endpoint);
  const query = [...sessionParameters].map((pair) => pair.map(encodeURIComponent).join('=')).join('&');
  return `postgres://${credentials}${address}/${encodeURIComponent(database)}${query && `?${query}`}`;
}
