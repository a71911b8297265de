/**
 * What is known about a set of rows, as functional dependencies. Every column and expression is an attribute, and so
 * is the identity of a row: "these columns are a key" is "they determine the row's attribute". Two NULLs count as equal.
 */
import type { Attr } from './attr.js';
import { implies, type Condition } from './condition.js';

/** Rows that agree on `from` agree on `to`. */
export interface Dependency {
  readonly from: readonly Attr[];
  readonly to: readonly Attr[];
  /** It holds only once these are known not to be NULL: a nullable unique column. */
  readonly ifNotNull?: readonly Attr[];
  /** It holds only once the filters imply these: a partial index. */
  readonly ifImplied?: readonly Condition[];
  /** No proof, but it might hold in a schema that we cannot see. It decides only whether a finding is verified. */
  readonly isGuess?: boolean;
}

/** Among rows that agree on `given`, `attrs` have at most `count` different values. */
export interface Bound {
  readonly given: readonly Attr[];
  readonly attrs: readonly Attr[];
  /** Lazy, because reading a literal ties the cached verdict to it. */
  readonly count: (withGuesses: boolean) => number;
  readonly isGuess?: boolean;
}

/** A filter that rejects NULL in any of `attrs` makes the outer join an inner one, of which `facts` are true. */
export interface OuterJoin {
  readonly attrs: readonly Attr[];
  readonly facts: Facts;
}

export interface Facts {
  readonly dependencies: readonly Dependency[];
  readonly bounds: readonly Bound[];
  readonly notNull: readonly Attr[];
  /** True of every row. */
  readonly conditions: readonly Condition[];
  readonly outerJoins: readonly OuterJoin[];
}

export const NO_FACTS: Facts = { dependencies: [], bounds: [], notNull: [], conditions: [], outerJoins: [] };

/** The facts of rows of which all of `parts` are true. */
export function combine(...parts: readonly Partial<Facts>[]): Facts {
  return combineAll(parts);
}

export function combineAll(parts: readonly Partial<Facts>[]): Facts {
  const stated: Dependency[] = [];
  const bounds: Bound[] = [];
  const notNull: Attr[] = [];
  const conditions: Condition[] = [];
  const outerJoins: OuterJoin[] = [];
  for (const part of parts) {
    append(stated, part.dependencies);
    append(bounds, part.bounds);
    append(notNull, part.notNull);
    append(conditions, part.conditions);
    append(outerJoins, part.outerJoins);
  }
  const isNotNull = (attr: Attr): boolean => notNull.includes(attr);
  const dependencies = stated.map((dependency) => {
    const { from, to, isGuess, ifNotNull, ifImplied } = dependency;
    if (!ifNotNull && !ifImplied) return dependency;
    const isImplied = (wanted: Condition): boolean => implies(conditions, isNotNull, wanted);
    return { from, to, isGuess, ifNotNull: unmet(ifNotNull, isNotNull), ifImplied: unmet(ifImplied, isImplied) };
  });

  const nowInner = outerJoins.filter((join) => join.attrs.some(isNotNull));
  const facts = {
    dependencies,
    bounds,
    notNull,
    conditions,
    outerJoins: outerJoins.filter((join) => !nowInner.includes(join)),
  };
  return nowInner.length === 0 ? facts : combineAll([facts, ...nowInner.map((join) => join.facts)]);
}

function append<Item>(target: Item[], items: readonly Item[] | undefined): void {
  if (items) for (let index = 0; index < items.length; index++) target.push(items[index]!);
}

function unmet<Need>(needs: readonly Need[] | undefined, isMet: (need: Need) => boolean): Need[] | undefined {
  const rest = needs?.filter((need) => !isMet(need));
  return rest?.length ? rest : undefined;
}

/** The facts that remain when `facts` are true only within each group of rows that agree on `attrs`. */
export function withinEach(attrs: readonly Attr[], facts: Facts): Facts {
  if (attrs.length === 0) return facts;
  return {
    ...facts,
    dependencies: facts.dependencies.map((dependency) => ({ ...dependency, from: [...dependency.from, ...attrs] })),
    bounds: facts.bounds.map((bound) => ({ ...bound, given: [...bound.given, ...attrs] })),
    outerJoins: facts.outerJoins.map((join) => ({ ...join, facts: withinEach(attrs, join.facts) })),
  };
}

export const determine = (from: readonly Attr[], ...to: Attr[]): Partial<Facts> => ({ dependencies: [{ from, to }] });

export const atMost = (attrs: readonly Attr[], count: Bound['count']): Partial<Facts> => ({
  bounds: [{ given: [], attrs, count }],
});
