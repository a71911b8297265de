import { createHash } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import type { Catalog } from '../catalog/catalog.js';
import type { CatalogStore } from '../catalog/store.js';
import { parserLoading } from '../sql/parser.js';
import { shapeOf, type Shape } from '../sql/shape.js';
import { BackgroundAnalysis } from './background.js';
import type { GuardStats } from './observer.js';
import type { Settings } from './options.js';
import type { Policy } from './policy.js';
import type { Names } from './session-state.js';
import { triageFor } from './triage.js';
import { VerdictCache, type Cached, type ShapeEntry } from './verdict-cache.js';
import {
  NOTHING_TO_SAY,
  parseForVerdict,
  unanalysed,
  type Circumstances,
  type Parsed,
  type Verdict,
} from './verdict.js';

/** A longer statement is analysed on a worker thread. This one takes the event loop some 20 ms at worst. */
const MAX_FOREGROUND_BYTES = 16 * 1024;
/** A longer one is not worth masking, and is cached by the hash of its exact text. */
const MAX_MASKED_BYTES = 256 * 1024;

const MAX_INERT_TEXTS = 1000;
const MAX_INERT_BYTES = 4096;

/** The declared parameter types that change a proof or a plan, by OID. */
const PARAMETER_TYPES: ReadonlyMap<number, string> = new Map([
  [700, 'float4'],
  [701, 'float8'],
  [1042, 'bpchar'],
  [1184, 'timestamptz'],
  [1700, 'numeric'],
]);

export interface Question {
  /** One statement, as UTF-8 bytes. */
  readonly text: string;
  readonly database: string;
  readonly names: Names;
  readonly parameterTypes: readonly number[] | undefined;
}

export interface Answer extends Cached {
  /** The holes of the text that was asked about. */
  readonly ownHoles: readonly number[];
}

interface InertText {
  readonly names: string;
  readonly needsCatalog: boolean;
  readonly catalogId: string | undefined;
}

interface Case {
  readonly question: Question;
  readonly shape: Shape;
  entry: ShapeEntry | undefined;
  parsed: Parsed | undefined;
  /** The catalog was read again for a table that it lacked. */
  readonly hasLookedAgain: boolean;
}

/** Gets one statement its ruling: from the cache if it can, and otherwise without holding up the event loop. */
export class Judge {
  readonly isPlain: (text: string) => boolean;
  private readonly cache = new VerdictCache();
  /** Prepared texts come again and again, letter for letter. Those that need nothing are spared even the masking. */
  private readonly inertTexts = new LRUCache<string, InertText>({ max: MAX_INERT_TEXTS });
  private readonly background = new BackgroundAnalysis();
  private readonly chaos: Circumstances['chaos'];
  private readonly plain: Answer;

  constructor(
    { chaos, seed, chaosPool, chaosOnly, chaosSkip }: Settings,
    private readonly policy: Policy,
    private readonly catalogs: CatalogStore | undefined,
    private readonly counters: GuardStats['cache'],
    private readonly onAnalysed: (seconds: number) => void,
  ) {
    this.chaos =
      chaos === 'off' ? undefined : { order: chaos, seed, pool: chaosPool, only: chaosOnly, skip: chaosSkip };
    this.isPlain = triageFor(this.chaos !== undefined);
    this.plain = this.uncached(NOTHING_TO_SAY);
  }

  /** A shortcut for `answer`: true only if that would find nothing to report, change or follow. */
  isKnownInert({ text, database, names, parameterTypes }: Question): boolean {
    const known = parameterTypes && !parameterTypes.some(matters) ? this.inertTexts.get(text) : undefined;
    if (known?.names !== names.key) return false;
    const catalog = known.needsCatalog ? this.catalogFor(database, names) : undefined;
    if (catalog instanceof Promise || catalog?.id !== known.catalogId) return false;
    this.counters.hits++;
    return true;
  }

  /** A promise never rejects. */
  answer(question: Question): Answer | Promise<Answer> {
    const { text } = question;
    const shape = shapeFor(text);
    const entry = this.cache.entry(shape);
    if (!entry && (this.isPlain(text) || this.isPlain(shape.key))) return this.plain;
    const answer = this.withEntry({ question, shape, entry, parsed: undefined, hasLookedAgain: false });
    return answer instanceof Promise ? answer.catch((error: unknown) => this.fault(text, error)) : answer;
  }

