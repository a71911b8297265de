import type { SelectLayouts } from '../sql/select-layout.js';
import type { Tokens } from '../sql/tokens.js';
import type { Query } from './query.js';
import type { RuleId } from './rule-ids.js';
import { RULES } from './rules/index.js';
import type { Breach } from './rules/rule.js';

/** A rule that a statement breaks, before any policy is applied. Plain data. */
export interface Issue {
  readonly rule: RuleId;
  readonly verified: boolean;
  /** A byte offset into the statement. */
  readonly at: number;
  readonly message: string;
  readonly fix: string;
  /** The number of a parameter: an execution that binds 0 to it picks no rows, and so breaks no rule. */
  readonly unlessZero?: number;
}

/** At most one issue for each rule, since that is how findings are stored: the first verified one, or else the first. */
export function findIssues(queries: readonly Query[], tokens: Tokens, layouts: SelectLayouts): Issue[] {
  const offsetOf = ({ at }: Breach): number => {
    if (typeof at === 'number') return at;
    const layout = layouts.of(at.of.node);
    return tokens.startOf(at.clause === 'distinct' ? (layout?.keyword ?? -1) + 1 : (layout?.[at.clause]?.start ?? 0));
  };

  return RULES.flatMap((rule) => {
    const issues = queries.flatMap((query) =>
      [rule.check(query) ?? []].flat().map((breach) => {
        const isAboutLimit = typeof breach.at !== 'number' && breach.at.of === query && breach.at.clause !== 'distinct';
        return {
          rule: rule.id,
          verified: !breach.mightBeSafe,
          at: offsetOf(breach),
          message: breach.message,
          fix: breach.fix,
          unlessZero: isAboutLimit ? query.limit?.loneOffsetParameter : undefined,
        };
      }),
    );
    const weight = ({ verified, unlessZero }: Omit<Issue, 'fix'>): number =>
      verified ? 0 : unlessZero === undefined ? 1 : 2;
    return issues
      .sort((a, b) => weight(a) - weight(b) || a.at - b.at)
      .slice(0, 1)
      .map((issue) => ({ ...issue, fix: issue.fix() }));
  }).sort((a, b) => a.at - b.at);
}
