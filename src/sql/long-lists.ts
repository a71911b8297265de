/**
 * ORMs send IN lists of thousands of values, whose tree would take seconds and hundreds of megabytes to build. A proof
 * needs only their number, so all but the first are replaced by one parameter whose own number tells it.
 */
import { Scanner, type TokenKind } from './scanner.js';

const MIN_VALUES = 100;
/** Far beyond the 65,535 parameters that a statement can have. */
const FIRST_STAND_IN = 1_000_000_000;

/** How many values a parameter stands for. */
export const valuesBehind = (parameter: number | undefined): number =>
  parameter !== undefined && parameter > FIRST_STAND_IN ? parameter - FIRST_STAND_IN : 1;

/** Moves no offset, and does not change the fingerprint. */
export function shortenLongLists(text: string): string {
  if (text.length < 2 * MIN_VALUES) return text;
  const scanner = new Scanner(text);
  const isValue = (kind: TokenKind | undefined): boolean =>
    kind === 'number' || kind === 'string' || kind === 'parameter';
  const nextIs = (symbol: string): boolean => scanner.next() === 'symbol' && text[scanner.start] === symbol;
  let result = '';
  let copied = 0;
  for (let kind = scanner.next(); kind; kind = scanner.next()) {
    const word =
      kind === 'word' && scanner.end - scanner.start <= 5 ? text.slice(scanner.start, scanner.end).toLowerCase() : '';
    if (
      (word !== 'in' && word !== 'array') ||
      !nextIs(word === 'in' ? '(' : '[') ||
      !isValue(scanner.next()) ||
      !nextIs(',')
    )
      continue;

    const start = scanner.end;
    let count = 0;
    while (isValue(scanner.next())) {
      count++;
      if (!nextIs(',')) break;
    }
    if (count < MIN_VALUES || text[scanner.start] !== (word === 'in' ? ')' : ']')) continue;
    result += text.slice(copied, start) + `$${FIRST_STAND_IN + count}`.padStart(scanner.start - start);
    copied = scanner.start;
  }
  return result + text.slice(copied);
}
