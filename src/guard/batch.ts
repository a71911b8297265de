import { setImmediate } from 'node:timers/promises';
import type { SessionState } from '../session/session-state.js';
import { eachStatement, type Span } from '../sql/lexer.js';
import type { Judge, Question } from '../verdicts/judge.js';
import type { Statement } from '../verdicts/statement.js';
import { mayBeBatch } from '../verdicts/triage.js';

/** How long a batch of many statements may keep the event loop before others get a turn. */
const TURN_MS = 5;

/** Judges each statement of a text, under the state that those before it will have left. */
export class Batch {
  private readonly spans: Iterator<Span, undefined>;
  private readonly judged: Statement[] = [];

  constructor(
    private readonly judge: Judge,
    private readonly asked: Omit<Question, 'span' | 'names'>,
    public state: SessionState,
  ) {
    const { text } = asked.source;
    const isOne = !mayBeBatch(text) && /^\s*[a-z(]/i.test(text);
    this.spans = isOne ? [{ start: 0, end: text.length }].values() : eachStatement(text);
  }

  run(): Statement[] | Promise<Statement[]> {
    const { source, parameterTypes, reading, mayRepeat, headStart } = this.asked;
    let turnEnds: number | undefined;
    for (let span = this.spans.next().value; span; span = this.spans.next().value) {
      const { names } = this.state;
      const statement = this.judge.judge({ source, span, names, parameterTypes, reading, mayRepeat, headStart });
      if (statement instanceof Promise) return statement.then((settled) => this.add(settled).run());
      this.add(statement);
      if (span.end === source.text.length) break;
      const now = performance.now();
      if (now > (turnEnds ??= now + TURN_MS)) return setImmediate().then(() => this.run());
    }
    return this.judged;
  }

  private add(statement: Statement): this {
    this.judged.push(statement);
    for (const effect of statement.verdict.effects) this.state = this.state.after(effect, true);
    return this;
  }
}
