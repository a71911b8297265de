/** The parts of postgres.js 3.4 and 4 that the middleware relies on, beyond their published types. */
import type { Duplex } from 'node:stream';
import type { ConnectionOptions } from 'node:tls';

export type Method = (this: unknown, ...args: unknown[]) => unknown;

/** `sql.options`. Given back to `postgres`, they are taken as they are. */
export interface ParsedOptions {
  readonly host: readonly string[];
  readonly port: readonly number[];
  readonly path: string | false | undefined;
  readonly ssl: boolean | string | ConnectionOptions | null | undefined;
  readonly sslnegotiation?: string | null;
  readonly connect_timeout: number | null;
  readonly connection: Readonly<Record<string, unknown>>;
  readonly onnotice?: unknown;
  /** Version 3 passes no host and port. */
  readonly socket?: (options: ParsedOptions, host?: string | null, port?: number) => Duplex | Promise<Duplex>;
}

export interface Sql extends Method {
  readonly options: ParsedOptions;
  unsafe: Method;
  file: Method;
  end: Method;
  begin?: Method;
  savepoint?: Method;
  reserve?: Method;
}

export type Postgres = (...args: unknown[]) => Sql;

export interface Query {
  readonly strings: readonly string[];
  readonly args: readonly unknown[];
  readonly tagged: boolean;
  /** Set when it is given to a connection. */
  state: { readonly pid: number } | null;
  /** Its text by then: version 3 has `string`, and 4 has `built`. */
  readonly string?: string;
  readonly built?: { readonly text: string } | null;
  resolve: (result: unknown) => unknown;
  reject: (error: unknown) => unknown;
  then: (fulfilled?: unknown, rejected?: unknown) => unknown;
}

export const isQuery = (value: unknown): value is Query => value instanceof Promise && 'strings' in value;
