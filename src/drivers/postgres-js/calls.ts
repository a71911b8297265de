/** Notes the application's calls of `sql`, and of the `sql` of a transaction or a reserved connection. */
import { Call, Shape, type CallMemory, type Sender } from '../call-memory.js';
import type { Boundary } from '../stack.js';
import type { Dispatches } from './dispatches.js';
import { isQuery, type Method, type Query, type Sql } from './internals.js';

/** Fragments, identifiers and helpers are objects. */
const mayBeSql = (value: unknown): value is object => typeof value === 'object' && value !== null;

export class SqlCalls {
  /** Captured queries that may yet turn out to be fragments of another. */
  private readonly captured = new WeakMap<Query, Call>();
  /** Spares a template that is given only plain values the reading of its text. */
  private readonly quietTemplates = new WeakMap<object, Shape>();
  private readonly seenTemplates = new WeakSet<object>();

  constructor(
    private readonly memory: CallMemory,
    private readonly dispatches: Dispatches,
  ) {}

  wrap(sql: Sql): Sql {
    sql.unsafe = this.noting(sql.unsafe);
    sql.file = this.noting(sql.file);
    if (sql.begin) sql.begin = this.scoping(sql.begin);
    if (sql.savepoint) sql.savepoint = this.scoping(sql.savepoint);
    if (sql.reserve) sql.reserve = this.reserving(sql.reserve);

    const apply = (target: Sql, self: unknown, args: unknown[]): unknown => {
      const made = target.apply(self, args);
      if (!this.isQuietTemplate(args) && isQuery(made)) this.noteTemplate(made, apply);
      return made;
    };
    return new Proxy(sql, { apply });
  }

  /** `args` are a tag's: the template, and then its values. */
  private isQuietTemplate(args: readonly unknown[]): boolean {
    const shape = this.quietTemplates.get(args[0] as object);
    if (!shape || shape.isNotable || shape.isForgotten) return false;
    for (let index = 1; index < args.length; index++) if (mayBeSql(args[index])) return false;
    return true;
  }

  private noteTemplate(query: Query, boundary: Boundary): void {
    const sender = this.note(query, this.sketch(query), boundary);
    if (sender instanceof Shape && !query.args.some(mayBeSql)) this.quietTemplates.set(query.strings, sender);
    if ('origin' in query) this.restoreOrigin(query, boundary);
  }

  private note(query: Query, text: string, boundary: Boundary): Sender {
    const sender = this.memory.note(text, boundary);
    if (sender instanceof Call) {
      this.captured.set(query, sender);
      this.dispatches.follow(query, sender);
    }
    return sender;
  }

  /** Stands for a query's text, which postgres.js builds only later. */
  private sketch({ strings, args, tagged }: Query): string {
    let text = strings[0] ?? '';
    for (let index = 1; tagged && index < strings.length; index++) {
      text += this.sketchPart(args[index - 1]) + strings[index]!;
    }
    return text;
  }

  private sketchPart(part: unknown): string {
    if (!mayBeSql(part)) return '$';
    if (isQuery(part)) {
      const call = this.captured.get(part);
      // A fragment gets no verdict of its own.
      if (call && !call.shape.isNotable) call.learn(false);
      return this.sketch(part);
    }
    if (Array.isArray(part)) return isQuery(part[0]) ? part.map((item) => this.sketchPart(item)).join(' ') : '$';
    const { value, first, items } = part as { value?: unknown; first?: unknown; items?: unknown };
    switch ((part.constructor as { name?: string } | undefined)?.name) {
      case 'Identifier':
        return String(value);
      case 'Join':
        return Array.isArray(items) ? items.map((item) => this.sketchPart(item)).join(' ') : '$';
      case 'Builder':
        // A list of columns or of values, of which one may be safe where two are not.
        return Array.isArray(first) && first.length > 1 ? '($,$)' : '($)';
      default:
        return '$';
    }
  }

  /** Version 3 keeps four frames for each template, to add to its errors. Ours would push the application's out. */
  private restoreOrigin(query: Query, boundary: Boundary): void {
    if (this.seenTemplates.has(query.strings)) return;
    this.seenTemplates.add(query.strings);
    for (const key of Object.getOwnPropertySymbols(query)) {
      const origin: unknown = Reflect.get(query, key);
      if (origin instanceof Error) Error.captureStackTrace(origin, boundary);
    }
  }

  /** For `unsafe`, which is known by its text, and `file`, by its path. */
  private noting(original: Method): Method {
    const noted = (...args: unknown[]): unknown => {
      const query = original(...args);
      if (isQuery(query)) this.note(query, String(args[0]), noted);
      return query;
    };
    return noted;
  }

  private scoping(original: Method): Method {
    const scoped = (arg: unknown): unknown =>
      typeof arg === 'function' ? (sql: Sql) => (arg as Method)(this.wrap(sql)) : arg;
    // `savepoint` can also be a tag, whose values are not ours to touch.
    return (...args) => original(...(Array.isArray(args[0]) ? args : args.map(scoped)));
  }

  private reserving(original: Method): Method {
    return (...args) => {
      const reserving = original(...args) as Promise<Sql> & { cancel?: Method; signal?: Method };
      const wrapped = reserving.then((sql) => this.wrap(sql));
      const { cancel, signal } = reserving;
      if (!signal) return wrapped;
      return Object.assign(wrapped, { cancel, signal: (abort: unknown) => (signal(abort), wrapped) });
    };
  }
}
