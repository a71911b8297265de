import { createHash } from 'node:crypto';
import { assembleRelations, assembleRest } from './assemble.js';
import type { Catalog } from './catalog.js';
import type { CatalogConnection } from './connection.js';
import {
  BEGIN,
  BUILTIN_FUNCTIONS_QUERY,
  definitionsQuery,
  LOCKED_QUERY,
  structureQuery,
  type RawDefinition,
  type RawFunction,
  type RawStructure,
} from './queries.js';

/** Each definition holds locks until its transaction ends, and the server has only so many. */
const DEFINITIONS_PER_TRANSACTION = 200;
const LOCK_NOT_AVAILABLE = '55P03';
/** About the length of their answer, which not every read asks for. */
const BUILTIN_FUNCTIONS_SIZE = 260_000;

export interface Reading {
  readonly catalog: Catalog;
  /** False when a lock hid a definition, so that it is worth reading again soon. */
  readonly isComplete: boolean;
  /** The length of the server's answers, as a measure of the memory that the catalog takes. */
  readonly size: number;
}

/** `roles` are those whose right to use each schema matters. If nothing has changed, the answer is `known` itself. */
export async function readCatalog(
  connection: CatalogConnection,
  roles: readonly string[],
  known?: Catalog,
): Promise<Reading> {
  const answers: string[] = [];
  const ask = async <Answer>(sql: string): Promise<Answer> => {
    try {
      await connection.query(BEGIN);
      const { rows } = await connection.query(sql);
      const json = (rows[0] as { json: string | null }).json ?? '[]';
      answers.push(json);
      return JSON.parse(json) as Answer;
    } finally {
      await connection.query('ROLLBACK').catch(() => undefined);
    }
  };

  const structure = await ask<RawStructure>(structureQuery(roles));
  const wanted = [
    ...(structure.relations ?? []).filter(([, , , kind]) => kind === 'v'),
    ...(structure.indexes ?? []).filter(([, , , , , hasSql]) => hasSql),
    ...(structure.checks ?? []).map(([oid]) => [-oid] as const),
  ].map(([oid]) => oid);

  const definitions = new Map<number, RawDefinition>();
  let locked = new Set<number>();
  for (let start = 0; start < wanted.length; start += DEFINITIONS_PER_TRANSACTION) {
    const batch = wanted.slice(start, start + DEFINITIONS_PER_TRANSACTION);
    // The lock may be held by the very client that waits for us: read around it, and never wait it out.
    for (let attempt = 0; attempt < 2; attempt++) {
      try {
        const answer = await ask<RawDefinition[]>(definitionsQuery(batch.filter((oid) => !locked.has(oid))));
        for (const definition of answer) definitions.set(definition[0], definition);
        break;
      } catch (error) {
        if ((error as { code?: string }).code !== LOCK_NOT_AVAILABLE) throw error;
        locked = new Set(await ask<number[]>(LOCKED_QUERY));
      }
    }
  }
  const id = digestOf(answers);
  const size = answers.reduce((sum, { length }) => sum + length, BUILTIN_FUNCTIONS_SIZE);
  const isComplete = definitions.size === wanted.length;
  if (id === known?.id) return { catalog: known, isComplete, size };

  const idWithoutRelations = digestOf([
    JSON.stringify({ ...structure, relations: null, columns: null, indexes: null, checks: null }),
  ]);
  const rest =
    idWithoutRelations === known?.idWithoutRelations
      ? known
      : assembleRest(structure, await ask<RawFunction[]>(BUILTIN_FUNCTIONS_QUERY));
  const catalog = { ...rest, id, idWithoutRelations, relations: assembleRelations(structure, definitions) };
  return { catalog, isComplete, size };
}

const digestOf = (texts: readonly string[]): string =>
  texts
    .reduce((hash, text) => hash.update(text), createHash('sha256'))
    .digest('hex')
    .slice(0, 16);
