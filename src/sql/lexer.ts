import { Scanner, type TokenKind } from './scanner.js';

export interface Span {
  readonly start: number;
  readonly end: number;
}

export interface Token extends Span {
  readonly kind: TokenKind;
  /** The token's text; a word's is in lower case, so that it compares with a keyword. */
  readonly value: string;
}

/** The server folds only ASCII letters, and anything else here may be a byte of a longer character. */
export const foldCase = (word: string): string =>
  /[\x80-\uffff]/.test(word) ? word.replace(/[A-Z]+/g, (letters) => letters.toLowerCase()) : word.toLowerCase();

/** Every token, comments included. Never throws: what is not SQL comes back as symbols. */
export function tokenize(text: string): Token[] {
  const scanner = new Scanner(text);
  const tokens: Token[] = [];
  for (let kind = scanner.next(); kind; kind = scanner.next()) {
    const value = text.slice(scanner.start, scanner.end);
    tokens.push({ kind, start: scanner.start, end: scanner.end, value: kind === 'word' ? foldCase(value) : value });
  }
  return tokens;
}

/** A comment after the semicolon speaks of the statement before it, if nothing else follows on that line. */
const TRAILING_COMMENT = /[ \t]*(?:--[^\n\r]*|\/\*(?:(?!\/\*|\*\/)[^\n\r]){0,2000}\*\/(?=[ \t]*[\n\r]))/y;

/**
 * The statements that the server would run, one span each, with their comments and their semicolon.
 * A semicolon inside parentheses (CREATE RULE) or BEGIN ATOMIC ... END does not end a statement.
 */
export const splitStatements = (text: string): Span[] => [...eachStatement(text)];

export function* eachStatement(text: string): Generator<Span, undefined> {
  const scanner = new Scanner(text);
  // Held back until another begins, since the last takes the rest of the text.
  let ended: Span | undefined;
  let start = 0;
  let firstWord: string | undefined;
  let previousWord = '';
  let parentheses = 0;
  let blocks = 0;

  for (let kind = scanner.next(); kind; kind = scanner.next()) {
    if (kind === 'comment' && scanner.isComplete) continue;
    const symbol = kind === 'symbol' ? text[scanner.start] : undefined;
    if (symbol === ';' && parentheses <= 0 && blocks === 0) {
      TRAILING_COMMENT.lastIndex = scanner.end;
      if (firstWord !== undefined) {
        if (TRAILING_COMMENT.test(text)) scanner.end = TRAILING_COMMENT.lastIndex;
        ended = { start, end: scanner.end };
      }
      [start, firstWord, parentheses] = [scanner.end, undefined, 0];
      continue;
    }
    if (ended) yield ended;
    ended = undefined;
    firstWord ??= text.slice(scanner.start, scanner.end).toLowerCase();
    if (symbol === '(') parentheses++;
    if (symbol === ')') parentheses--;
    if (firstWord !== 'create' || parentheses > 0) continue;

    const word = text.slice(scanner.start, scanner.end).toLowerCase();
    const isLabel = previousWord === '.' || previousWord === 'as';
    if (word === 'atomic' && previousWord === 'begin') blocks++;
    else if (blocks > 0 && !isLabel) blocks += word === 'case' ? 1 : word === 'end' ? -1 : 0;
    previousWord = word;
  }

  if (ended || firstWord !== undefined) yield { start: ended?.start ?? start, end: text.length };
}
