/**
 * PostgreSQL's lexical rules, without allocation. libpg-query's scanner costs more than a parse and gives up on a
 * broken text, so the hot path has its own; a property test holds the two together.
 */

export type TokenKind = 'word' | 'quoted-name' | 'string' | 'number' | 'parameter' | 'symbol' | 'comment';

const SPACE = 1;
const DIGIT = 2;
const LETTER = 4;
const OPERATOR = 8;
const DOLLAR_SIGN = 16;

const CLASSES = new Uint8Array(128);
for (const [characters, kind] of [
  [' \t\n\r\f\v', SPACE],
  ['0123456789', DIGIT],
  ['abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ_', LETTER],
  ['+-*/<>=~!@#%^&|`?', OPERATOR],
  ['$', DOLLAR_SIGN],
] as const) {
  for (const character of characters) CLASSES[character.charCodeAt(0)] = kind;
}

const code = (character: string): number => character.charCodeAt(0);
const QUOTE = code("'");
const DOUBLE_QUOTE = code('"');
const BACKSLASH = code('\\');
const DOT = code('.');
const COLON = code(':');
const MINUS = code('-');
const SLASH = code('/');
const STAR = code('*');
const AMPERSAND = code('&');

const NUMBER =
  /0x(?:_?[\da-f])+|0o(?:_?[0-7])+|0b(?:_?[01])+|(?:\d[\d_]*(?:\.(?!\.)[\d_]*)?|\.\d[\d_]*)(?:e[+-]?\d[\d_]*)?/iy;
const DOLLAR_QUOTE = /\$(?:[A-Za-z_\x80-\uffff][\w\x80-\uffff]*)?\$/y;
const LINE_END = /[\n\r]/g;
const COMMENT_MARK = /\/\*|\*\//g;

/** Walks over a text. Any code unit above 127 is a letter, so it reads decoded text and raw UTF-8 bytes alike. */
export class Scanner {
  start = 0;
  end = 0;
  /** False once a string, name or comment has run into the end of the text. */
  isComplete = true;

  /** `backslashEscapes` is for sessions with `standard_conforming_strings` off. */
  constructor(
    private readonly text: string,
    private readonly backslashEscapes = false,
  ) {}

  /** Moves to the next token, or returns undefined at the end. */
  next(): TokenKind | undefined {
    const start = (this.start = this.skip(this.end, SPACE));
    if (start >= this.text.length) return undefined;
    const kind = this.classAt(start);
    if (kind === LETTER) return this.word(start);
    if (kind === DIGIT) return this.number(start);
    if (kind === OPERATOR) return this.startsComment(start) ? this.comment(start) : this.operator(start);
    if (kind === DOLLAR_SIGN) return this.dollar(start);

    const first = this.text.charCodeAt(start);
    if (first === QUOTE) return this.string(start, this.backslashEscapes);
    if (first === DOUBLE_QUOTE) return this.quotedName(start);
    if (first === DOT && this.classAt(start + 1) === DIGIT) return this.number(start);
    const isPair = (first === COLON || first === DOT) && this.codeAt(start + 1) === first;
    return this.token('symbol', start + (isPair ? 2 : 1));
  }

  private token(kind: TokenKind, end: number): TokenKind {
    this.end = end;
    return kind;
  }

  private unterminated(kind: TokenKind): TokenKind {
    this.isComplete = false;
    return this.token(kind, this.text.length);
  }

  private codeAt(index: number): number {
    return index < this.text.length ? this.text.charCodeAt(index) : 0;
  }

  private classAt(index: number): number {
    const unit = this.codeAt(index);
    return unit > 127 ? LETTER : CLASSES[unit]!;
  }

  private skip(from: number, classes: number): number {
    let index = from;
    while (this.classAt(index) & classes) index++;
    return index;
  }

  private word(start: number): TokenKind {
    const end = this.skip(start + 1, LETTER | DIGIT | DOLLAR_SIGN);
    if (end > start + 1) return this.token('word', end);
    const prefix = this.text[start]!.toLowerCase();
    if (this.codeAt(end) === QUOTE && 'ebxn'.includes(prefix)) {
      return this.string(end, prefix === 'e' || (prefix === 'n' && this.backslashEscapes), 'bx'.includes(prefix));
    }
    if (prefix === 'u' && this.codeAt(end) === AMPERSAND) {
      if (this.codeAt(end + 1) === QUOTE) return this.string(end + 1, false);
      if (this.codeAt(end + 1) === DOUBLE_QUOTE) return this.quotedName(end + 1);
    }
    return this.token('word', end);
  }

