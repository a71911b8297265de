import type { Span } from './lexer.js';
import { Scanner } from './scanner.js';

/**
 * A text with its literals and comments masked: the cache key of a verdict. Two texts of one shape have the same
 * tokens, and differ only inside the masked spans.
 */
export interface Shape {
  readonly key: string;
  /** The start and end of each masked span, one after the other. */
  readonly holes: readonly number[];
}

/** Cannot occur in SQL, so no text can imitate a hole. */
const HOLE = '\0';
const INTEGER_HOLE = `${HOLE}i`;
export const DIRECTIVE = 'orderguard-';

export function shapeOf(text: string): Shape {
  const scanner = new Scanner(text);
  const holes: number[] = [];
  let key = '';
  let copied = 0;
  let sinceFloat = Infinity;
  for (let kind = scanner.next(); kind; kind = scanner.next()) {
    if (kind !== 'comment') sinceFloat = isFloat(text, scanner) ? 0 : sinceFloat + 1;
    if (sinceFloat === 1 && kind !== 'comment' && text[scanner.start] !== '(') sinceFloat = Infinity;
    if (kind !== 'number' && kind !== 'string' && kind !== 'comment') continue;
    const { start, end } = scanner;
    if (!scanner.isComplete || (kind === 'comment' && text.slice(start, end).includes(DIRECTIVE))) continue;
    // The parser turns `float(24)` and `float(53)` into the names of two types, and leaves no literal to read.
    if (kind === 'number' && sinceFloat === 2) continue;
    // The kind of a literal decides how it parses, and a string's first character tells its kind.
    const hole = kind !== 'number' ? HOLE + text[start]! : isSmallInteger(text, start, end) ? INTEGER_HOLE : `${HOLE}#`;
    key += text.slice(copied, start) + hole;
    holes.push(start, end);
    copied = end;
  }
  return { key: key + text.slice(copied), holes };
}

const isFloat = (text: string, { start, end }: Span): boolean =>
  end - start === 5 && text.slice(start, end).toLowerCase() === 'float';

/** Whether the parser takes it for an `int4`, which alone can be a column's position. */
function isSmallInteger(text: string, start: number, end: number): boolean {
  let isPlain = end - start < 10;
  for (let index = start; isPlain && index < end; index++) isPlain = text[index]! >= '0' && text[index]! <= '9';
  if (isPlain) return true;
  const digits = text.slice(start, end).replaceAll('_', '');
  return /^(\d+|0[xob].*)$/i.test(digits) && Number(digits) < 2 ** 31;
}

/** The number of the first hole that ends after `offset`. */
export function holeAt(holes: readonly number[], offset: number): number {
  let [low, high] = [0, holes.length / 2];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (holes[middle * 2 + 1]! > offset) high = middle;
    else low = middle + 1;
  }
  return low;
}

/** Carries an offset at a token's edge from one text to another of the same shape. */
export function carryOffset(offset: number, from: readonly number[], to: readonly number[]): number {
  const previousEnd = holeAt(from, offset) * 2 - 1;
  return previousEnd < 0 ? offset : offset - from[previousEnd]! + to[previousEnd]!;
}

export function carrySpan(span: Span, from: readonly number[], to: readonly number[]): Span {
  return { start: carryOffset(span.start, from, to), end: carryOffset(span.end, from, to) };
}
