import { createHash } from 'node:crypto';
import type { Reading } from '../analysis/reading.js';
import type { Catalog } from '../catalog/catalog.js';
import { stampOf } from '../catalog/stamp.js';
import type { CatalogSource } from '../catalog/store.js';
import type { Settings } from '../config/options.js';
import type { GuardStats } from '../findings/observer.js';
import { catalogRole, type SessionNames } from '../session/session-state.js';
import type { Span } from '../sql/lexer.js';
import { shapeOf, type Shape } from '../sql/shape.js';
import { Source, type Dialect } from '../sql/source.js';
import { isLarge, type Analysis, type Job } from './analysis.js';
import { isHuge, type Analyst } from './analyst.js';
import { HeadStart } from './head-start.js';
import { significantTypes, typeNames } from './parameter-types.js';
import type { Policy, RuledVerdict } from './policy.js';
import { Repeats } from './repeats.js';
import { Statement } from './statement.js';
import { isRoutineShape, mayBeBatch, triageFor } from './triage.js';
import { VerdictCache, type ShapeEntry } from './verdict-cache.js';
import { NOTHING_TO_SAY, unanalysed, type Circumstances, type Verdict } from './verdict.js';

export interface Question {
  readonly source: Source;
  /** Of one statement. */
  readonly span: Span;
  readonly names: SessionNames;
  readonly parameterTypes?: readonly number[];
  readonly reading?: Reading;
  /** The source is in `UTF8`, and `recall` may be asked about it. */
  readonly mayRepeat?: boolean;
  /** What `startAhead` gave for these bytes. */
  readonly headStart?: HeadStart;
}

/** What a verdict depends on besides its text and the catalog. */
type Asker = Pick<Question, 'names' | 'parameterTypes' | 'reading'>;

const MAX_SHAPES_AHEAD = 10_000;

/** A question on its way through the cache. */
interface Case {
  readonly question: Question;
  readonly text: string;
  readonly shape: Shape;
  readonly headStart: HeadStart | undefined;
  entry: ShapeEntry | undefined;
  /** The catalog was read again for a table that it lacked. */
  hasLookedAgain: boolean;
}

export interface JudgeParts {
  readonly policy: Policy;
  readonly analyst: Analyst;
  readonly catalogs: CatalogSource | undefined;
  readonly counters: GuardStats['cache'];
  readonly onAnalysed: (seconds: number) => void;
}

/** The one door to a verdict. Behind it, from the cheapest: the repeats, triage, the cache, and analysis. */
export class Judge {
  private readonly repeats: Repeats;
  private readonly isPlain: (text: string) => boolean;
  private readonly plain: RuledVerdict;
  private readonly cache = new VerdictCache();
  /** By shape. A pool's connections all meet a new statement at once, and one analysis serves them. */
  private readonly underWay = new Map<string, Promise<unknown>>();
  /** The shapes that have a head start, of which a later statement needs none. */
  private readonly shapesAhead = new Set<string>();
  private readonly chaos: Circumstances['chaos'];

  constructor(
    { chaos, seed, chaosPool, chaosOnly, chaosSkip }: Settings,
    private readonly parts: JudgeParts,
  ) {
    this.chaos =
      chaos === 'off' ? undefined : { order: chaos, seed, pool: chaosPool, only: chaosOnly, skip: chaosSkip };
    this.repeats = new Repeats(parts.catalogs, parts.counters);
    this.isPlain = triageFor(this.chaos !== undefined);
    this.plain = parts.policy.rule(NOTHING_TO_SAY);
  }

  /** What `judge` would say of a text in `UTF8`, if its bytes are enough to tell. */
  recall(sql: Buffer, names: SessionNames, types?: readonly number[]): Statement | 'inert' | undefined {
    return this.repeats.recall(sql, names, types);
  }

  /** Begins the analysis that a text will probably need when it is judged. `later`: this is not the time to ask. */
  startAhead(sql: Buffer, dialect: Dialect, asker: Asker): HeadStart | undefined | 'later' {
    const { analyst, catalogs } = this.parts;
    const catalog = catalogs?.latest(asker.names.database);
    if (this.repeats.seemsKnown(sql, asker.names, catalog)) return undefined;
    if ((catalogs && !catalog) || !analyst.isFree) return 'later';
    const { text } = new Source(sql, dialect);
    if (isLarge(text) || mayBeBatch(text) || this.isPlain(text)) return undefined;
    const shape = shapeFor(text);
    if (this.shapesAhead.has(shape.key)) return undefined;
    const entry = this.cache.entry(shape);
    if (entry ? this.cache.get(entry, keyOf(entry, asker, catalog), text, shape) : this.isPlain(shape.key))
      return undefined;
    // One whose statement was recalled after all stays here.
    if (this.shapesAhead.size >= MAX_SHAPES_AHEAD) this.shapesAhead.clear();
    this.shapesAhead.add(shape.key);
    const job = this.jobOf(text, asker, catalog, false);
    return new HeadStart(shape, job, analyst.analyse(job));
  }

