/**
 * The SQL that reads a catalog, on PostgreSQL 11 to 18. Each query returns one JSON text. Columns that only later
 * releases have are read through `to_jsonb`, which gives NULL where they are missing.
 */

/** A string as an SQL expression that reads the same under any encoding or string setting. */
const asText = (value: string): string =>
  `convert_from(decode('${Buffer.from(value).toString('hex')}', 'hex'), 'UTF8')`;

const FIRST_USER_OID = 16_384;
const USER_SCHEMA = `n.nspname !~ '^pg_' AND n.nspname <> 'information_schema'`;

export type RawRelation = [oid: number, schema: string, name: string, kind: string, hasChildren: boolean];
export type RawColumn = [
  relation: number,
  number: number,
  name: string,
  type: number,
  collation: number,
  notNull: boolean,
  hasGrants: boolean,
  hasModifier: boolean,
  filledBy: 'sequence' | 'clock' | null,
];
export type RawIndex = [
  oid: number,
  relation: number,
  name: string,
  isPrimary: boolean,
  nullsNotDistinct: boolean,
  hasSql: boolean,
  keyCount: number,
  isKey: boolean,
  isUnique: boolean,
  isPartial: boolean,
  method: string,
  columns: string,
  collations: string,
  operatorClasses: string,
  options: string,
];
export type RawFunction = [
  name: string,
  schema: string,
  kind: string,
  argumentCount: number,
  defaults: number,
  isVariadic: boolean,
  isVolatile: boolean,
  returnsSet: boolean,
  returnType: number,
  /** Of a user's aggregate: `sorted` if it sorts for itself, or else the built-in function that takes each row. */
  step: string | null,
];

export interface RawStructure {
  readonly relations: RawRelation[] | null;
  readonly columns: RawColumn[] | null;
  readonly indexes: RawIndex[] | null;
  /** Without the built-in ones. */
  readonly functions: RawFunction[] | null;
  readonly types: [oid: number, name: string, baseType: number, isEnum: boolean, arrayType: number][] | null;
  readonly unsortableTypes: string[] | null;
  readonly checks: [oid: number, relation: number][] | null;
  readonly userOperators: [name: string, schema: string, left: number, right: number][] | null;
  readonly volatileOperators: string[] | null;
  readonly operatorClasses: [oid: number, type: number][] | null;
  readonly blindCollations: [oid: number, name: string][] | null;
  readonly searchPaths: [role: string, setting: string][] | null;
  readonly forbiddenSchemas: [role: string, schema: string][] | null;
  readonly serverSearchPath: string;
  readonly serverVersion: number;
  readonly isYugabyte: boolean;
}

const functionsWhere = (condition: string): string => `
  SELECT json_agg(json_build_array(proname, nspname, prokind, pronargs, pronargdefaults, provariadic <> 0,
    provolatile = 'v', proretset, prorettype::int8,
    CASE WHEN prokind = 'a' AND nspname <> 'pg_catalog' THEN (
      SELECT CASE WHEN aggkind <> 'n' OR aggsortop <> 0 THEN 'sorted'
        WHEN s.pronamespace = 'pg_catalog'::regnamespace THEN s.proname::text END
      FROM pg_aggregate JOIN pg_proc s ON s.oid = aggtransfn WHERE aggfnoid = p.oid) END) ORDER BY p.oid)
  FROM pg_proc p JOIN pg_namespace n ON n.oid = pronamespace WHERE prokind <> 'p' AND nspname !~ '^pg_temp' AND ${condition}`;

/** They take a third of a catalog's read, and change only with the server's version. */
export const BUILTIN_FUNCTIONS_QUERY = `SELECT (${functionsWhere(`p.oid < ${FIRST_USER_OID}`)})::text AS json`;

