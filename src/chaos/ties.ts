/** The ties that an ORDER BY leaves, and the row that DISTINCT ON keeps. */
import { Trait } from '../analysis/context.js';
import type { Query } from '../analysis/query.js';
import { countListed } from '../analysis/relations/relation.js';
import type { SelectLayout } from '../sql/select-layout.js';
import type { Piece } from '../sql/source.js';
import { contains, each } from '../sql/tree.js';
import type { Attempt, Rewriter } from './rewriter.js';
import { hasMovableLimit, pageSalts, wrap, wrappable } from './wrap.js';

export function rewriteTies(rewriter: Rewriter, query: Query): Attempt {
  const { node, rows, distinctOn, limit } = query;
  const hasTies =
    query.sortKeys.length > 0 && rows.isSorted && !rows.areHarmless() && (query.place !== 'test' || limit);
  const keepsAnyRow = distinctOn && !distinctOn.areHarmless();
  if (!hasTies && !keepsAnyRow) return undefined;
  // To break ties, the server reads rows that the LIMIT would have spared.
  if (query.traits & (Trait.volatile | Trait.locks)) return 'side-effects';
  const layout = rewriter.layout(node);
  if (!layout) return 'unsupported';

  if (keepsAnyRow) return limit?.withTies ? 'unsupported' : breakDistinctOn(rewriter, query, layout);
  // These refuse a sort key that is not in their output, and under WITH TIES one would drop rows.
  if (node.larg ?? node.distinctClause ?? limit?.withTies) return sortAgain(rewriter, query);
  const key = query.isLocked ? rewriter.byOutput(query) : rewriter.byPlace(pageSalts(rewriter, query, layout));
  if (!key) return 'unsupported';
  rewriter.insertUpTo(layout.orderBy!.end, ', ', ...[key].flat());
  return 'rewritten';
}

/** The ORDER BY must start with the DISTINCT ON expressions. Repeating those that it already has does no harm. */
function breakDistinctOn(rewriter: Rewriter, query: Query, layout: SelectLayout): Attempt {
  const { node } = query;
  // A copy would miss the edits inside the original, and then no longer match it.
  const isCopyable = !contains(
    node.distinctClause,
    ({ SubLink, FuncCall }) => SubLink ?? (FuncCall && (query.aggregates.length > 0 || FuncCall.over)),
  );
  // An ORDER BY moves a set-returning function from before DISTINCT ON to after it.
  if (!isCopyable || (query.expandsRows && !layout.orderBy)) return 'unsupported';
  const open = layout.keyword + 3;
  const keys: Piece[] = [
    rewriter.copy({ start: open + 1, end: rewriter.tokens.partner(open) }),
    ', ',
    ...rewriter.byPlace(pageSalts(rewriter, query, layout)),
  ];
  if (layout.orderBy) {
    rewriter.insertUpTo(layout.orderBy.end, ', ', ...keys);
  } else if (query.place === 'arm' && layout.bodyEnd === layout.end) {
    rewriter.insertBefore(layout.keyword, '(');
    rewriter.insertUpTo(layout.bodyEnd, ' ORDER BY ', ...keys, ')');
  } else {
    rewriter.insertUpTo(layout.bodyEnd, ' ORDER BY ', ...keys);
  }
  return 'rewritten';
}

const DIRECTIONS: Readonly<Record<string, string>> = {
  SORTBY_DESC: ' DESC',
  SORTBY_NULLS_FIRST: ' NULLS FIRST',
  SORTBY_NULLS_LAST: ' NULLS LAST',
};

/** Wraps the query, and sorts by the positions of the same columns and then by one more key. */
function sortAgain(rewriter: Rewriter, query: Query): Attempt {
  const { columns, sortKeys, limit, node } = query;
  const layout = wrappable(rewriter, query);
  const countable = countListed(columns);
  const keys = each('SortBy', node.sortClause).map(
    ({ sortby_dir: direction = '', sortby_nulls: nulls = '' }, index) => {
      const key = sortKeys[index]!;
      // Constants share one attribute, so only the very same one is the same column.
      const position = columns.findIndex(({ value }) => value === key || (!key.isConstant && value.attr === key.attr));
      const isUsable = position >= 0 && position < countable && direction !== 'SORTBY_USING';
      return isUsable ? `${position + 1}${DIRECTIONS[direction] ?? ''}${DIRECTIONS[nulls] ?? ''}, ` : undefined;
    },
  );
  if (!layout || query.isLocked || keys.includes(undefined)) return 'unsupported';

  const picksAfterwards = limit && !limit.withTies;
  if (picksAfterwards && !hasMovableLimit(rewriter, query, layout)) return 'unsupported';
  const breaker = rewriter.byPlace(picksAfterwards ? pageSalts(rewriter, query, layout) : []);
  wrap(rewriter, layout, picksAfterwards ? layout.limit!.start : layout.end, [keys.join(''), ...breaker]);
  return 'rewritten';
}
