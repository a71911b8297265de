import { Use } from '../relations/relation.js';
import { areProvenUnsettled, orderByShortestKey, type Rule } from './rule.js';

export const unorderedWindow: Rule = {
  id: 'unordered-window',
  check({ windows }) {
    return windows
      .filter(({ reader, ties }) => reader() !== Use.none && areProvenUnsettled(ties))
      .map(({ at, name, ties }) => ({
        at,
        message: `the window of ${name}() has no full order, so tied rows may get each other's results`,
        fix: orderByShortestKey(ties, ties.isSorted, ' in the window'),
        mightBeSafe: ties.areHarmless(true),
      }));
  },
};
