/** What a statement changes about its session or the schema, if it succeeds. Plain data. */
import type { FetchStmt, FuncCall, RangeVar, TransactionStmt, VariableSetStmt } from 'libpg-query';
import type { Literals } from '../analysis/literals.js';
import { intoClauseOf } from '../analysis/statement.js';
import { each, itemsOf, lastName, namesOf, walk, withoutCasts, type Node } from '../sql/tree.js';

export type Setting = 'search_path' | 'role' | 'session_authorization';

export type Effect =
  | { readonly kind: 'commit' | 'rollback' | 'reset-all' | 'discard-all' | 'discard-temporary' }
  | { readonly kind: 'savepoint' | 'release' | 'rollback-to'; readonly name: string }
  /** Undefined is the default, and null a value that we cannot read. */
  | {
      readonly kind: 'set';
      readonly setting: Setting;
      readonly value: string | null | undefined;
      readonly isLocal: boolean;
    }
  | { readonly kind: 'temporary'; readonly name: string; readonly untilCommit: boolean }
  /** `mayBeTemporary`: no name has a schema but `pg_temp`, so each may be a temporary table. */
  | {
      readonly kind: 'ddl';
      readonly names: readonly string[] | 'everything';
      readonly mayBeTemporary?: boolean;
      /** It changes more than the relations and indexes of these names. */
      readonly goesFurther?: boolean;
      readonly drops?: boolean;
      readonly renamesTo?: string;
    }
  | { readonly kind: 'view'; readonly name: string }
  | { readonly kind: 'cluster-ddl' }
  | { readonly kind: 'declare' | 'prepare' | 'execute'; readonly name: string; readonly isHeld?: boolean }
  | { readonly kind: 'fetch'; readonly name: string; readonly count: number }
  /** Without a name, all of them. */
  | { readonly kind: 'close' | 'deallocate'; readonly name?: string }
  | { readonly kind: 'smart-driver' };

export const UNKNOWN_DDL: Effect = { kind: 'ddl', names: 'everything' };

const SETTINGS: readonly string[] = ['search_path', 'role', 'session_authorization'];
const CLUSTER_DDL = /^(Createdb|Dropdb|AlterDatabaseSet|AlterRoleSet|GrantRole|DropRole)Stmt$/;
const DDL = /^(Create|Alter|Drop|Rename|Define|Import|Reassign|Reindex|CompositeType)/;
const RELATION_KINDS = /^OBJECT_(TABLE|VIEW|MATVIEW|INDEX|SEQUENCE|FOREIGN_TABLE)$/;
/** These change nothing that the catalog holds. */
const HARMLESS_DDL =
  /^(Create(Trig|Policy|Role|Stats|Publication|Subscription)|Alter(Role|Seq|Policy|Enum|System|DefaultPrivileges))Stmt$/;
/** CURSOR_OPT_HOLD, from PostgreSQL's parsenodes.h. */
const HOLD = 0x20;

export function effectsOf(statement: Node, literals: Literals): Effect[] {
  const own = sessionEffect(statement, literals) ?? schemaEffect(statement, literals);
  const view = statement.ViewStmt?.view?.relname;
  return [
    ...(own ? [own] : []),
    ...(view === undefined ? [] : [{ kind: 'view', name: view } as const]),
    ...(statement.SelectStmt ? callEffects(statement, literals) : []),
  ];
}

function sessionEffect(node: Node, literals: Literals): Effect | undefined {
  if (node.TransactionStmt) return transactionEffect(node.TransactionStmt);
  if (node.VariableSetStmt) return setEffect(node.VariableSetStmt, literals);
  if (node.DiscardStmt?.target === 'DISCARD_ALL') return { kind: 'discard-all' };
  if (node.DiscardStmt?.target === 'DISCARD_TEMP') return { kind: 'discard-temporary' };
  if (node.DeclareCursorStmt) {
    const { portalname: name = '', options = 0 } = node.DeclareCursorStmt;
    return { kind: 'declare', name, isHeld: (options & HOLD) !== 0 };
  }
  if (node.FetchStmt) return fetchEffect(node.FetchStmt, literals);
  if (node.ClosePortalStmt) return { kind: 'close', name: node.ClosePortalStmt.portalname };
  if (node.PrepareStmt) return { kind: 'prepare', name: node.PrepareStmt.name ?? '' };
  if (node.ExecuteStmt) return { kind: 'execute', name: node.ExecuteStmt.name ?? '' };
  return node.DeallocateStmt && { kind: 'deallocate', name: node.DeallocateStmt.name };
}

function transactionEffect({ kind, savepoint_name: name = '' }: TransactionStmt): Effect | undefined {
  if (kind === 'TRANS_STMT_COMMIT' || kind === 'TRANS_STMT_PREPARE') return { kind: 'commit' };
  if (kind === 'TRANS_STMT_ROLLBACK') return { kind: 'rollback' };
  if (kind === 'TRANS_STMT_SAVEPOINT') return { kind: 'savepoint', name };
  if (kind === 'TRANS_STMT_RELEASE') return { kind: 'release', name };
  return kind === 'TRANS_STMT_ROLLBACK_TO' ? { kind: 'rollback-to', name } : undefined;
}

