import type { Tokens } from '../sql/tokens.js';
import { lastName, type Node } from '../sql/tree.js';
import type { Amount } from './plan.js';

const WIDE_INTEGERS = ['int4', 'int8'];

/** A LIMIT or OFFSET whose value can be read without evaluating SQL. */
export function amountOf(node: Node | undefined, tokens: Tokens): Amount | undefined {
  if (node?.TypeCast)
    return WIDE_INTEGERS.includes(lastName(node.TypeCast.typeName?.names))
      ? amountOf(node.TypeCast.arg, tokens)
      : undefined;
  if (node?.ParamRef) return { parameter: node.ParamRef.number ?? 0 };
  if (!node?.A_Const?.ival) return undefined;
  const { location = 0 } = node.A_Const;
  // FETCH FIRST ROW ONLY
  if (location < 0) return { fixed: 1 };
  const { kind, start, end } = tokens.list[tokens.indexAt(location)]!;
  return kind === 'number' ? { literal: { start, end } } : undefined;
}

/** As PostgreSQL reads an integer, hexadecimal and underscores included. NaN for anything else. */
export const readInteger = (text: string): number => (text.trim() === '' ? NaN : Number(text.replaceAll('_', '')));

/** A bound LIMIT or OFFSET. */
export function readBoundInteger({ bytes, binary }: { readonly bytes: Buffer; readonly binary: boolean }): number {
  if (!binary) return readInteger(bytes.toString('latin1'));
  if (bytes.length === 8) return Number(bytes.readBigInt64BE());
  return bytes.length === 2 || bytes.length === 4 ? bytes.readIntBE(0, bytes.length) : NaN;
}
