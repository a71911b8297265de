/** Joins the server's flat lists into the parts of a catalog. */
import type { Catalog, ColumnInfo, Comparison, FunctionInfo, IndexInfo, KeyInfo, RelationInfo } from './catalog.js';
import type { RawDefinition, RawFunction, RawIndex, RawStructure } from './queries.js';

const RELATION_KINDS: Readonly<Record<string, RelationInfo['kind']>> = {
  p: 'partitioned',
  v: 'view',
  f: 'foreign',
  S: 'sequence',
};
const FUNCTION_KINDS: Readonly<Record<string, FunctionInfo['kind']>> = { a: 'aggregate', w: 'window' };

/** The steps of aggregates that give one result in any order, and of those that line their input up. */
const ORDERLESS_STEP =
  /^(sorted|int[248]+(pl|mul|and|or|xor|inc\w*)|numeric_(add|mul|accum|avg_accum)|float[48]+(pl|mul)|bool(and|or)_statefunc|\w+(larger|smaller))$/;
const COLLECTING_STEP =
  /^(array_(append|prepend|cat)|\w+_agg_(array_)?transfn|textcat|textanycat|byteacat|jsonb_concat|xmlconcat2|tsvector_concat)$/;

/** The bits of `pg_index.indoption`. */
const DESCENDING = 1;
const NULLS_FIRST = 2;

function groupBy<Item, Key>(items: readonly Item[] | null, keyOf: (item: Item) => Key): Map<Key, Item[]> {
  const groups = new Map<Key, Item[]>();
  for (const item of items ?? []) {
    const group = groups.get(keyOf(item));
    if (group) group.push(item);
    else groups.set(keyOf(item), [item]);
  }
  return groups;
}

const mapValues = <Key, From, To>(map: Map<Key, From>, convert: (value: From) => To): Map<Key, To> =>
  new Map([...map].map(([key, value]) => [key, convert(value)]));

/** What `Comparison.type` calls each type. */
function typeNamer(raw: RawStructure): (oid: number | undefined) => string {
  const types = new Map(
    raw.types?.map(([oid, name, base, isEnum]) => [oid, { name: isEnum ? `enum ${name}` : name, base }]),
  );
  const elements = new Map(raw.types?.map(([oid, , , , arrayType]) => [arrayType, oid]));
  return function typeName(oid): string {
    if (oid && elements.has(oid)) return `${typeName(elements.get(oid))}[]`;
    const type = types.get(oid ?? 0);
    return type?.base ? typeName(type.base) : (type?.name ?? 'record');
  };
}