/** Takes no lock on a user's table, and sees one snapshot. */
export const structureQuery = (roles: readonly string[]): string => `
WITH rel AS (
  SELECT c.oid, n.nspname, c.relname, c.relkind
  FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f', 'S') AND ${USER_SCHEMA}
), unproven_not_null AS (
  SELECT conrelid, conkey[1] AS attnum FROM pg_constraint WHERE contype = 'n' AND NOT convalidated
), counter AS (
  SELECT oid, proname = 'nextval' AS is_sequence FROM pg_proc WHERE proname ~* '^nextval$|uuid.*7|ulid|ksuid|snowflake'
), filled AS (
  SELECT adrelid, adnum, CASE WHEN bool_or(is_sequence) THEN 'sequence' ELSE 'clock' END AS source
  FROM pg_attrdef, regexp_matches(adbin::text, ':funcid ([0-9]+)', 'g') call JOIN counter ON counter.oid = call[1]::oid
  GROUP BY 1, 2
), own_equality AS (
  SELECT amopopr AS oid FROM pg_amop JOIN pg_opclass ON opcfamily = amopfamily JOIN pg_am a ON a.oid = opcmethod
  WHERE opcdefault AND amname IN ('btree', 'hash', 'lsm')
), odd_class AS (
  SELECT c.oid FROM pg_opclass c JOIN pg_am a ON a.oid = opcmethod JOIN pg_amop ON amopfamily = opcfamily
  WHERE amname IN ('btree', 'lsm') AND amopstrategy = 3 AND amoplefttype = opcintype AND amoprighttype = opcintype
    AND amopopr NOT IN (SELECT oid FROM own_equality)
), exclusion_key AS (
  SELECT conindid FROM pg_constraint WHERE contype = 'x' AND conexclop <@ ARRAY(
    SELECT oid FROM pg_operator WHERE oprname = '=' AND oid IN (SELECT oid FROM own_equality))
), sortable AS (
  SELECT opcintype AS oid FROM pg_opclass JOIN pg_am a ON a.oid = opcmethod WHERE opcdefault AND amname IN ('btree', 'lsm')
)
SELECT json_build_object(
  'relations', (
    SELECT json_agg(json_build_array(oid::int8, nspname, relname, relkind,
      relkind <> 'p' AND oid IN (SELECT inhparent FROM pg_inherits)) ORDER BY oid)
    FROM rel),
  'columns', (
    SELECT json_agg(json_build_array(attrelid::int8, attnum, attname, atttypid::int8, attcollation::int8,
      attnotnull AND (attrelid, attnum) NOT IN (SELECT * FROM unproven_not_null), attacl IS NOT NULL,
      atttypmod >= 0, CASE WHEN attidentity <> '' THEN 'sequence' ELSE source END)
      ORDER BY attrelid, attnum)
    FROM pg_attribute LEFT JOIN filled ON adrelid = attrelid AND adnum = attnum
    WHERE attnum > 0 AND NOT attisdropped AND attrelid IN (SELECT oid FROM rel)),
  'indexes', (
    SELECT json_agg(json_build_array(indexrelid::int8, indrelid::int8, c.relname, indisprimary,
      indisunique AND NOT indisprimary AND coalesce(to_jsonb(i) ->> 'indnullsnotdistinct' = 'true', false),
      indexprs IS NOT NULL OR indpred IS NOT NULL, indnkeyatts,
      indimmediate AND (indisunique OR indexrelid IN (SELECT conindid FROM exclusion_key))
        AND NOT indclass::oid[] && ARRAY(SELECT oid FROM odd_class),
      indisunique, indpred IS NOT NULL, amname, indkey::text, indcollation::text, indclass::text, indoption::text)
      ORDER BY indisprimary DESC, indexrelid)
    FROM pg_index i JOIN pg_class c ON c.oid = indexrelid JOIN pg_am a ON a.oid = c.relam
    WHERE indisvalid AND indisready AND indrelid IN (SELECT oid FROM rel)),
  'checks', (
    SELECT json_agg(json_build_array(k.oid::int8, conrelid::int8) ORDER BY k.oid)
    FROM pg_constraint k JOIN rel ON rel.oid = conrelid
    WHERE contype = 'c' AND convalidated AND NOT connoinherit AND relkind IN ('r', 'p') AND EXISTS (
      SELECT FROM pg_index WHERE indrelid = conrelid AND (indisunique OR indisexclusion) AND indkey::int2[] && conkey)),
  'functions', (${functionsWhere(`p.oid >= ${FIRST_USER_OID}`)}),
  'types', (
    SELECT json_agg(json_build_array(oid::int8, typname, typbasetype::int8, typtype = 'e', typarray::int8) ORDER BY oid)
    FROM pg_type WHERE typtype <> 'c' AND (typcategory <> 'A' OR typtype = 'd')),
  'unsortableTypes', (
    SELECT json_agg(typname ORDER BY typname) FROM pg_type t
    WHERE typtype = 'b' AND typcategory <> 'A' AND t.oid NOT IN (SELECT oid FROM sortable) AND t.oid NOT IN (
      SELECT castsource FROM pg_cast WHERE castmethod = 'b' AND castcontext = 'i' AND casttarget IN (SELECT oid FROM sortable))),
  'userOperators', (
    SELECT json_agg(json_build_array(oprname, nspname, oprleft::int8, oprright::int8) ORDER BY o.oid)
    FROM pg_operator o JOIN pg_namespace n ON n.oid = oprnamespace
    WHERE o.oid >= ${FIRST_USER_OID} AND oprkind = 'b' AND o.oid NOT IN (SELECT oid FROM own_equality)
      AND NOT (oprname = '<>' AND oprnegate IN (SELECT oid FROM own_equality))),
  'volatileOperators', (
    SELECT json_agg(oprname ORDER BY oprname) FROM pg_operator JOIN pg_proc p ON p.oid = oprcode WHERE provolatile = 'v'),
  'operatorClasses', (SELECT json_agg(json_build_array(oid::int8, opcintype::int8) ORDER BY oid) FROM pg_opclass),
  'blindCollations', (
    SELECT json_agg(json_build_array(oid::int8, collname) ORDER BY oid)
    FROM pg_collation c WHERE oid >= ${FIRST_USER_OID} AND to_jsonb(c) ->> 'collisdeterministic' = 'false'),
  'searchPaths', (
    SELECT json_agg(json_build_array(coalesce(rolname, ''), substr(setting, 13)) ORDER BY setdatabase, setrole)
    FROM pg_db_role_setting LEFT JOIN pg_roles r ON r.oid = setrole, unnest(setconfig) setting
    WHERE setting ~* '^search_path='
      AND setdatabase IN (0, (SELECT oid FROM pg_database WHERE datname = current_database()))),
  'forbiddenSchemas', (
    SELECT json_agg(json_build_array(rolname, nspname) ORDER BY r.oid, n.oid)
    FROM pg_roles r, pg_namespace n
    WHERE rolname::text = ANY (ARRAY[${roles.map(asText).join(', ')}]::text[]) AND ${USER_SCHEMA}
      AND NOT has_schema_privilege(r.oid, n.oid, 'USAGE')),
  'serverSearchPath', current_setting('orderguard.server_search_path'),
  'serverVersion', current_setting('server_version_num')::int,
  'isYugabyte', version() LIKE '%-YB-%'
)::text AS json`;

