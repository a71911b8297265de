import { createHash } from 'node:crypto';
import type { Catalog } from './catalog.js';

/** The bare names that an analysis looked up among a catalog's relations. */
export type RelationUses = readonly string[] | 'all';

const digests = new WeakMap<Catalog, Map<string, string>>();

/** Equal for two catalogs that an analysis with these uses cannot tell apart. So DDL outdates only its own tables' verdicts. */
export function stampOf(catalog: Catalog | undefined, uses: RelationUses): string {
  if (!catalog) return '';
  if (uses === 'all') return catalog.id;
  return uses.reduce((stamp, name) => stamp + digestOf(catalog, name), catalog.idWithoutRelations);
}

/** Of that name's relations in every schema, since a new one may hide another. */
function digestOf(catalog: Catalog, name: string): string {
  let known = digests.get(catalog);
  if (!known) digests.set(catalog, (known = new Map<string, string>()));
  let digest = known.get(name);
  if (digest !== undefined) return digest;
  const relations = [...catalog.relations.values()].flatMap((byName) => byName.get(name) ?? []);
  // Not kept, since clients can make up names without end.
  if (relations.length === 0) return '-';
  digest = createHash('sha256').update(JSON.stringify(relations)).digest('base64').slice(0, 12);
  known.set(name, digest);
  return digest;
}
