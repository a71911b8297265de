/** Which statements get YugabyteDB's own order. The proxy sorts their rows; nothing is installed on the server. */
import type { Query } from '../analysis/query.js';
import { countListed } from '../analysis/relations/relation.js';
import type { Analysis } from '../analysis/statement.js';
import type { Piece } from '../sql/source.js';
import { each, walk, type Node } from '../sql/tree.js';
import { amountOf } from './amount.js';
import type { Amount, KeyColumn, YugabyteScan } from './plan.js';
import type { Rewriter } from './rewriter.js';
import { hasMovableLimit } from './wrap.js';

const KEY_TYPES: Readonly<Record<string, KeyColumn['type']>> = {
  int2: 2,
  int4: 4,
  int8: 8,
  text: 'text',
  varchar: 'text',
};
/** The declared types of a parameter whose bound value we can read. */
const READABLE_TYPES = [undefined, 'int2', 'int4', 'int8'];

export function planYugabyteScan(
  rewriter: Rewriter,
  analysis: Analysis,
  parameterTypes: readonly (string | undefined)[],
): YugabyteScan | undefined {
  const { query } = analysis.result;
  const key = query && analysis.destination === 'client' ? keyOfScan(query) : undefined;
  if (!query || !key) return undefined;
  const mayReadAhead = query.traits === 0 && !query.isLocked;
  if (!query.limit) return { kind: 'yugabyte', key, mayReadAhead };

  const layout = rewriter.layout(query.node);
  if (!mayReadAhead || !layout || !hasMovableLimit(rewriter, query, layout)) return undefined;
  const given = [query.node.limitCount, query.node.limitOffset].map((node: Node | undefined) =>
    node?.A_Const?.isnull ? undefined : node,
  );
  const [count, offset] = given.map((node) => amountOf(node, rewriter.tokens));
  const isReadable = (amount: Amount | undefined): boolean =>
    amount !== undefined &&
    (!('parameter' in amount) ||
      (READABLE_TYPES.includes(parameterTypes[amount.parameter - 1]) && usesOf(analysis.node, amount.parameter) === 1));
  if ((given[0] && !isReadable(count)) || (given[1] && !isReadable(offset))) return undefined;

  // A parameter stays in the statement, with its type, and a negative value still gets the server's error.
  const onlyIfNegative = (keyword: string, amount: Amount | undefined, span = layout.limit!): Piece[] =>
    amount && 'parameter' in amount ? [` ${keyword} NULLIF(LEAST(`, ...rewriter.bigint(span), ', 0), 0)'] : [];
  rewriter.replace(
    layout.limit!,
    ...onlyIfNegative('LIMIT', count, layout.count),
    ...onlyIfNegative('OFFSET', offset, layout.offset),
  );
  return { kind: 'yugabyte', key, mayReadAhead, count, offset };
}

/** The place in the output of each column of the primary key, if this is a plain scan of one table. */
function keyOfScan(query: Query): KeyColumn[] | undefined {
  const { node, ranges, columns } = query;
  const [table] = each('RangeVar', node.fromClause);
  const [range] = ranges;
  if (!table || !range?.table || ranges.length > 1) return undefined;
  if (query.rows.orderKind !== 'none' || !query.keepsInputRows) return undefined;
  const info = range.table;
  const primaryKey = info.keys.find(({ isPrimary }) => isPrimary);
  if (!primaryKey || info.kind !== 'table' || (info.hasChildren && table.inh)) return undefined;

  const countable = countListed(columns);
  const key = primaryKey.parts.flatMap((part): KeyColumn[] => {
    const position = info.columns.findIndex(({ name }) => name === part.column);
    const { type: typeName = '' } = info.columns[position] ?? {};
    const index = columns.findIndex(({ value }) => value.attr === range.columns[position]?.value.attr);
    return Object.hasOwn(KEY_TYPES, typeName) && index >= 0 && index < countable
      ? [{ index, type: KEY_TYPES[typeName]! }]
      : [];
  });
  return key.length === primaryKey.parts.length ? key : undefined;
}

function usesOf(root: Node, parameter: number): number {
  let uses = 0;
  walk(root, ({ ParamRef }) => void (uses += Number(ParamRef?.number === parameter)));
  return uses;
}