  /** A promise never rejects. */
  judge(question: Question): Statement | Promise<Statement> {
    const { source, span, reading } = question;
    const text = source.text.slice(span.start, span.end);
    const headStart = question.headStart?.job.text === text ? question.headStart : undefined;
    if (headStart) this.shapesAhead.delete(headStart.shape.key);
    const mayBePlain = !headStart && !reading?.takesFirstRow;
    if (mayBePlain && this.isPlain(text)) return this.conclude(question, this.plain);
    const shape = headStart?.shape ?? shapeFor(text);
    const entry = this.cache.entry(shape);
    if (mayBePlain && !entry && this.isPlain(shape.key)) return this.conclude(question, this.plain);
    const judged = this.lookUp({ question, text, shape, headStart, entry, hasLookedAgain: false });
    return judged instanceof Promise ? judged.catch((error: unknown) => this.fault(source, error, span)) : judged;
  }

  uncached(source: Source, verdict: Verdict, span?: Span): Statement {
    return new Statement(source, this.parts.policy.rule(verdict), [], span);
  }

  fault(source: Source, error: unknown, span?: Span): Statement {
    const message = `orderguard failed to analyse the statement: ${String(error)}`;
    return this.uncached(source, unanalysed(source.text.slice(span?.start, span?.end), 'fault', message), span);
  }

  private lookUp(subject: Case): Statement | Promise<Statement> {
    const { catalogs } = this.parts;
    const { names } = subject.question;
    if (isLarge(subject.text)) subject.entry ??= this.cache.addEntry(subject.shape, true);
    if (!subject.entry) return this.analyse(subject, catalogs?.peek(names.database, catalogRole(names)));
    const catalog = subject.entry.needsCatalog ? catalogs?.get(names.database, catalogRole(names)) : undefined;
    return andThen(catalog, (loaded) => {
      const { question, entry, text, shape } = subject;
      const cached = this.cache.get(entry!, keyOf(entry!, question, loaded), text, shape);
      if (!cached) return this.analyse(subject, loaded);
      this.parts.counters.hits++;
      return this.conclude(question, cached, subject, loaded);
    });
  }

  private analyse(subject: Case, catalog: Catalog | undefined): Statement | Promise<Statement> {
    const { text, shape, entry, question, headStart } = subject;
    const { analyst, catalogs } = this.parts;
    const earlier = this.underWay.get(shape.key);
    if (earlier) return earlier.then(() => this.lookUp({ ...subject, entry: entry ?? this.cache.entry(shape) }));

    const job = this.jobOf(text, question, catalog, !entry && !catalog && catalogs !== undefined);
    const analysis = andThen(headStart?.analysisFor(job), (early) => early ?? analyst.analyse(job));
    if (!(analysis instanceof Promise)) return this.store(subject, analysis, catalog);
    const stored = analysis.then((settled) => this.store(subject, settled, catalog));
    const forget = (): unknown => this.underWay.delete(shape.key);
    this.underWay.set(shape.key, analysis.then(forget, forget));
    return stored;
  }

  private jobOf(text: string, asker: Asker, catalog: Catalog | undefined, lacksCatalog: boolean): Job {
    const { names, parameterTypes, reading } = asker;
    const circumstances = { catalog, names, parameterTypes: typeNames(parameterTypes), chaos: this.chaos, reading };
    return { text, circumstances, lacksCatalog };
  }

  private store(subject: Case, analysis: Analysis, catalog: Catalog | undefined): Statement | Promise<Statement> {
    const { policy, catalogs, counters, onAnalysed } = this.parts;
    const { text, shape, question } = subject;
    const entry = (subject.entry ??= this.cache.addEntry(shape, analysis.needsCatalog));
    if (!analysis.verdict) return this.lookUp(subject);
    counters.misses++;
    onAnalysed(analysis.seconds ?? 0);
    const ruled = policy.rule(analysis.verdict, shape.holes);
    // Most statements are safe, and one object serves them all.
    const verdict = ruled.isInert ? this.plain : ruled;
    entry.pin(ruled, text);
    this.cache.set(entry, keyOf(entry, question, catalog), text, shape, verdict);
    if (!catalogs?.recheck(question.names.database, ruled.missing) || subject.hasLookedAgain)
      return this.conclude(question, verdict, subject, catalog);
    subject.hasLookedAgain = true;
    return this.lookUp(subject);
  }

  private conclude(question: Question, verdict: RuledVerdict, subject?: Case, catalog?: Catalog): Statement {
    const { source, span, names, parameterTypes, mayRepeat } = question;
    if (mayRepeat && span.end - span.start === source.text.length)
      this.repeats.remember(source.text, names, parameterTypes, verdict, subject?.entry, catalog);
    return new Statement(source, verdict, subject?.shape.holes ?? [], span);
  }
}

const andThen = <T, U>(value: T | Promise<T>, next: (value: T) => U | Promise<U>): U | Promise<U> =>
  value instanceof Promise ? value.then(next) : next(value);

function shapeFor(text: string): Shape {
  const digest = (): string => `\0${createHash('sha256').update(text, 'latin1').digest('base64')}`;
  if (isHuge(text) || text.includes('\0')) return { key: digest(), holes: [] };
  const shape = shapeOf(text);
  // Whether a function needs the catalog depends on its body, which the shape masks.
  return isRoutineShape(shape.key) ? { ...shape, key: shape.key + digest() } : shape;
}

/** All that a verdict depends on, apart from its text. */
function keyOf(entry: ShapeEntry, { names, parameterTypes, reading }: Asker, catalog: Catalog | undefined): string {
  const schema = entry.needsCatalog ? `${stampOf(catalog, entry.relationUses)} ${names.key}` : '';
  return schema + significantTypes(parameterTypes) + (reading ? JSON.stringify(reading) : '');
}
