import { areProvenUnsettled, orderByShortestKey, type Rule } from './rule.js';

export const unorderedDistinctOn: Rule = {
  id: 'unordered-distinct-on',
  check(query) {
    const { distinctOn: ties } = query;
    if (!ties || !areProvenUnsettled(ties)) return;
    const key = ties.shortestCure()?.join(', ');
    return {
      at: { clause: 'distinct', of: query },
      message: 'DISTINCT ON may keep any row of each group, and those rows can differ',
      fix: ties.isSorted
        ? orderByShortestKey(ties, true)
        : `add an ORDER BY with the DISTINCT ON expressions, then ${key ? `\`${key}\`` : 'a unique key'}`,
      mightBeSafe: ties.areHarmless(true),
    };
  },
};