  uncached(verdict: Verdict): Answer {
    return { ruling: this.policy.rule(verdict), holes: [], ownHoles: [] };
  }

  fault(text: string, error: unknown): Answer {
    return this.uncached(unanalysed(text, 'fault', `orderguard failed to analyse the statement: ${String(error)}`));
  }

  close(): Promise<void> {
    return this.background.close();
  }

  private catalogFor(database: string, names: Names): ReturnType<CatalogStore['get']> {
    return this.catalogs?.get(database, names.role ?? names.loginRole);
  }

  private withEntry(subject: Case): Answer | Promise<Answer> {
    const { text, database, names } = subject.question;
    if (!subject.entry) {
      const loading = isLarge(text) ? undefined : parserLoading();
      if (loading) return loading.then(() => this.withEntry({ ...subject, entry: this.cache.entry(subject.shape) }));
      subject.parsed = isLarge(text) ? undefined : parseForVerdict(text);
      subject.entry = this.cache.addEntry(subject.shape, subject.parsed?.needsCatalog ?? true);
    }
    const catalog = subject.entry.needsCatalog ? this.catalogFor(database, names) : undefined;
    return catalog instanceof Promise
      ? catalog.then((loaded) => this.withCatalog(subject, loaded))
      : this.withCatalog(subject, catalog);
  }

  private withCatalog(subject: Case, catalog: Catalog | undefined): Answer | Promise<Answer> {
    const { text, names, parameterTypes: oids } = subject.question;
    const parameterTypes = oids?.some(matters) ? oids.map((oid) => PARAMETER_TYPES.get(oid)) : undefined;
    const key = (catalog ? circumstancesKey(catalog, names) : '') + (parameterTypes?.join() ?? '');
    const cached = this.cache.get(subject.entry!, key, text, subject.shape);
    if (!cached)
      return this.analyse(subject, key, { catalog, names, parameterTypes: parameterTypes ?? [], chaos: this.chaos });
    this.counters.hits++;
    if (cached.ruling.isInert && oids && !parameterTypes && text.length <= MAX_INERT_BYTES) {
      this.inertTexts.set(text, {
        names: names.key,
        needsCatalog: subject.entry!.needsCatalog,
        catalogId: catalog?.id,
      });
    }
    return { ruling: cached.ruling, holes: cached.holes, ownHoles: subject.shape.holes };
  }

  private analyse(subject: Case, key: string, circumstances: Circumstances): Answer | Promise<Answer> {
    const { text, database } = subject.question;
    const { holes } = subject.shape;
    // The parser also reads the catalog's views and indexes.
    const loading = isLarge(text) ? undefined : parserLoading();
    if (loading) return loading.then(() => this.withCatalog(subject, circumstances.catalog));

    const startedAt = performance.now();
    const finish = (verdict: Verdict): Answer | Promise<Answer> => {
      this.counters.misses++;
      this.onAnalysed((performance.now() - startedAt) / 1000);
      const ruling = this.policy.rule(verdict);
      this.cache.set(subject.entry!, key, text, { ruling, holes });
      const looksAgain = !subject.hasLookedAgain && this.catalogs?.recheck(database, verdict.missing);
      return looksAgain ? this.withEntry({ ...subject, hasLookedAgain: true }) : { ruling, holes, ownHoles: holes };
    };
    if (isLarge(text)) return this.background.verdict(text, circumstances).then(finish);
    return finish((subject.parsed ?? parseForVerdict(text)).verdict(circumstances));
  }
}

const isLarge = (text: string): boolean => text.length > MAX_FOREGROUND_BYTES;
const matters = (oid: number): boolean => PARAMETER_TYPES.has(oid);

function shapeFor(text: string): Shape {
  if (text.length <= MAX_MASKED_BYTES && !text.includes('\0')) return shapeOf(text);
  return { key: `\0${createHash('sha256').update(text, 'latin1').digest('base64')}`, holes: [] };
}

const lastKeys = new WeakMap<Names, { readonly catalog: string; readonly key: string }>();

/** The same string object each time, so that comparing it costs nothing. */
function circumstancesKey({ id }: Catalog, names: Names): string {
  const last = lastKeys.get(names);
  if (last?.catalog === id) return last.key;
  const key = createHash('sha256').update(id).update(names.key).digest('base64url');
  lastKeys.set(names, { catalog: id, key });
  return key;
}
