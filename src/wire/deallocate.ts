/** SQL's DEALLOCATE also ends a statement that a Parse message made, and its command tag does not say which. */
import { foldCase } from '../sql/lexer.js';
import { Scanner } from '../sql/scanner.js';
import { NAME_BYTES } from './frontend-messages.js';

const MAX_PREPARED_DEALLOCATE_BYTES = 1024;

/** A test of a Parse message's text that turns most statements away by their first letters. */
export function mayDeallocate(sql: Buffer): boolean {
  if (sql.length > MAX_PREPARED_DEALLOCATE_BYTES) return false;
  const first = String.fromCharCode((sql[0] ?? 0) | 0x20);
  return (first === 'd' || first < 'a') && /deallocate/i.test(sql.toString('latin1'));
}

/** The names that the statements in `sql` deallocate one by one, in order. */
export function* deallocatedNames(sql: Buffer): Generator<string, undefined> {
  const text = sql.toString('latin1');
  const scanner = new Scanner(text);
  let isStatementStart = true;
  let isDeallocate = false;
  let last = '';
  for (let kind = scanner.next(); ; kind = scanner.next()) {
    if (kind === 'comment') continue;
    const token = kind ? text.slice(scanner.start, scanner.end) : ';';
    if (token === ';' && isDeallocate && foldCase(last) !== 'all') yield unquote(last).slice(0, NAME_BYTES);
    if (!kind) return;
    if (isStatementStart || token === ';') isDeallocate = foldCase(token) === 'deallocate';
    isStatementStart = token === ';';
    last = token;
  }
}

const unquote = (name: string): string =>
  name.startsWith('"') ? name.slice(1, -1).replaceAll('""', '"') : foldCase(name);
