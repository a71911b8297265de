import { Use } from '../relations/relation.js';
import { areProvenUnsettled, orderByShortestKey, type Rule } from './rule.js';

export const unorderedAggregate: Rule = {
  id: 'unordered-aggregate',
  check({ aggregates, array, result, sortKeys }) {
    const calls = aggregates.map((call) => ({ ...call, name: `${call.name}()` }));
    const subquery = array && { ...array, name: 'ARRAY(subquery)', ties: result, hasOrderBy: sortKeys.length > 0 };
    return [...calls, ...(subquery ? [subquery] : [])]
      .filter(({ reader, ties }) => reader() === Use.full && areProvenUnsettled(ties))
      .map(({ at, name, ties, hasOrderBy }) => ({
        at,
        message: `${name} has no full order, so its elements may come in any order`,
        fix: () => orderByShortestKey(ties, hasOrderBy, ` inside ${name}`),
        mightBeSafe: ties.areHarmless(true),
      }));
  },
};
