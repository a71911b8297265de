/**
 * ORMs send IN lists of thousands of values, whose tree would take seconds and hundreds of megabytes to build. A proof
 * needs only their number, so all but the first of a run are replaced by one parameter whose own number tells it.
 */
import { Scanner, type TokenKind } from './scanner.js';

const MIN_VALUES = 100;
/** Far beyond the 65,535 parameters that a statement can have. */
const FIRST_STAND_IN = 1_000_000_000;

/** How many values a parameter stands for. */
export const valuesBehind = (parameter: number | undefined): number =>
  parameter !== undefined && parameter > FIRST_STAND_IN ? parameter - FIRST_STAND_IN : 1;

/** Neighbours in a list that have the same cast, or none. `start` and `end` enclose all values but the first. */
interface Run {
  readonly cast: string;
  readonly start: number;
  end: number;
  count: number;
}

/** Moves no offset, and does not change the fingerprint. */
export function shortenLongLists(text: string): string {
  if (text.length < 2 * MIN_VALUES) return text;
  let result = '';
  let copied = 0;
  for (const { start, end, count } of new ListReader(text).longRuns()) {
    result += text.slice(copied, start) + `$${FIRST_STAND_IN + count}`.padStart(end - start);
    copied = end;
  }
  return result + text.slice(copied);
}

class ListReader {
  private readonly scanner: Scanner;
  private kind: TokenKind | undefined;
  private readonly runs: Run[] = [];

  constructor(private readonly text: string) {
    this.scanner = new Scanner(text);
    this.kind = this.scanner.next();
  }

  longRuns(): Run[] {
    while (this.kind) {
      const bracket = this.is('in') ? '(' : this.is('array') ? '[' : undefined;
      this.advance();
      if (bracket && this.take(bracket)) this.readList();
    }
    return this.runs;
  }

  /** As far as its items are plain values. */
  private readList(): void {
    let run: Run | undefined;
    for (let hasNext = true; hasNext;) {
      const end = this.takeValue();
      const cast = end === undefined ? undefined : this.takeCast();
      if (end === undefined || cast === undefined) return;
      const commaEnd = this.scanner.end;
      hasNext = this.take(',');
      if (!hasNext && !this.is(')') && !this.is(']')) return;
      if (run?.cast !== cast) {
        run = { cast, start: commaEnd, end: commaEnd, count: 0 };
        continue;
      }
      run.end = end;
      if (++run.count === MIN_VALUES) this.runs.push(run);
    }
  }

  /** Returns where it ends. */
  private takeValue(): number | undefined {
    const isSigned = this.take('-');
    const { kind } = this;
    const { end } = this.scanner;
    const isValue = kind === 'number' || (!isSigned && (kind === 'string' || kind === 'parameter' || this.is('null')));
    if (!isValue) return undefined;
    this.advance();
    return end;
  }

  /** Returns the type as it is written, or undefined for more than a plain name. */
  private takeCast(): string | undefined {
    if (!this.take('::')) return '';
    const { start } = this.scanner;
    while (this.kind === 'word' || this.kind === 'quoted-name') {
      const { end } = this.scanner;
      this.advance();
      if (!this.take('.')) return this.text.slice(start, end);
    }
    return undefined;
  }

  private is(token: string): boolean {
    const { start, end } = this.scanner;
    return (
      this.kind !== undefined && end - start === token.length && this.text.slice(start, end).toLowerCase() === token
    );
  }

  private take(token: string): boolean {
    const isThere = this.is(token);
    if (isThere) this.advance();
    return isThere;
  }

  private advance(): void {
    this.kind = this.scanner.next();
  }
}
