/** The parts of `pg` 8 and `pg-pool` 3 that the middleware relies on, beyond their published types. */
import type { EventEmitter } from 'node:events';
import type { Duplex } from 'node:stream';
import type { GUARDED } from '../middleware.js';

export type Method = (this: unknown, ...args: unknown[]) => unknown;

/** A `Query`, a `Cursor`, a `QueryStream` or the like. */
export interface Submittable {
  name?: string;
  text?: string;
  submit: (this: Submittable, connection: PgConnection) => unknown;
  handleError?: (this: Submittable, error: unknown, connection: PgConnection) => unknown;
}

export interface PgConnection extends EventEmitter {
  readonly stream: Duplex;
  readonly parsedStatements: Record<string, string | undefined>;
  query: Method;
  parse: Method;
  execute: Method;
  close(what: { type: 'S'; name: string }): void;
}

export interface ConnectionParameters {
  user: string;
  database: string;
  host: string;
  port: number;
  options?: string;
  ssl?: unknown;
  sslnegotiation?: string;
  application_name?: string;
  query_timeout?: unknown;
  replication?: unknown;
}

export interface PgClient extends EventEmitter {
  [GUARDED]?: unknown;
  readonly connection: PgConnection;
  readonly connectionParameters: ConnectionParameters;
  readonly password: unknown;
  readonly enableChannelBinding?: boolean;
  readonly readyForQuery?: boolean;
  readonly hasExecuted?: boolean;
  readonly _connected: boolean;
  readonly _ended?: boolean;
  /** Older releases have only `queryQueue`, which newer ones deprecate. */
  readonly _queryQueue?: Submittable[];
  readonly queryQueue: Submittable[];
  _pulseQueryQueue: () => void;
  getStartupConf(): Record<string, string>;
  connect: Method;
  query: Method;
  end(): Promise<void>;
}

export interface PgClientClass {
  new (config: object): PgClient;
  readonly prototype: PgClient;
  readonly Query: new (text: string, callback: (error: unknown, results?: unknown) => void) => Submittable;
}

export interface PgPool extends EventEmitter {
  [GUARDED]?: unknown;
  Client: PgClientClass;
  readonly options: object;
  readonly _clients: PgClient[];
  connect: Method;
  query: Method;
  end: Method;
}

const hasMethods = (value: unknown, ...names: string[]): boolean =>
  names.every((name) => typeof (value as Record<string, unknown> | null | undefined)?.[name] === 'function');

/** True of a client and of its prototype alike. */
export const isClient = (value: unknown): value is PgClient => hasMethods(value, '_pulseQueryQueue', 'getStartupConf');

export const isNativeClient = (value: unknown): boolean => hasMethods(value, '_pulseQueryQueue') && !isClient(value);

export const isPool = (value: unknown): value is PgPool => hasMethods(value, 'newClient', 'connect', 'query', 'end');

export const queueOf = (client: PgClient): Submittable[] => client._queryQueue ?? client.queryQueue;

/** `pg`'s own class, since a subclass may take other arguments. */
export function baseClassOf(client: PgClient): PgClientClass {
  let prototype = Object.getPrototypeOf(client) as object;
  while (isClient(Object.getPrototypeOf(prototype))) prototype = Object.getPrototypeOf(prototype) as object;
  return prototype.constructor as PgClientClass;
}

/** Keeps what we add out of sight of `console.log` and of a test's deep comparison. */
export function defineHidden<Target extends object, Key extends keyof Target>(
  target: Target,
  key: Key,
  value: Target[Key],
): void {
  Object.defineProperty(target, key, { value, writable: true, configurable: true, enumerable: false });
}

export const NATIVE_CANNOT_BE_GUARDED =
  'pg-native cannot be guarded, since libpq owns its socket; use the JavaScript client of pg, or `orderguard proxy`';
