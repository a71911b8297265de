import { Backend, buildMessage } from '../../wire/message-types.js';
import type { TapOptions } from '../tap.js';
import { baseClassOf, queueOf, type PgClient, type Submittable } from './internals.js';

/** SHOW takes no snapshot, so a transaction that has just begun can still set its isolation level. */
const PROBE = 'SHOW search_path; SHOW role; SHOW client_encoding; SHOW standard_conforming_strings';
const READY_HEADER = Buffer.from('Z\0\0\0\x05');

/**
 * Finds the moment at which a conversation can join a client's session, and what it has missed until then. A client
 * that ran statements before it was guarded is asked for the settings that they may have changed.
 */
export class SessionWatch {
  private readonly reported = new Map<string, string>();
  private readonly shown: Record<string, string> = {};
  private status = 'I';
  private probe: Submittable | undefined;
  private isProbeAnswered = false;
  private isBetweenMessages = false;

  constructor(private readonly client: PgClient) {
    client.connection.on('parameterStatus', this.onParameter).prependListener('readyForQuery', this.onReady);
  }

  /** Nothing is on its way, in either direction. */
  get canJoin(): boolean {
    const { hasExecuted, readyForQuery } = this.client;
    return readyForQuery === true && (!hasExecuted || (this.isProbeAnswered && this.isBetweenMessages));
  }

  /** Lets the client get on with the probe, but with none of the application's queries. */
  advance(pulse: () => void): void {
    const { client } = this;
    const queue = queueOf(client);
    if (!client.hasExecuted || (queue.length === 0 && !this.probe)) return pulse();
    const waiting = queue.splice(this.probe && queue[0] === this.probe ? 1 : 0);
    if (!this.probe) client.connection.stream.prependListener('data', this.onData);
    if (!this.probe || (this.isProbeAnswered && client.readyForQuery)) queue.push(this.newProbe());
    try {
      pulse();
    } finally {
      queue.push(...waiting);
    }
  }

  join(): NonNullable<TapOptions['login']> {
    const { connection } = this.client;
    connection.off('parameterStatus', this.onParameter).off('readyForQuery', this.onReady);
    connection.stream.off('data', this.onData);
    const { client_encoding, standard_conforming_strings, ...names } = this.shown;
    const statuses = Object.entries({
      ...Object.fromEntries(this.reported),
      ...(client_encoding && { client_encoding, standard_conforming_strings }),
    }).map(([name, value]) => buildMessage(Backend.ParameterStatus, Buffer.from(`${name}\0${value}\0`)));
    return {
      parameters: { ...this.client.getStartupConf(), ...names },
      answer: Buffer.concat([...statuses, buildMessage(Backend.ReadyForQuery, Buffer.from(this.status))]),
    };
  }

  private newProbe(): Submittable {
    const { Query } = baseClassOf(this.client);
    this.isProbeAnswered = false;
    // It fails in an aborted transaction, which leaves the settings of the login.
    return (this.probe = new Query(PROBE, (_error, results) => {
      this.isProbeAnswered = true;
      for (const { rows } of Array.isArray(results) ? (results as { rows: object[] }[]) : []) {
        Object.assign(this.shown, rows[0]);
      }
    }));
  }

  private readonly onParameter = (message: { parameterName: string; parameterValue: string }): void => {
    this.reported.set(message.parameterName, message.parameterValue);
  };

  private readonly onReady = ({ status }: { status: string }): void => {
    this.status = status;
  };

  /** Half a notification may follow the probe's answer. */
  private readonly onData = (chunk: Buffer): void => {
    const ending = chunk.subarray(-READY_HEADER.length - 1, -1);
    const isReady = ending.equals(READY_HEADER.subarray(READY_HEADER.length - ending.length));
    this.isBetweenMessages = isReady && this.client.connection.stream.readableLength === 0;
  };
}