/**
 * The empty `search_path` makes the server qualify every name that it prints, and keeps users' functions out of our
 * queries. The server's own default is noted first, unless a setting for our role or connection hides it.
 */
export const BEGIN = `
BEGIN READ ONLY;
SET LOCAL lock_timeout = '100ms';
SET LOCAL statement_timeout = '20s';
SET LOCAL jit = off;
SELECT pg_catalog.set_config('orderguard.server_search_path',
  CASE WHEN source IN ('configuration file', 'command line') THEN reset_val ELSE boot_val END, true)
FROM pg_catalog.pg_settings WHERE name = 'search_path';
SET LOCAL search_path = ''`;

/** A view's query; a CHECK's condition, under its negated oid; or an index's predicate and the text of each of its columns. */
export type RawDefinition = [oid: number, sql: string | null, parts: string[] | null];

/** Waits for whoever holds an exclusive lock on these relations, or on the tables of these views. */
export const definitionsQuery = (oids: readonly number[]): string => `
SELECT json_agg(json_build_array(id, sql, parts) ORDER BY id)::text AS json FROM (
  SELECT c.oid::int8 AS id,
    CASE WHEN c.relkind = 'v' THEN pg_get_viewdef(c.oid) ELSE pg_get_expr(indpred, indrelid) END AS sql,
    (SELECT json_agg(pg_get_indexdef(c.oid, k, false) ORDER BY k) FROM generate_series(1, indnkeyatts::int) k) AS parts
  FROM pg_class c LEFT JOIN pg_index ON indexrelid = c.oid WHERE c.oid = ANY ('{${oids.filter((oid) => oid > 0).join()}}')
  UNION ALL
  SELECT -oid::int8, pg_get_expr(conbin, conrelid), NULL
  FROM pg_constraint WHERE oid = ANY ('{${oids.flatMap((oid) => (oid < 0 ? [-oid] : [])).join()}}')
) definitions`;

/** The views, indexes and constraints whose definition cannot be read right now. */
export const LOCKED_QUERY = `
WITH locked AS (
  SELECT relation FROM pg_locks
  WHERE mode = 'AccessExclusiveLock' AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
)
SELECT json_agg(relation)::text AS json FROM (
  SELECT relation::int8 FROM locked
  UNION SELECT -oid::int8 FROM pg_constraint WHERE conrelid IN (SELECT relation FROM locked)
  UNION SELECT indexrelid::int8 FROM pg_index WHERE indrelid IN (SELECT relation FROM locked)
  UNION SELECT ev_class::int8 FROM pg_rewrite r JOIN pg_depend d ON d.classid = 'pg_rewrite'::regclass AND d.objid = r.oid
    WHERE d.refobjid IN (SELECT relation FROM locked)
) blocked`;
