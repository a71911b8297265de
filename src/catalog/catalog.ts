/** One database's schema as plain data, so that it can be posted to a worker thread. */

export interface Catalog {
  /** Differs between any two catalogs that differ. */
  readonly id: string;
  /** The same of all but `relations`, which is all that most DDL changes. */
  readonly idWithoutRelations: string;
  /** By schema, then by name. System schemas are left out. */
  readonly relations: ReadonlyMap<string, ReadonlyMap<string, RelationInfo>>;
  /** Every overload of a name, in every schema. */
  readonly functions: ReadonlyMap<string, readonly FunctionInfo[]>;
  /** The collations under which different strings can be equal. */
  readonly blindCollations: ReadonlySet<string>;
  /** The operators of which some overload calls a volatile function. */
  readonly volatileOperators: ReadonlySet<string>;
  /** By name: the operators of users and extensions, apart from those that a type's own sort or hash is built on. */
  readonly userOperators: ReadonlyMap<string, readonly OperatorInfo[]>;
  /** The types that ORDER BY refuses, such as `json`. */
  readonly unsortableTypes: ReadonlySet<string>;
  /** For each domain and enum, by name, what `Comparison.type` calls it. */
  readonly baseTypes: ReadonlyMap<string, string>;
  /** The `search_path` that a role logs in with; under `''`, that of all others. */
  readonly defaultSearchPaths: ReadonlyMap<string, string>;
  /** The schemas that a role may not use, and that its `search_path` therefore skips. */
  readonly forbiddenSchemas: ReadonlyMap<string, readonly string[]>;
  /** From PostgreSQL 13 on, an index on the first keys of an ORDER BY serves it. */
  readonly sortsIncrementally: boolean;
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
  /** Unique indexes and exclusions by `=` that hold at every moment, the primary key first. */
  readonly keys: readonly KeyInfo[];
  /** Every valid index, for telling what a sort costs. */
  readonly indexes: readonly IndexInfo[];
  /** The CHECK constraints on the columns of keys that every row meets, as SQL. */
  readonly checks: readonly { readonly sql: string }[];
  /** A view's query, with every name qualified. */
  readonly definition?: string;
  /** A lock kept us from reading the view's query, or an index's expressions. */
  readonly isIncomplete?: boolean;
}

/** How values compare. */
export interface Comparison {
  /** The base type's name in `pg_type`; `record` for a composite type, `enum NAME` for an enum, `NAME[]` for an array. */
  readonly type: string;
  /** Set only for a collation under which different strings can be equal. */
  readonly blindCollation?: string;
}

export const isEnumType = (type: string): boolean => type.startsWith('enum ');

export interface ColumnInfo extends Comparison {
  readonly name: string;
  readonly notNull: boolean;
  /** It is declared with a length or a scale, as in `numeric(10, 2)`. */
  readonly hasModifier: boolean;
  /** Where its default comes from, if that grows with time: a serial or identity column, or a time-ordered id. */
  readonly filledBy?: 'sequence' | 'clock';
}

export interface IndexInfo {
  readonly name: string;
  /** Such as `btree`, `gist` or `hnsw`. */
  readonly method: string;
  readonly parts: readonly IndexPart[];
  /** Also if it is deferrable, and so no key. */
  readonly isUnique: boolean;
  readonly isPartial: boolean;
  readonly predicate?: string;
}

/** It has neither a column nor an expression if a lock hid the expression. */
export interface IndexPart {
  readonly column?: string;
  readonly expression?: string;
  readonly isDescending: boolean;
  readonly nullsFirst: boolean;
}

export interface OperatorInfo {
  readonly schema: string;
  readonly left: string;
  readonly right: string;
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
  /** For a user's aggregate, where its definition shows it: whether the order of its input matters. */
  readonly inputOrder?: 'matters' | 'ignored';
}
