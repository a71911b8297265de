import { setImmediate } from 'node:timers/promises';
import { splitStatements, type Span } from '../sql/lexer.js';
import type { Source } from '../sql/source.js';
import type { Answer, Judge, Question } from './judge.js';
import { JudgedStatement } from './judged-statement.js';
import type { SessionState } from './session-state.js';
import { mayBeBatch } from './triage.js';

/** How long a batch of many statements may keep the event loop before others get a turn. */
const TURN_MS = 5;

/** Judges each statement of a text, under the state that those before it will have left. */
export class Batch {
  private readonly spans: readonly Span[];
  private readonly judged: JudgedStatement[] = [];

  constructor(
    private readonly judge: Judge,
    private readonly source: Source,
    public state: SessionState,
    private readonly database: string,
    private readonly parameterTypes: Question['parameterTypes'],
  ) {
    const { text } = source;
    this.spans =
      mayBeBatch(text) || !/^\s*[a-z(]/i.test(text) ? splitStatements(text) : [{ start: 0, end: text.length }];
  }

  run(): JudgedStatement[] | Promise<JudgedStatement[]> {
    const { spans, judged, database, parameterTypes } = this;
    const turnEnds = spans.length > 1 ? performance.now() + TURN_MS : Infinity;
    while (judged.length < spans.length) {
      const { start, end } = spans[judged.length]!;
      const text = this.source.text.slice(start, end);
      const answer = this.judge.answer({ text, database, names: this.state.names, parameterTypes });
      if (answer instanceof Promise) return answer.then((settled) => this.add(settled).run());
      this.add(answer);
      if (judged.length < spans.length && performance.now() > turnEnds) return setImmediate().then(() => this.run());
    }
    return judged;
  }

  private add(answer: Answer): this {
    this.judged.push(new JudgedStatement(this.source, this.spans[this.judged.length]!, answer));
    for (const effect of answer.ruling.verdict.effects) this.state = this.state.after(effect, true);
    return this;
  }
}
