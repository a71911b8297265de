/** One database's schema as plain data, so that it can be posted to a worker thread. */

export interface Catalog {
  /** Differs between any two catalogs that differ. */
  readonly id: string;
  /** By schema, then by name. System schemas are left out. */
  readonly relations: ReadonlyMap<string, ReadonlyMap<string, RelationInfo>>;
  /** Every overload of a name, in every schema. */
  readonly functions: ReadonlyMap<string, readonly FunctionInfo[]>;
  /** The collations under which different strings can be equal. */
  readonly blindCollations: ReadonlySet<string>;
  /** The operators of which some overload calls a volatile function. */
  readonly volatileOperators: ReadonlySet<string>;
  /** For each domain and enum, by name, what `Comparison.type` calls it. */
  readonly baseTypes: ReadonlyMap<string, string>;
  /** The `search_path` that a role logs in with; under `''`, that of all others. */
  readonly defaultSearchPaths: ReadonlyMap<string, string>;
  /** The schemas that a role may not use, and that its `search_path` therefore skips. */
  readonly forbiddenSchemas: ReadonlyMap<string, readonly string[]>;
  /** Whether tables have a `ctid`. YugabyteDB's do not. */
  readonly hasHeapTables: boolean;
}

export interface RelationInfo {
  readonly schema: string;
  readonly name: string;
  readonly kind: 'table' | 'partitioned' | 'view' | 'foreign' | 'sequence';
  /** An inheritance parent: its keys do not cover the rows of its children. */
  readonly hasChildren: boolean;
  /** Some role may read only some columns, and so no system column. */
  readonly hasColumnGrants: boolean;
  readonly columns: readonly ColumnInfo[];
  /** Unique indexes that hold at every moment, the primary key first. */
  readonly keys: readonly KeyInfo[];
  /** A view's query, with every name qualified. */
  readonly definition?: string;
  /** A lock kept us from reading the view's query, or an index's expressions. */
  readonly isIncomplete?: boolean;
}

/** How values compare. */
export interface Comparison {
  /** The base type's name in `pg_type`; `record` for any composite type, and `enum NAME` for an enum. */
  readonly type: string;
  /** Set only for a collation under which different strings can be equal. */
  readonly blindCollation?: string;
}

export const isEnumType = (type: string): boolean => type.startsWith('enum ');

export interface ColumnInfo extends Comparison {
  readonly name: string;
  readonly notNull: boolean;
}

export interface KeyInfo {
  readonly name: string;
  readonly isPrimary: boolean;
  readonly parts: readonly KeyPart[];
  readonly nullsNotDistinct: boolean;
  /** A partial index's WHERE, as SQL. */
  readonly predicate?: string;
}

/** A column or an expression, with the comparison under which the index holds it unique. */
export interface KeyPart extends Comparison {
  readonly column?: string;
  readonly expression?: string;
}

export interface FunctionInfo {
  readonly schema: string;
  readonly kind: 'plain' | 'aggregate' | 'window';
  readonly minArguments: number;
  readonly maxArguments: number;
  readonly isVolatile: boolean;
  readonly returnsSet: boolean;
  readonly returnType: string;
}
