import { orderByShortestKey, type Rule } from './rule.js';

export const ambiguousOrder: Rule = {
  id: 'ambiguous-order',
  check(query) {
    const { limit, rows } = query;
    if (!limit || !rows.isSorted || rows.hasUnknownTable || limit.picksAlike(rows)) return;
    const hasOrderBy = query.sortKeys.length > 0;
    return {
      at: { clause: hasOrderBy ? 'orderBy' : 'limit', of: query },
      message: `rows that differ can tie in the ORDER BY, so ${limit.keyword} may pick any of them`,
      fix: () => orderByShortestKey(rows, hasOrderBy),
      mightBeSafe: limit.picksAlike(rows, true) || limit.loneOffsetParameter !== undefined,
    };
  },
};