export function assembleRelations(
  raw: RawStructure,
  definitions: ReadonlyMap<number, RawDefinition>,
): Catalog['relations'] {
  const typeName = typeNamer(raw);
  const collations = new Map(raw.blindCollations);
  const operatorClasses = new Map(raw.operatorClasses);
  const comparison = (type: number | undefined, collation: number | undefined): Comparison => ({
    type: typeName(type),
    blindCollation: collations.get(collation ?? 0),
  });

  /** `keys` holds undefined for a key whose definition a lock hid. */
  const toIndex = (
    raw: RawIndex,
    columnNames: ReadonlyMap<number, string>,
  ): { index: IndexInfo; keys: (KeyInfo | undefined)[] } => {
    const [oid, , name, isPrimary, nullsNotDistinct, hasSql, keyCount, isKey, isUnique, isPartial, method, ...vectors] =
      raw;
    const definition = definitions.get(oid);
    const predicate = definition?.[1] ?? undefined;
    const [numbers, partCollations, classes, options] = vectors.map((vector) => vector.split(' ').map(Number));
    const parts = numbers!.slice(0, keyCount).map((number, position) => ({
      ...comparison(operatorClasses.get(classes![position]!), partCollations![position]),
      ...(number === 0 ? { expression: definition?.[2]?.[position] } : { column: columnNames.get(number) }),
      isDescending: (options![position]! & DESCENDING) !== 0,
      nullsFirst: (options![position]! & NULLS_FIRST) !== 0,
    }));
    const key = hasSql && !definition ? undefined : { name, isPrimary, nullsNotDistinct, parts, predicate };
    return { index: { name, method, parts, isUnique, isPartial, predicate }, keys: isKey ? [key] : [] };
  };

  const checksOf = groupBy(raw.checks, ([, relation]) => relation);
  const columnsOf = groupBy(raw.columns, ([relation]) => relation);
  const indexesOf = groupBy(raw.indexes, ([, relation]) => relation);
  const relations = (raw.relations ?? []).map(([oid, schema, name, kind, hasChildren]): RelationInfo => {
    const columns = columnsOf.get(oid) ?? [];
    const columnNames = new Map(columns.map(([, number, columnName]) => [number, columnName]));
    const indexes = (indexesOf.get(oid) ?? []).map((index) => toIndex(index, columnNames));
    const keys = indexes.flatMap((index) => index.keys);
    const checks = (checksOf.get(oid) ?? []).map(([check]) => definitions.get(-check)?.[1]);
    const definition = definitions.get(oid)?.[1] ?? undefined;
    return {
      schema,
      name,
      kind: RELATION_KINDS[kind] ?? 'table',
      hasChildren,
      hasColumnGrants: columns.some(([, , , , , , hasGrants]) => hasGrants),
      columns: columns.map(([, , columnName, type, collation, notNull, , hasModifier, filledBy]): ColumnInfo => ({
        name: columnName,
        notNull,
        hasModifier,
        filledBy: filledBy ?? undefined,
        ...comparison(type, collation),
      })),
      keys: keys.filter((key) => key !== undefined),
      indexes: indexes.map(({ index }) => index),
      checks: checks.flatMap((sql) => (sql ? [{ sql }] : [])),
      definition,
      isIncomplete:
        keys.includes(undefined) || checks.includes(undefined) || (kind === 'v' && definition === undefined),
    };
  });

  return mapValues(
    groupBy(relations, ({ schema }) => schema),
    (group) => new Map(group.map((relation) => [relation.name, relation])),
  );
}

export function assembleRest(
  raw: RawStructure,
  builtins: readonly RawFunction[],
): Omit<Catalog, 'id' | 'idWithoutRelations' | 'relations'> {
  const typeName = typeNamer(raw);
  const toFunction = ([
    ,
    schema,
    kind,
    count,
    defaults,
    isVariadic,
    isVolatile,
    returnsSet,
    type,
    step,
  ]: RawFunction): FunctionInfo => ({
    schema,
    kind: FUNCTION_KINDS[kind] ?? 'plain',
    minArguments: count - defaults,
    maxArguments: isVariadic ? Infinity : count,
    isVolatile,
    returnsSet,
    returnType: typeName(type),
    inputOrder: !step
      ? undefined
      : ORDERLESS_STEP.test(step)
        ? 'ignored'
        : COLLECTING_STEP.test(step)
          ? 'matters'
          : undefined,
  });

  return {
    functions: mapValues(
      groupBy([...builtins, ...(raw.functions ?? [])], ([name]) => name),
      (overloads) => overloads.map(toFunction),
    ),
    blindCollations: new Set(raw.blindCollations?.map(([, name]) => name)),
    volatileOperators: new Set(raw.volatileOperators),
    userOperators: mapValues(
      groupBy(raw.userOperators, ([name]) => name),
      (overloads) =>
        overloads.map(([, schema, left, right]) => ({ schema, left: typeName(left), right: typeName(right) })),
    ),
    unsortableTypes: new Set(raw.unsortableTypes),
    baseTypes: new Map(
      raw.types?.filter(([, , base, isEnum]) => base || isEnum).map(([oid, name]) => [name, typeName(oid)]),
    ),
    // A setting for this database comes after one for all databases, and so wins.
    defaultSearchPaths: new Map([['', raw.serverSearchPath], ...(raw.searchPaths ?? [])]),
    forbiddenSchemas: mapValues(
      groupBy(raw.forbiddenSchemas, ([role]) => role),
      (pairs) => pairs.map(([, schema]) => schema),
    ),
    sortsIncrementally: raw.serverVersion >= 130_000,
    hasHeapTables: !raw.isYugabyte,
  };
}