  private number(start: number): TokenKind {
    const end = this.skip(start, DIGIT);
    if (this.codeAt(end) !== DOT && this.classAt(end) !== LETTER) return this.token('number', end);
    NUMBER.lastIndex = start;
    NUMBER.test(this.text);
    return this.token('number', NUMBER.lastIndex);
  }

  private string(quote: number, escapes: boolean, isBits = false): TokenKind {
    for (let index = quote + 1; index < this.text.length; index++) {
      const unit = this.text.charCodeAt(index);
      if (unit === BACKSLASH && escapes) index++;
      if (unit !== QUOTE) continue;
      const resumesAt = !isBits && this.codeAt(index + 1) === QUOTE ? index + 1 : this.continuation(index + 1);
      if (resumesAt === undefined) return this.token('string', index + 1);
      index = resumesAt;
    }
    return this.unterminated('string');
  }

  /** Two strings with a line break between them are one. Returns the second one's opening quote. */
  private continuation(from: number): number | undefined {
    let hasLineBreak = false;
    for (let index = from; ; index++) {
      if (this.codeAt(index) === MINUS && this.codeAt(index + 1) === MINUS) index = this.lineEnd(index);
      if (this.classAt(index) !== SPACE) return hasLineBreak && this.codeAt(index) === QUOTE ? index : undefined;
      hasLineBreak ||= this.text[index] === '\n' || this.text[index] === '\r';
    }
  }

  private quotedName(quote: number): TokenKind {
    for (let close = this.text.indexOf('"', quote + 1); close >= 0; close = this.text.indexOf('"', close + 2)) {
      if (this.codeAt(close + 1) !== DOUBLE_QUOTE) return this.token('quoted-name', close + 1);
    }
    return this.unterminated('quoted-name');
  }

  private dollar(start: number): TokenKind {
    if (this.classAt(start + 1) === DIGIT) return this.token('parameter', this.skip(start + 1, DIGIT));
    DOLLAR_QUOTE.lastIndex = start;
    const delimiter = DOLLAR_QUOTE.exec(this.text)?.[0];
    if (delimiter === undefined) return this.token('symbol', start + 1);
    const close = this.text.indexOf(delimiter, start + delimiter.length);
    return close < 0 ? this.unterminated('string') : this.token('string', close + delimiter.length);
  }

  private startsComment(index: number): boolean {
    const first = this.codeAt(index);
    return (
      (first === MINUS && this.codeAt(index + 1) === MINUS) || (first === SLASH && this.codeAt(index + 1) === STAR)
    );
  }

  private lineEnd(from: number): number {
    LINE_END.lastIndex = from;
    return LINE_END.test(this.text) ? LINE_END.lastIndex - 1 : this.text.length;
  }

  private comment(start: number): TokenKind {
    if (this.codeAt(start) === MINUS) return this.token('comment', this.lineEnd(start));
    COMMENT_MARK.lastIndex = start;
    for (let depth = 0; COMMENT_MARK.test(this.text);) {
      depth += this.codeAt(COMMENT_MARK.lastIndex - 1) === STAR ? 1 : -1;
      if (depth === 0) return this.token('comment', COMMENT_MARK.lastIndex);
    }
    return this.unterminated('comment');
  }

  private operator(start: number): TokenKind {
    // No operator is longer than a name, and the bound keeps a long run of signs from being read again and again.
    const limit = start + 64;
    let end = start + 1;
    while (end < limit && this.classAt(end) === OPERATOR && !this.startsComment(end)) end++;
    // `=-1` is `=` and `-1`, but `@-` is one operator.
    if (end > start + 1 && !/[~!@#%^&|`?]/.test(this.text.slice(start, end))) {
      while (end > start + 1 && '+-'.includes(this.text[end - 1]!)) end--;
    }
    return this.token('symbol', end);
  }
}
