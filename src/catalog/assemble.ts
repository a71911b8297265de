import type { Catalog, ColumnInfo, Comparison, FunctionInfo, KeyInfo, RelationInfo } from './catalog.js';
import type { RawDefinition, RawFunction, RawIndex, RawStructure } from './queries.js';

const RELATION_KINDS: Readonly<Record<string, RelationInfo['kind']>> = {
  p: 'partitioned',
  v: 'view',
  f: 'foreign',
  S: 'sequence',
};
const FUNCTION_KINDS: Readonly<Record<string, FunctionInfo['kind']>> = { a: 'aggregate', w: 'window' };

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

/** Joins the server's flat lists into a catalog. */
export function assembleCatalog(
  id: string,
  raw: RawStructure,
  definitions: ReadonlyMap<number, RawDefinition>,
): Catalog {
  const types = new Map(
    raw.types?.map(([oid, name, base, isEnum]) => [oid, { name: isEnum ? `enum ${name}` : name, base }]),
  );
  const collations = new Map(raw.blindCollations);
  const operatorClasses = new Map(raw.operatorClasses);
  const typeName = (oid: number | undefined): string => {
    const type = types.get(oid ?? 0);
    return type?.base ? typeName(type.base) : (type?.name ?? 'record');
  };
  const comparison = (type: number | undefined, collation: number | undefined): Comparison => ({
    type: typeName(type),
    blindCollation: collations.get(collation ?? 0),
  });

  const toKey = (index: RawIndex, columnNames: ReadonlyMap<number, string>): KeyInfo | undefined => {
    const [oid, , name, isPrimary, nullsNotDistinct, hasSql, keyCount, ...vectors] = index;
    const definition = definitions.get(oid);
    if (hasSql && !definition) return undefined;
    const [numbers, partCollations, classes] = vectors.map((vector) => vector.split(' ').map(Number));
    const parts = numbers!.slice(0, keyCount).map((number, position) => ({
      ...comparison(operatorClasses.get(classes![position]!), partCollations![position]),
      ...(number === 0 ? { expression: definition?.[2]?.[position] } : { column: columnNames.get(number) }),
    }));
    return { name, isPrimary, nullsNotDistinct, parts, predicate: definition?.[1] ?? undefined };
  };

  const columnsOf = groupBy(raw.columns, ([relation]) => relation);
  const indexesOf = groupBy(raw.indexes, ([, relation]) => relation);
  const relations = (raw.relations ?? []).map(([oid, schema, name, kind, hasChildren]): RelationInfo => {
    const columns = columnsOf.get(oid) ?? [];
    const columnNames = new Map(columns.map(([, number, columnName]) => [number, columnName]));
    const keys = (indexesOf.get(oid) ?? []).map((index) => toKey(index, columnNames));
    const definition = definitions.get(oid)?.[1] ?? undefined;
    return {
      schema,
      name,
      kind: RELATION_KINDS[kind] ?? 'table',
      hasChildren,
      hasColumnGrants: columns.some(([, , , , , , hasGrants]) => hasGrants),
      columns: columns.map(([, , columnName, type, collation, notNull]): ColumnInfo => ({
        name: columnName,
        notNull,
        ...comparison(type, collation),
      })),
      keys: keys.filter((key) => key !== undefined),
      definition,
      isIncomplete: keys.includes(undefined) || (kind === 'v' && definition === undefined),
    };
  });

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
  ]: RawFunction): FunctionInfo => ({
    schema,
    kind: FUNCTION_KINDS[kind] ?? 'plain',
    minArguments: count - defaults,
    maxArguments: isVariadic ? Infinity : count,
    isVolatile,
    returnsSet,
    returnType: typeName(type),
  });

  return {
    id,
    relations: mapValues(
      groupBy(relations, ({ schema }) => schema),
      (group) => new Map(group.map((relation) => [relation.name, relation])),
    ),
    functions: mapValues(
      groupBy(raw.functions, ([name]) => name),
      (overloads) => overloads.map(toFunction),
    ),
    blindCollations: new Set(collations.values()),
    volatileOperators: new Set(raw.volatileOperators),
    baseTypes: new Map(
      raw.types?.filter(([, , base, isEnum]) => base || isEnum).map(([oid, name]) => [name, typeName(oid)]),
    ),
    // A setting for this database comes after one for all databases, and so wins.
    defaultSearchPaths: new Map([['', raw.serverSearchPath], ...(raw.searchPaths ?? [])]),
    forbiddenSchemas: mapValues(
      groupBy(raw.forbiddenSchemas, ([role]) => role),
      (pairs) => pairs.map(([, schema]) => schema),
    ),
    hasHeapTables: !raw.isYugabyte,
  };
}
