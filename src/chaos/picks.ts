/** Which rows an unordered LIMIT picks, and the order inside ARRAY(subquery). */
import type { Query } from '../analysis/query.js';
import { Use } from '../analysis/relations/relation.js';
import type { Piece } from '../sql/source.js';
import type { Attempt, Rewriter } from './rewriter.js';
import { amountsOf, hasMovableLimit, pageSalts, wrap, wrappable } from './wrap.js';

/** A quarter of bigint's range, so that the sum cannot overflow. LEAST also turns LIMIT NULL, which is no limit, into it. */
const HUGE = '2305843009213693952';

/** Draws the rows from a pool that is a little larger than the LIMIT, which stays cheap on any table. */
export function rewritePick(rewriter: Rewriter, query: Query): Attempt {
  const { limit, rows } = query;
  if (!limit || rows.orderKind !== 'none' || limit.picksAlike(rows)) return undefined;
  // Reading the pool would lock more rows, call a volatile function more often, or run a recursion further.
  if (query.traits !== 0 || query.isLocked) return 'side-effects';
  const layout = wrappable(rewriter, query);
  if (!layout || !hasMovableLimit(rewriter, query, layout)) return 'unsupported';

  const [count, offset] = amountsOf(rewriter, query, layout);
  const skipped: Piece[] = offset ? [' + LEAST(GREATEST(', ...offset, `, 0), ${HUGE})`] : [];
  const pool: Piece[] = count
    ? [' LIMIT GREATEST(LEAST(', ...count, `, ${HUGE}), 0)`, ...skipped, ` + ${rewriter.pool}`]
    : [];
  wrap(rewriter, layout, layout.limit!.start, rewriter.byPlace(pageSalts(rewriter, query, layout)), pool);
  return 'rewritten';
}

export function rewriteArray(rewriter: Rewriter, query: Query): Attempt {
  const { array, result } = query;
  if (array?.reader() !== Use.full || result.orderKind !== 'none' || result.areHarmless()) return undefined;
  const layout = wrappable(rewriter, query);
  if (!layout) return 'unsupported';
  wrap(rewriter, layout, layout.end, rewriter.byPlace());
  return 'rewritten';
}