function setEffect(
  { kind, name = '', args, is_local: isLocal = false }: VariableSetStmt,
  literals: Literals,
): Effect | undefined {
  if (kind === 'VAR_RESET_ALL') return { kind: 'reset-all' };
  const setting = name.toLowerCase() as Setting;
  if (!SETTINGS.includes(setting) || kind === 'VAR_SET_CURRENT') return undefined;
  if (kind !== 'VAR_SET_VALUE') return { kind: 'set', setting, value: undefined, isLocal };
  const names = each('A_Const', args).map((constant) => literals.of(constant).text() ?? '');
  const value = setting === 'search_path' ? names.map((one) => `"${one.replaceAll('"', '""')}"`).join(', ') : names[0];
  return { kind: 'set', setting, value, isLocal };
}

function fetchEffect(
  { direction, howMany, portalname: name = '', ismove }: FetchStmt,
  literals: Literals,
): Effect | undefined {
  // The tree has the count as a number, and not as a literal with a position. It is the statement's only one.
  literals.readAt(0);
  const count = Number(howMany ?? 0);
  return direction === 'FETCH_FORWARD' && count > 1 && !ismove ? { kind: 'fetch', name, count } : undefined;
}

function callEffects(statement: Node, literals: Literals): Effect[] {
  const effects: Effect[] = [];
  walk(statement, ({ FuncCall: call }) => {
    const name = lastName(call?.funcname);
    if (name === 'yb_servers') effects.push({ kind: 'smart-driver' });
    if (call && name === 'set_config') effects.push(...setConfigEffect(call, literals));
  });
  return effects;
}

function setConfigEffect({ args = [] }: FuncCall, literals: Literals): Effect[] {
  const read = (index: number): string | null => {
    const constant = withoutCasts(args[index])?.A_Const;
    return constant ? literals.of(constant).text() : null;
  };
  const setting = read(0)?.toLowerCase() as Setting;
  return SETTINGS.includes(setting)
    ? [{ kind: 'set', setting, value: read(1), isLocal: /^(t|y|on|1)/i.test(read(2) ?? '') }]
    : [];
}

function schemaEffect(node: Node, literals: Literals): Effect | undefined {
  const kind = Object.keys(node)[0] ?? '';
  const into = node.CreateTableAsStmt?.into ?? (node.SelectStmt && intoClauseOf(node.SelectStmt));
  const created = node.CreateStmt?.relation ?? node.ViewStmt?.view ?? node.CreateSeqStmt?.sequence ?? into?.rel;
  if (created?.relpersistence === 't' || created?.schemaname === 'pg_temp') {
    return {
      kind: 'temporary',
      name: created.relname ?? '',
      untilCommit: (node.CreateStmt?.oncommit ?? into?.onCommit) === 'ONCOMMIT_DROP',
    };
  }
  if (created)
    return {
      kind: 'ddl',
      names: [created, ...each('RangeVar', node.CreateStmt?.inhRelations)].map(({ relname = '' }) => relname),
    };
  if (node.IndexStmt) return touching([node.IndexStmt.relation]);
  if (node.AlterTableStmt) {
    const related = each('AlterTableCmd', node.AlterTableStmt.cmds).map(
      ({ def }) => (def as Node | undefined)?.RangeVar ?? (def as Node | undefined)?.PartitionCmd?.name,
    );
    return touching([node.AlterTableStmt.relation, ...related]);
  }
  if (node.RenameStmt?.renameType === 'OBJECT_DATABASE' || CLUSTER_DDL.test(kind)) return { kind: 'cluster-ddl' };
  if (node.RenameStmt?.relation) {
    const { relation, newname, renameType = '' } = node.RenameStmt;
    return { ...touching([relation]), renamesTo: RELATION_KINDS.test(renameType) ? newname : undefined };
  }
  if (node.DropStmt && RELATION_KINDS.test(node.DropStmt.removeType ?? '')) {
    const paths = (node.DropStmt.objects ?? []).map((object) => namesOf(itemsOf(object)));
    return { ...touching(paths.map((path) => ({ schemaname: path.at(-2), relname: path.at(-1) }))), drops: true };
  }
  if (node.CreateFunctionStmt)
    return { kind: 'ddl', names: [lastName(node.CreateFunctionStmt.funcname)], goesFurther: true };
  if (node.GrantStmt) return { kind: 'ddl', names: [], goesFurther: true };
  if (node.DoStmt) {
    const body = each('DefElem', node.DoStmt.args).find(({ defname }) => defname === 'as');
    literals.readAt(body?.location ?? 0);
    return /\b(create|alter|drop)\b/i.test((body?.arg as Node | undefined)?.String?.sval ?? '')
      ? UNKNOWN_DDL
      : undefined;
  }
  return DDL.test(kind) && !HARMLESS_DDL.test(kind) ? UNKNOWN_DDL : undefined;
}

function touching(tables: readonly (RangeVar | undefined)[]): Effect & { kind: 'ddl' } {
  const named = tables.filter((table) => table !== undefined);
  return {
    kind: 'ddl',
    names: named.map(({ relname = '' }) => relname),
    mayBeTemporary: named.every(({ schemaname = 'pg_temp' }) => schemaname === 'pg_temp'),
  };
}
