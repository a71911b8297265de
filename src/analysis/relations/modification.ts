/** INSERT, UPDATE, DELETE and MERGE: the queries inside them, and the rows that they return. */
import type { InsertStmt, MergeStmt, RangeVar, ReturningClause } from 'libpg-query';
import { each, type Node } from '../../sql/tree.js';
import { Trait, type Context } from '../context.js';
import { Evaluator } from '../expressions/evaluate.js';
import { atMost, combine, NO_FACTS } from '../facts/facts.js';
import { withCtes } from './cte.js';
import { FromClause } from './from.js';
import { readInput } from './input.js';
import type { Joined } from './join.js';
import { evaluateOutputs } from './outputs.js';
import { ALWAYS, NO_ORDER, readAll, type Relation } from './relation.js';
import { Scope, type Surroundings } from './scope.js';
import { storedTable, unknownTable } from './tables.js';

/** The rows that drive a modification, and the names that its RETURNING sees beside the target. */
interface Driver extends Pick<Relation, 'row' | 'facts' | 'order' | 'isStored'> {
  readonly scope?: Scope;
  /** MERGE can delete a row and insert one with its key. */
  readonly mayRepeatKeys?: boolean;
}

export function modificationRelation(context: Context, node: Node, around: Surroundings): Relation {
  const { InsertStmt: insert, UpdateStmt: update, DeleteStmt: remove, MergeStmt: merge } = node;
  const statement = insert ?? update ?? remove ?? merge;
  if (!statement?.relation) {
    context.addTraits(Trait.volatile);
    return unknownTable(context);
  }
  const surroundings = withCtes(context, statement.withClause, around);
  const target = (): Joined => targetOf(context, statement.relation!, surroundings);

  let driver: Driver;
  if (insert) driver = insertedRows(context, insert, surroundings, target);
  else if (merge) driver = mergedRows(context, merge, surroundings, target());
  else {
    const clauses = {
      fromClause: update?.fromClause ?? remove?.usingClause,
      whereClause: (update ?? remove)?.whereClause,
    };
    const input = readInput(context, clauses, surroundings, target());
    evaluateAssignments(input.scope, update?.targetList);
    driver = { ...input, order: NO_ORDER, isStored: true };
  }
  return returnedRows(context, statement.returningClause, surroundings, target(), driver);
}

/** Never a CTE, whatever its name. A view's rows are whatever its rules and triggers make them. */
function targetOf(context: Context, table: RangeVar, surroundings: Surroundings): Joined {
  const info = context.schema.relation(table.schemaname, table.relname ?? '');
  const relation =
    info && info.kind !== 'view' ? storedTable(context, info, table.inh === true) : unknownTable(context);
  return new FromClause(context, surroundings).named(relation, table.alias, {
    name: table.relname,
    schema: info?.schema,
  });
}

function insertedRows(context: Context, insert: InsertStmt, surroundings: Surroundings, target: () => Joined): Driver {
  const { selectStmt = { SelectStmt: {} }, onConflictClause } = insert;
  const source = context.relationOf(selectStmt, { ...surroundings, place: 'insert' });
  readAll(source.columns, ALWAYS);
  if (onConflictClause) {
    const existing = target();
    const excluded = { ...target().ranges[0]!, name: 'excluded' };
    const scope = new Scope(context, surroundings, { ...existing, ranges: [...existing.ranges, excluded] });
    evaluateAssignments(scope, onConflictClause.targetList);
    new Evaluator(scope).operands([onConflictClause.whereClause], () => ALWAYS);
  }
  return source;
}

function mergedRows(context: Context, merge: MergeStmt, surroundings: Surroundings, target: Joined): Driver {
  const { scope } = readInput(context, { fromClause: [merge.sourceRelation!] }, surroundings, target);
  const evaluator = new Evaluator(scope);
  evaluator.operands([merge.joinCondition], () => ALWAYS);
  for (const { condition, targetList, values } of each('MergeWhenClause', merge.mergeWhenClauses)) {
    evaluator.operands([condition, values], () => ALWAYS);
    evaluateAssignments(scope, targetList);
  }
  return {
    row: context.attributes.fresh(),
    facts: NO_FACTS,
    order: NO_ORDER,
    isStored: true,
    scope,
    mayRepeatKeys: true,
  };
}

function evaluateAssignments(scope: Scope, targets: readonly Node[] | undefined): void {
  const evaluator = new Evaluator(scope);
  for (const { val, indirection } of each('ResTarget', targets)) {
    const shared = (val as Node | undefined)?.MultiAssignRef;
    // In `SET (a, b) = (SELECT ...)` the tree repeats the source for each column.
    evaluator.operands([indirection, shared ? shared.colno === 1 && shared.source : val].filter(Boolean), () => ALWAYS);
  }
}

/** The written rows are new ones: the table's keys hold for them, and the statement's filters do not. */
function returnedRows(
  context: Context,
  returning: ReturningClause | undefined,
  surroundings: Surroundings,
  written: Joined,
  driver: Driver,
): Relation {
  const others = driver.scope?.names.ranges.slice(1) ?? [];
  const names = {
    row: written.row,
    ranges: [...written.ranges, ...others],
    columns: [...written.columns, ...others.flatMap((range) => range.columns)],
  };
  const columns = evaluateOutputs(new Evaluator(new Scope(context, surroundings, names)), returning?.exprs);
  const count = (withGuesses: boolean): number =>
    context.attributes.mostValues(driver.facts, [driver.row], withGuesses);
  return {
    row: written.row,
    facts: combine(driver.mayRepeatKeys ? {} : written.facts, atMost([written.row], count)),
    columns,
    // An INSERT returns its rows in the order in which it got them.
    order: driver.order.kind === 'sorted' ? { kind: 'written' } : driver.order,
    isStored: driver.isStored,
    hasUnknownTable: written.inputs.some((input) => input.hasUnknownTable),
  };
}
