/** Reading libpg-query's parse tree. */
import type * as pg from 'libpg-query';

type Intersection<Union> = (Union extends unknown ? (member: Union) => void : never) extends (all: infer All) => void
  ? All
  : never;

/** A node has one key, its kind. Typed with every kind optional, `node.SelectStmt` both tests and unwraps it. */
export type Node = Partial<Intersection<pg.Node>>;

/** The strings of a dotted name. A `*` is left out. */
export function namesOf(parts: readonly Node[] | undefined): string[] {
  const names: string[] = [];
  for (const part of parts ?? []) if (part.String) names.push(part.String.sval ?? '');
  return names;
}

export const lastName = (parts: readonly Node[] | undefined): string => parts?.at(-1)?.String?.sval ?? '';

export const itemsOf = (node: Node | undefined): readonly Node[] => node?.List?.items ?? [];

export const endsInStar = (reference: pg.ColumnRef): boolean => 'A_Star' in (reference.fields?.at(-1) ?? {});

/** Unwraps a list whose nodes are all of one kind. */
export function each<Kind extends keyof Node>(
  kind: Kind,
  nodes: readonly Node[] | undefined,
): NonNullable<Node[Kind]>[] {
  return (nodes ?? []).map((node) => node[kind]).filter((inner) => inner !== undefined && inner !== null);
}

/** Calls `visit` on every object below `root`, parents first. It returns false to leave out what is below one. */
export function walk(root: unknown, visit: (node: Node) => boolean | void): void {
  if (typeof root !== 'object' || root === null) return;
  // `for...in` is many times slower over an array.
  if (Array.isArray(root)) for (let index = 0; index < root.length; index++) walk(root[index], visit);
  else if (visit(root) !== false) for (const key in root) walk((root as Record<string, unknown>)[key], visit);
}

export function contains(root: unknown, test: (node: Node) => unknown): boolean {
  let found = false;
  walk(root, (node) => !(found ||= Boolean(test(node))));
  return found;
}

/** The lowest byte offset that the parser recorded below `root`. */
export function firstLocation(root: unknown): number | undefined {
  let first: number | undefined;
  walk(root, (node) => {
    const { location } = node as { location?: number };
    if (location !== undefined && location >= 0 && (first === undefined || location < first)) first = location;
  });
  return first;
}

/** Measured without recursion, since it guards the code that recurses. */
export function depthOf(root: object): number {
  let depth = 0;
  for (let level = [root]; level.length > 0; depth++) {
    const next: object[] = [];
    for (const parent of level) {
      for (const child of Object.values(parent) as unknown[]) if (child && typeof child === 'object') next.push(child);
    }
    level = next;
  }
  return depth;
}

export function withoutCasts(node: Node | undefined): Node | undefined {
  return node?.TypeCast ? withoutCasts(node.TypeCast.arg) : node;
}

/** A literal's value as text, or null for NULL. The JSON tree leaves out zero, false and the empty string. */
export function literalValue(literal: pg.A_Const): string | null {
  if (literal.ival) return String(literal.ival.ival ?? 0);
  if (literal.boolval) return String(literal.boolval.boolval ?? false);
  if (literal.sval) return literal.sval.sval ?? '';
  return literal.fval?.fval ?? literal.bsval?.bsval ?? null;
}

/** The parts of a condition that AND joins. */
export const conjunctsOf = (node: Node | undefined): readonly Node[] =>
  node?.BoolExpr?.boolop === 'AND_EXPR' ? (node.BoolExpr.args ?? []).flatMap(conjunctsOf) : node ? [node] : [];

/** The fields of a row such as `(a, b)`; any other expression is its own only field. */
export const fieldsOf = (node: Node): readonly Node[] => node.RowExpr?.args ?? [node];
