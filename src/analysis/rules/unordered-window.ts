import { hasRangeOffset } from '../../sql/window-layout.js';
import { Use } from '../relations/relation.js';
import { areProvenUnsettled, orderByShortestKey, type Rule } from './rule.js';

export const unorderedWindow: Rule = {
  id: 'unordered-window',
  check({ windows }) {
    return windows
      .filter(({ reader, ties }) => reader() !== Use.none && areProvenUnsettled(ties))
      .map(({ at, name, ties, specification }) => ({
        at,
        message: `the window of ${name}() has no full order, so tied rows may get each other's results`,
        fix: () =>
          hasRangeOffset(specification.framedIn)
            ? 'use a ROWS or GROUPS frame, since RANGE with an offset takes one sort key, and sort by a unique key too'
            : orderByShortestKey(ties, ties.isSorted, ' in the window'),
        mightBeSafe: ties.areHarmless(true),
      }));
  },
};
