/**
 * ORMs send IN and VALUES lists of thousands of items, whose tree would take seconds and hundreds of megabytes to build.
 * A proof needs only their number, so all but the first of a run become one item, with a parameter whose number tells it.
 */
import { Scanner, type TokenKind } from './scanner.js';
import { fieldsOf, withoutCasts, type Node } from './tree.js';

const MIN_VALUES = 100;
const OPENS_A_LIST = /(?:in|values|array)\s*[([/-]/i;
/** Far beyond the 65,535 parameters that a statement can have. */
const FIRST_STAND_IN = 1_000_000_000;

/** How many items a parameter stands for. */
export const valuesBehind = (parameter: number | undefined): number =>
  parameter !== undefined && parameter > FIRST_STAND_IN ? parameter - FIRST_STAND_IN : 1;

/** The length of a list of values or rows, as it was written. */
export function countItems(items: readonly Node[]): number {
  const firstValue = (item: Node): Node | undefined => withoutCasts((item.List?.items ?? fieldsOf(item))[0]);
  return items.reduce((sum, item) => sum + valuesBehind(firstValue(item)?.ParamRef?.number), 0);
}

/** A value, or a row of values. */
interface Item {
  /** What is left of it without its values: brackets, commas and casts. */
  readonly outline: string;
  readonly firstValueEnd: number;
}

/** Neighbours with one outline. It starts behind the first of them, and ends with the first value of the last. */
interface Run {
  readonly outline: string;
  readonly start: number;
  end: number;
  count: number;
}

/** Moves no offset, and does not change the fingerprint. */
export function shortenLongLists(text: string): string {
  if (text.length < 2 * MIN_VALUES || !OPENS_A_LIST.test(text)) return text;
  let result = '';
  let copied = 0;
  for (const { outline, start, end, count } of new ListReader(text).longRuns()) {
    const standIn = `${outline.startsWith('(') ? '(' : ''}$${FIRST_STAND_IN + count}`;
    result += text.slice(copied, start) + standIn.padStart(end - start);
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
      const isValues = this.is('values');
      const bracket = this.is('in') ? '(' : this.is('array') ? '[' : undefined;
      this.advance();
      if (isValues ? this.is('(') : bracket && this.take(bracket)) this.readList(isValues);
    }
    return this.runs;
  }

  /** As far as its items are plain. Only those of VALUES have no bracket around them all. */
  private readList(isOpenEnded: boolean): void {
    let run: Run | undefined;
    for (let hasNext = true; hasNext;) {
      const item = this.is('(') ? this.takeRow() : isOpenEnded ? undefined : this.takeScalar();
      if (!item) return;
      const commaEnd = this.scanner.end;
      hasNext = this.take(',');
      if (!hasNext && !isOpenEnded && !this.is(')') && !this.is(']')) return;
      if (run?.outline !== item.outline) {
        run = { outline: item.outline, start: commaEnd, end: commaEnd, count: 0 };
        continue;
      }
      run.end = item.firstValueEnd;
      if (++run.count === MIN_VALUES) this.runs.push(run);
    }
  }

  private takeRow(): Item | undefined {
    this.advance();
    const first = this.takeScalar();
    let outline = `(${first?.outline}`;
    while (first && this.take(',')) {
      const next = this.takeScalar();
      if (!next) return undefined;
      outline += `,${next.outline}`;
    }
    return first && this.take(')') ? { outline, firstValueEnd: first.firstValueEnd } : undefined;
  }

  private takeScalar(): Item | undefined {
    const firstValueEnd = this.takeValue();
    const outline = firstValueEnd === undefined ? undefined : this.takeCast();
    return outline === undefined ? undefined : { outline, firstValueEnd: firstValueEnd! };
  }

  /** Returns where it ends. */
  private takeValue(): number | undefined {
    const isSigned = this.take('-');
    const { kind } = this;
    const { end } = this.scanner;
    const isConstant = kind === 'word' && (this.is('null') || this.is('true') || this.is('false'));
    if (kind !== 'number' && (isSigned || !(kind === 'string' || kind === 'parameter' || isConstant))) return undefined;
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
