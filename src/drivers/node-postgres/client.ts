import type { Decision } from '../../guard/contract.js';
import { Call, type Sender } from '../call-memory.js';
import { GUARDED, type Scope } from '../middleware.js';
import { Tap } from '../tap.js';
import { holdForAwaiters, notingCalls, takeSender } from './calls.js';
import { defineHidden, queueOf, type PgClient, type PgConnection, type Submittable } from './internals.js';
import { SessionWatch } from './session.js';

const FOLLOWED = Symbol('followed');

interface FollowedQuery extends Submittable {
  [FOLLOWED]?: {
    readonly link: ClientLink;
    readonly sender: Sender | undefined;
    readonly submit: Submittable['submit'];
  };
}

/** One function for all queries: V8 puts a closure that is assigned to a property, and all it holds, into old space. */
function submitFollowed(this: FollowedQuery, connection: PgConnection): unknown {
  const { link, sender, submit } = this[FOLLOWED]!;
  link.submitting(this, sender);
  return submit.call(this, connection);
}

function explainErrors(query: Submittable, call: Call): void {
  const { handleError } = query;
  query.handleError = (error, connection) => {
    call.explain(error);
    return handleError?.call(query, error, connection);
  };
}

/** One guarded client. Its socket is tapped once the login and TLS are done, before its next query goes out. */
export class ClientLink {
  private watch: SessionWatch | undefined;
  /** Of the query that was last submitted. */
  private sender: Sender | undefined = undefined;
  /** One for each Query, Parse and Execute that the conversation has yet to read. */
  private readonly senders: (Sender | undefined)[] = [];
  private asking: Sender | undefined = undefined;
  private pulsesDue = 0;
  /** Statements that were prepared before the guard came. */
  private unjudged = new Set<string>();

  constructor(
    private readonly client: PgClient,
    readonly scope: Scope,
  ) {
    this.watch = new SessionWatch(client);
    const pulse = client._pulseQueryQueue.bind(client);
    defineHidden(client, GUARDED, this);
    defineHidden(client, '_pulseQueryQueue', () => this.beforeSubmit(pulse));
    for (const query of queueOf(client)) this.follow(query, undefined);
  }

  /** `query` ends by calling this with the new query last in the queue, and so does each ReadyForQuery without one. */
  private beforeSubmit(pulse: () => void): void {
    const sender = takeSender();
    const newest = sender && queueOf(this.client).at(-1);
    if (newest) this.follow(newest, sender);
    // A query that `onFinding` sends from inside another's submission would overtake it in a pipeline.
    if (this.pulsesDue++ > 0) return;
    try {
      for (; this.pulsesDue > 0; this.pulsesDue--) {
        if (this.watch?.canJoin) this.join(this.watch);
        if (this.watch) this.watch.advance(pulse);
        else pulse();
      }
    } finally {
      this.pulsesDue = 0;
    }
  }

  private follow(query: FollowedQuery, sender: Sender | undefined): void {
    query[FOLLOWED] = { link: this, sender, submit: query[FOLLOWED]?.submit ?? query.submit };
    query.submit = submitFollowed;
    if (sender instanceof Call) explainErrors(query, sender);
  }

  /** The query is about to write its messages. */
  submitting(query: Submittable, sender: Sender | undefined): void {
    const { connection } = this.client;
    this.sender = sender;
    if (this.unjudged.size > 0) this.prepareAgain(query, connection);
    if (sender instanceof Call) holdForAwaiters(connection.stream);
  }

  private prepareAgain(query: Submittable, connection: PgConnection): void {
    const { name } = query;
    if (name === undefined || !this.unjudged.has(name)) return;
    const text = connection.parsedStatements[name];
    // `pg` refuses another text under the same name.
    if (query.text && query.text !== text) return;
    query.text = text;
    this.unjudged.delete(name);
    delete connection.parsedStatements[name];
    connection.close({ type: 'S', name });
  }

  private join(watch: SessionWatch): void {
    const { connection } = this.client;
    this.watch = undefined;
    this.unjudged = new Set(Object.keys(connection.parsedStatements));
    const { conversation } = new Tap(connection.stream, {
      guard: this.scope.guard,
      login: watch.join(),
      hooks: {
        callerOf: (_message, decision) => this.nextSender(decision),
        decided: (decision) => this.asking?.learn(decision.isNotable),
      },
    });
    // A replication connection is relayed unread.
    if (!conversation.isIdle && this.client.connectionParameters.replication) return;

    const { senders } = this;
    for (const method of ['query', 'parse', 'execute'] as const) {
      const send = connection[method];
      defineHidden(connection, method, (...args) => {
        senders.push(this.sender);
        try {
          return send.apply(connection, args);
        } catch (error) {
          senders.pop();
          throw error;
        }
      });
    }
  }

  private nextSender(decision: Decision | undefined): Sender | undefined {
    const sender = (this.asking = this.senders.shift());
    if (decision) sender?.learn(decision.isNotable);
    return sender;
  }
}

/** Nothing for a client that another copy of this package guards. */
export function linkOf(client: PgClient): ClientLink | undefined {
  const link = client[GUARDED];
  return link instanceof ClientLink ? link : undefined;
}

export function guardClient(client: PgClient, scope: Scope): void {
  if (client[GUARDED]) return;
  new ClientLink(client, scope);
  defineHidden(
    client,
    'query',
    notingCalls(client.query, () => scope.calls),
  );
}
