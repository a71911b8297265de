import { isUtf8 } from 'node:buffer';
import type { Catalog } from '../catalog/catalog.js';
import { stampOf } from '../catalog/stamp.js';
import type { CatalogSource } from '../catalog/store.js';
import type { GuardStats } from '../findings/observer.js';
import { catalogRole, type SessionNames } from '../session/session-state.js';
import { Source } from '../sql/source.js';
import { fits, templateHash, templateOf, type Template } from '../sql/template.js';
import { significantTypes } from './parameter-types.js';
import type { RuledVerdict } from './policy.js';
import { Statement, UTF8 } from './statement.js';
import type { ShapeEntry } from './verdict-cache.js';

const MAX_TEXT_BYTES = 8 * 1024;
/** For the texts that share a hash. Further ones take the long way, and push none out. */
const MAX_VARIANTS = 8;
/** An estimate in bytes. When it is reached all is forgotten, and what is in use comes back at little cost. */
const MAX_SIZE = 16 * 1024 * 1024;
const ENTRY_SIZE = 600;

interface Repeat {
  readonly template: Template;
  readonly database: string;
  readonly namesKey: string;
  readonly types: string;
  readonly verdict: RuledVerdict;
  /** Missing for a text that triage lets pass. */
  readonly entry: ShapeEntry | undefined;
  readonly stamp: string;
  /** The last catalog that was seen to have that stamp. */
  catalogId: string | undefined;
}

/**
 * The short way for the statements that an application sends all day: the last verdict on a text of the same template,
 * under the same names and catalog. It reads the bytes twice, and for most allocates nothing.
 */
export class Repeats {
  private readonly byHash = new Map<number, Repeat[]>();
  private size = 0;

  constructor(
    private readonly catalogs: CatalogSource | undefined,
    private readonly counters: GuardStats['cache'],
  ) {}

  recall(sql: Buffer, names: SessionNames, parameterTypes?: readonly number[]): Statement | 'inert' | undefined {
    const variants = sql.length <= MAX_TEXT_BYTES ? this.byHash.get(templateHash(sql, names.hash)) : undefined;
    if (!variants) return undefined;
    const types = significantTypes(parameterTypes);
    for (let index = 0; index < variants.length; index++) {
      const repeat = variants[index]!;
      const { verdict, entry } = repeat;
      const holes = verdict.isInert ? undefined : [];
      if (!matches(repeat, sql, names, types, holes)) continue;
      // Broken UTF-8 is converted for analysis, which moves the holes.
      if (holes && !isUtf8(sql)) return undefined;
      const catalog = entry?.needsCatalog ? this.catalogs?.get(names.database, catalogRole(names)) : undefined;
      if (catalog instanceof Promise) return undefined;
      if (!holdsIn(repeat, catalog)) return void variants.splice(index, 1);
      if (entry) this.counters.hits++;
      return holes ? new Statement(new Source(sql, UTF8), verdict, holes) : 'inert';
    }
    return undefined;
  }

  /** A guess at whether `recall` will know it. */
  seemsKnown(sql: Buffer, names: SessionNames, catalog: Catalog | undefined): boolean {
    const variants = sql.length <= MAX_TEXT_BYTES ? this.byHash.get(templateHash(sql, names.hash)) : undefined;
    return variants?.some((repeat) => !repeat.entry?.needsCatalog || holdsIn(repeat, catalog)) === true;
  }

  /** For a text of one statement, which `recall` did not know. */
  remember(
    text: string,
    names: SessionNames,
    parameterTypes: readonly number[] | undefined,
    verdict: RuledVerdict,
    entry: ShapeEntry | undefined,
    catalog: Catalog | undefined,
  ): void {
    if (text.length > MAX_TEXT_BYTES) return;
    if (this.size > MAX_SIZE) {
      this.byHash.clear();
      this.size = 0;
    }
    const sql = Buffer.from(text, 'latin1');
    const hash = templateHash(sql, names.hash);
    const variants = this.byHash.get(hash);
    if (!variants) {
      // A text that comes only once is not worth a template.
      this.byHash.set(hash, []);
      this.size += ENTRY_SIZE;
    } else if (variants.length < MAX_VARIANTS && !sql.includes(0)) {
      const types = significantTypes(parameterTypes);
      // Sessions that waited for one analysis all come here.
      if (variants.some((other) => other.verdict === verdict && matches(other, sql, names, types))) return;
      const template = templateOf(sql, entry?.pins ?? new Map());
      const used = entry?.needsCatalog ? catalog : undefined;
      const stamp = stampOf(used, entry?.relationUses ?? []);
      const { database, key: namesKey } = names;
      variants.push({ template, database, namesKey, types, verdict, entry, stamp, catalogId: used?.id });
      this.size += 2 * ENTRY_SIZE + 3 * sql.length;
    }
  }
}

function holdsIn(repeat: Repeat, catalog: Catalog | undefined): boolean {
  if (catalog?.id === repeat.catalogId) return true;
  if (stampOf(catalog, repeat.entry!.relationUses) !== repeat.stamp) return false;
  repeat.catalogId = catalog?.id;
  return true;
}

const matches = (repeat: Repeat, sql: Buffer, names: SessionNames, types: string, holes?: number[]): boolean =>
  repeat.types === types &&
  repeat.namesKey === names.key &&
  repeat.database === names.database &&
  fits(repeat.template, sql, holes);
