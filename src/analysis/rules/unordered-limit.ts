import { orderByShortestKey, type Rule } from './rule.js';

export const unorderedLimit: Rule = {
  id: 'unordered-limit',
  check(query) {
    const { limit, rows } = query;
    if (!limit || rows.isSorted || limit.picksAlike(rows)) return;
    return {
      at: { clause: 'limit', of: query },
      message: `${limit.keyword} without ORDER BY: the server may pick any rows`,
      fix: () =>
        query.distinctOn ? 'add an ORDER BY with the DISTINCT ON expressions' : orderByShortestKey(rows, false),
      mightBeSafe: limit.picksAlike(rows, true) || limit.loneOffsetParameter !== undefined,
    };
  },
};
