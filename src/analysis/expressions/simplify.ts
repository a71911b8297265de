/** Brings the many spellings of a filter to the few that `filter.ts` reads. The result passes the same rows. */
import type { A_Expr } from 'libpg-query';
import { lastName, withoutCasts, type Node } from '../../sql/tree.js';
import type { Literals } from '../literals.js';

const NEGATED: Readonly<Record<string, string>> = { '=': '<>', '<>': '=' };
const MIRRORED: Readonly<Record<string, string>> = { '=': '=', '<>': '<>', '<': '>', '>': '<', '<=': '>=', '>=': '<=' };

const operatorOf = ({ A_Expr: expression }: Node): string =>
  expression?.kind === 'AEXPR_OP' && expression.lexpr ? lastName(expression.name) : '';
const withOperator = (expression: A_Expr, operator: string): Node => ({
  A_Expr: { ...expression, name: [{ String: { sval: operator } }] },
});
const isPredicate = (node: Node | undefined): node is Node => Boolean(node?.A_Expr ?? node?.BoolExpr ?? node?.NullTest);

/** Only the outermost node: the caller descends. */
export function simplify(node: Node): Node {
  const operator = operatorOf(node);
  const { lexpr: left, rexpr: right }: { lexpr?: Node; rexpr?: Node } = node.A_Expr ?? {};
  if (node.BooleanTest?.booltesttype === 'IS_TRUE' && isPredicate(node.BooleanTest.arg))
    return simplify(node.BooleanTest.arg);
  if (operator === '=' && right?.A_Const?.boolval?.boolval && isPredicate(left)) return simplify(left);
  if (Object.hasOwn(MIRRORED, operator) && withoutCasts(left)?.A_Const && !withoutCasts(right)?.A_Const) {
    return withOperator({ ...node.A_Expr, lexpr: node.A_Expr!.rexpr, rexpr: node.A_Expr!.lexpr }, MIRRORED[operator]!);
  }

  const negated: Node | undefined = node.BoolExpr?.boolop === 'NOT_EXPR' ? node.BoolExpr.args?.[0] : undefined;
  if (negated?.A_Expr && Object.hasOwn(NEGATED, operatorOf(negated)))
    return simplify(withOperator(negated.A_Expr, NEGATED[operatorOf(negated)]!));
  // For a row, IS NOT NULL is not the opposite of IS NULL.
  if (!negated?.NullTest || (negated.NullTest.arg as Node).RowExpr) return node;
  return {
    NullTest: {
      ...negated.NullTest,
      nulltesttype: negated.NullTest.nulltesttype === 'IS_NULL' ? 'IS_NOT_NULL' : 'IS_NULL',
    },
  };
}

/** Query builders spell an empty IN list, and start an OR, with `1 = 0`, `1 <> 1` or `false`. */
export function isFalse(node: Node, literals: Literals): boolean {
  if (node.BoolExpr?.boolop === 'AND_EXPR')
    return (node.BoolExpr.args ?? []).some((argument) => isFalse(argument, literals));
  if (node.A_Const)
    return node.A_Const.isnull === true || (node.A_Const.boolval !== undefined && !node.A_Const.boolval.boolval);
  const operator = operatorOf(node);
  const [left, right] = [node.A_Expr?.lexpr, node.A_Expr?.rexpr].map((side: Node | undefined) => side?.A_Const);
  if (!Object.hasOwn(NEGATED, operator) || !left?.ival || !right?.ival) return false;
  return (literals.of(left).text() === literals.of(right).text()) === (operator === '<>');
}
