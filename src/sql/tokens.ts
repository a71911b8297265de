import { tokenize, type Span, type Token } from './lexer.js';

/** A statement's tokens, for finding what the parse tree gives no position for. Indexes count tokens. */
export class Tokens {
  readonly list: readonly Token[];
  readonly comments: readonly Token[];
  private readonly partners = new Map<number, number>();

  constructor(readonly text: string) {
    const all = tokenize(text);
    this.comments = all.filter((token) => token.kind === 'comment');
    this.list = this.comments.length === 0 ? all : all.filter((token) => token.kind !== 'comment');
    const open: number[] = [];
    this.list.forEach(({ value }, index) => {
      if (value === '(' || value === '[') open.push(index);
      const partner = value === ')' || value === ']' ? open.pop() : undefined;
      if (partner !== undefined) this.partners.set(partner, index).set(index, partner);
    });
  }

  value(index: number): string {
    return this.list[index]?.value ?? '';
  }

  /** The value, unless the token is a name that only looks like a keyword, as in `t.limit` or `AS order`. */
  keyword(index: number): string {
    const previous = this.value(index - 1);
    return this.list[index]?.kind === 'word' && (previous === '.' || previous === 'as') ? '' : this.value(index);
  }

  /** The bracket that matches this one; for any other token, itself. */
  partner(index: number): number {
    return this.partners.get(index) ?? index;
  }

  /** The token after this one, or after the bracketed group that it opens. */
  after(index: number): number {
    return Math.max(index, this.partner(index)) + 1;
  }

  /** The token before this one, or before the bracketed group that it closes. */
  before(index: number): number {
    return Math.min(index, this.partner(index)) - 1;
  }

  /** The first token that ends after this offset. */
  indexAt(offset: number): number {
    let [low, high] = [0, this.list.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.list[middle]!.end > offset) high = middle;
      else low = middle + 1;
    }
    return low;
  }

  startOf(index: number): number {
    return this.list[index]?.start ?? this.text.length;
  }

  endOf(index: number): number {
    return this.list[index]?.end ?? this.text.length;
  }

  /** From token `first` up to, and without, token `next`. */
  span(first: number, next: number): Span {
    return { start: this.startOf(first), end: next > first ? this.endOf(next - 1) : this.startOf(first) };
  }
}
