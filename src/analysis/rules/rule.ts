import type { Query } from '../query.js';
import type { RuleId } from '../rule-ids.js';
import type { Ties } from '../ties.js';

/** A rule looks at one SELECT, at whatever depth. Its page is docs/rules/ID.md. */
export interface Rule {
  readonly id: RuleId;
  check(query: Query): Breach | Breach[] | undefined;
}

export interface Breach {
  /** A clause of a query, or a byte offset. */
  readonly at: { readonly clause: 'limit' | 'orderBy' | 'distinct'; readonly of: Query } | number;
  /** Neither may quote a literal. */
  readonly message: string;
  /** Lazy: the search for a key is the costly part, and only one breach of each rule is reported. */
  readonly fix: () => string;
  /** A key that we cannot see might make it safe. */
  readonly mightBeSafe?: boolean;
}

/** A rule about ties has nothing to say of a table whose keys it cannot see. */
export const areProvenUnsettled = (ties: Ties): boolean =>
  !(ties.isSorted && ties.hasUnknownTable) && !ties.areHarmless();

const ANY_KEY = 'a unique key, such as the primary key';

/** The cure for ties: the shortest key that makes the order total. `where` names an ORDER BY other than the query's. */
export function orderByShortestKey(ties: Ties, hasOrderBy: boolean, where = ''): string {
  const key = ties.shortestCure()?.join(', ');
  if (hasOrderBy) return key ? `add \`, ${key}\` to the ORDER BY${where}` : `end the ORDER BY${where} with ${ANY_KEY}`;
  // An ORDER BY of its own replaces the order that it had from a subquery.
  if (ties.isSorted) return `end the subquery's ORDER BY with ${ANY_KEY}`;
  return key ? `add \`ORDER BY ${key}\`${where}` : `add an ORDER BY${where} that ends with ${ANY_KEY}`;
}
