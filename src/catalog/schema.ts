import { readNameList } from '../sql/identifiers.js';
import { BUILTIN_FUNCTIONS, BUILTIN_UNSORTABLE_TYPES, isSystemRelation } from './builtins.js';
import type { Catalog, FunctionInfo, OperatorInfo, RelationInfo } from './catalog.js';

/** What, in one session, decides the meaning of a name. Plain data. */
export interface NameContext {
  readonly loginRole: string;
  /** Null when it was set to something that we could not read. */
  readonly role: string | null;
  /** As the setting is spelled. Undefined is the login's default, and null a value that we could not read. */
  readonly searchPath: string | null | undefined;
  /** Temporary tables, which no other connection can see. */
  readonly temporary: readonly string[];
  /** The views that the session has made and the catalog cannot show: temporary ones, and those not yet committed. */
  readonly views: readonly string[];
  /** What DDL has touched since the catalog could last see it. */
  readonly unsettled: readonly string[] | 'everything';
}

/** A catalog as one session sees it. Whatever it cannot vouch for comes back undefined. */
export class Schema {
  /** The relations that were looked for in the catalog, and are not in it. */
  readonly missing = new Set<string>();
  /** The bare name of every relation that was asked for. */
  readonly relationUses = new Set<string>();
  private readonly path: readonly string[] | undefined;

  constructor(
    readonly catalog: Catalog | undefined,
    private readonly context: NameContext,
  ) {
    this.path = catalog && effectivePath(catalog, context);
  }

  relation(schema: string | undefined, name: string): RelationInfo | undefined {
    const { catalog, context } = this;
    this.relationUses.add(name);
    if (!catalog || isSystemRelation(schema, name) || this.isUnsettled(name)) return undefined;
    if (schema?.startsWith('pg_temp') || (schema === undefined && context.temporary.includes(name))) return undefined;
    const path = schema === undefined ? this.path : [schema];
    if (!path) return undefined;
    for (const candidate of path) {
      const relation = catalog.relations.get(candidate)?.get(name);
      // DROP INDEX names only the index.
      if (relation) return relation.keys.some((key) => this.isUnsettled(key.name)) ? undefined : relation;
    }
    this.missing.add(schema === undefined ? name : `${schema}.${name}`);
    return undefined;
  }

  /** For a name that `relation` cannot vouch for: whether there is reason to take it for a view, and not a table. */
  mayBeView(name: string): boolean {
    this.relationUses.add(name);
    const schemas = [...(this.catalog?.relations.values() ?? [])];
    return this.context.views.includes(name) || schemas.some((relations) => relations.get(name)?.kind === 'view');
  }

  /** The overloads that a call might mean. Types are not resolved, so a caller must allow for all of them. */
  functions(schema: string | undefined, name: string, argumentCount: number): readonly FunctionInfo[] {
    const { catalog, path } = this;
    if (this.context.unsettled !== 'everything' && this.isUnsettled(name)) return [];
    if (!catalog || this.isUnsettled(name)) {
      const builtin = (schema ?? 'pg_catalog') === 'pg_catalog' ? BUILTIN_FUNCTIONS.get(name) : undefined;
      return builtin ? [builtin] : [];
    }
    return (catalog.functions.get(name) ?? []).filter(
      (overload) =>
        argumentCount >= overload.minArguments &&
        argumentCount <= overload.maxArguments &&
        (schema === undefined
          ? overload.schema === 'pg_catalog' || (path?.includes(overload.schema) ?? true)
          : overload.schema === schema),
    );
  }

  /** The operators of users that a name may mean, besides PostgreSQL's own. Undefined if we cannot list them. */
  userOperators(schema: string | undefined, name: string): readonly OperatorInfo[] | undefined {
    if (schema === 'pg_catalog') return [];
    if (!this.catalog) return schema === undefined ? [] : undefined;
    return (this.catalog.userOperators.get(name) ?? []).filter((overload) =>
      schema === undefined ? (this.path?.includes(overload.schema) ?? true) : overload.schema === schema,
    );
  }

  /** False for a type that ORDER BY is known to refuse. */
  isSortable(type: string): boolean {
    return !(this.catalog?.unsortableTypes ?? BUILTIN_UNSORTABLE_TYPES).has(type.replace(/(\[\])+$/, ''));
  }

  baseType(name: string): string {
    return this.catalog?.baseTypes.get(name) ?? name;
  }

  /** Whether different strings may be equal under it. */
  isBlindCollation(name: string): boolean {
    if (this.catalog && !this.isUnsettled(name)) return this.catalog.blindCollations.has(name);
    return !['C', 'POSIX', 'default', 'ucs_basic'].includes(name);
  }

  private isUnsettled(name: string): boolean {
    return this.context.unsettled === 'everything' || this.context.unsettled.includes(name);
  }
}

function effectivePath(catalog: Catalog, { loginRole, role, searchPath }: NameContext): string[] | undefined {
  if (searchPath === null || role === null) return undefined;
  const defaults = catalog.defaultSearchPaths;
  const forbidden = catalog.forbiddenSchemas.get(role) ?? [];
  return readNameList(searchPath ?? defaults.get(loginRole) ?? defaults.get('') ?? '')
    .map((schema) => (schema === '$user' ? role : schema))
    .filter((schema) => !forbidden.includes(schema));
}
