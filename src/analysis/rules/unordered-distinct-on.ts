import { areProvenUnsettled, orderByShortestKey, type Rule } from './rule.js';

export const unorderedDistinctOn: Rule = {
  id: 'unordered-distinct-on',
  check(query) {
    const { distinctOn: ties } = query;
    if (!ties || !areProvenUnsettled(ties)) return;
    return {
      at: { clause: 'distinct', of: query },
      message: 'DISTINCT ON may keep any row of each group, and those rows can differ',
      fix() {
        // The server wants all of those expressions ahead of any other sort key.
        if (query.sortKeys.length >= query.node.distinctClause!.length) return orderByShortestKey(ties, true);
        const key = ties.shortestCure()?.join(', ');
        return `order by all of the DISTINCT ON expressions, then by ${key ? `\`${key}\`` : 'a unique key'}`;
      },
      mightBeSafe: ties.areHarmless(true),
    };
  },
};
