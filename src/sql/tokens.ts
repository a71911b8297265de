import { tokenize, type Span, type Token } from './lexer.js';

interface Scanned {
  readonly list: readonly Token[];
  readonly comments: readonly Token[];
  readonly partners: ReadonlyMap<number, number>;
}

function scan(text: string): Scanned {
  const list: Token[] = [];
  const comments: Token[] = [];
  const partners = new Map<number, number>();
  const open: number[] = [];
  for (const token of tokenize(text)) {
    const { kind, value } = token;
    const index = (kind === 'comment' ? comments : list).push(token) - 1;
    if (kind !== 'symbol') continue;
    if (value === '(' || value === '[') open.push(index);
    const partner = value === ')' || value === ']' ? open.pop() : undefined;
    if (partner !== undefined) partners.set(partner, index).set(index, partner);
  }
  return { list, comments, partners };
}

/** A statement's tokens, for finding what the parse tree gives no position for. Indexes count tokens. */
export class Tokens {
  /** Made when first needed, which for a statement without a finding is mostly never. */
  private scanned: Scanned | undefined;

  constructor(readonly text: string) {}

  get list(): readonly Token[] {
    return (this.scanned ??= scan(this.text)).list;
  }

  get comments(): readonly Token[] {
    return this.scanned || /--|\/\*/.test(this.text) ? (this.scanned ??= scan(this.text)).comments : [];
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
    return (this.scanned ??= scan(this.text)).partners.get(index) ?? index;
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
