import { LRUCache } from 'lru-cache';
import type { Catalog } from './catalog.js';
import type { CatalogConnector } from './connection.js';
import { Connections, KEEP_MS } from './connections.js';
import { readCatalog } from './read.js';

/** How long a client waits for a catalog. The load goes on without it. */
const PATIENCE_MS = 3000;
const LOAD_TIMEOUT_MS = 30_000;
const FIRST_RETRY_MS = 2000;
const LAST_RETRY_MS = 60_000;
const MAX_DATABASES = 1000;
const MAX_TOTAL_SIZE = 32 * 1024 * 1024;
const MAX_ROLES = 200;
const MAX_NAMES = 1000;
/** Loads that only look for a new table may take this share of the time, after a first burst. */
const RECHECK_SHARE = 0.05;
const RECHECK_BURST_MS = 3000;

export interface StoreOptions {
  readonly connect: CatalogConnector;
  readonly timeToLiveMs: number;
  readonly counters: { loads: number; failures: number };
  readonly warn: (message: string) => void;
  /** Since when a client has been waiting for those who ask for a catalog. While none is, they wait for its load. */
  readonly awaitedSince: () => number | undefined;
}

class Entry {
  catalog: Catalog | undefined;
  refreshAt = 0;
  /** After this, the catalog is too old to judge by while the next one loads. */
  usableUntil = 0;
  failures = 0;
  lastLoadMs = 0;
  loadedAt = 0;
  /** Counts invalidations, so that a load which began before one is not taken for fresh. */
  generation = 0;
  load: { readonly done: Promise<void>; isGivenUp?: boolean } | undefined;
  readonly roles = new Set<string>();
  /** What DDL has touched since the last load, and the catalog has never heard of. */
  readonly newcomers = new Set<string>();
}

export type CatalogSource = Pick<
  CatalogStore,
  'get' | 'peek' | 'latest' | 'rollsBackDdl' | 'invalidate' | 'recheck' | 'close'
>;

/** One catalog for every database and role, which never changes. */
export const fixedCatalog = (catalog: Catalog): CatalogSource => ({
  get: () => catalog,
  peek: () => catalog,
  latest: () => catalog,
  rollsBackDdl: () => true,
  invalidate() {},
  recheck: () => false,
  close: () => Promise.resolve(),
});

/** The catalog of each database, loaded when a statement first needs it. */
export class CatalogStore {
  private readonly entries = new LRUCache<string, Entry>({ max: MAX_DATABASES, maxSize: MAX_TOTAL_SIZE });
  private readonly rechecked: LRUCache<string, true>;
  /** The names that a verdict, which may still be cached, has looked for in vain. */
  private readonly missed = new Set<string>();
  private readonly connections: Connections;
  private recheckDebtUntil = 0;
  private isClosed = false;

  constructor(private readonly options: StoreOptions) {
    this.connections = new Connections(options.connect);
    this.rechecked = new LRUCache({ max: 10_000, ttl: Math.max(1, Math.round(options.timeToLiveMs)) });
  }

  /** Undefined when it cannot be had. A promise never rejects. */
  get(database: string, role: string): Catalog | undefined | Promise<Catalog | undefined> {
    let entry = this.entries.get(database);
    if (!entry) this.entries.set(database, (entry = new Entry()), { size: 1 });
    if (!entry.roles.has(role) && entry.roles.size < MAX_ROLES) {
      entry.roles.add(role);
      outdate(entry);
    }
    const now = Date.now();
    if (now < entry.refreshAt || this.isClosed) return entry.catalog;
    const load = this.startLoad(database, entry);
    if (entry.failures > 0 || now < entry.usableUntil) return entry.catalog;
    return load.isGivenUp ? undefined : this.waitFor(database, entry);
  }

  /** The catalog if it is fresh and covers the role. It starts no load. */
  peek(database: string, role: string): Catalog | undefined {
    const entry = this.entries.peek(database);
    return entry?.roles.has(role) && Date.now() < entry.refreshAt ? entry.catalog : undefined;
  }

  /** The last one that was read, however old. */
  latest(database: string): Catalog | undefined {
    return this.entries.peek(database)?.catalog;
  }

  /** YugabyteDB does not by default, and a server whose catalog has not been read yet may be one. */
  rollsBackDdl(database: string): boolean {
    return this.latest(database)?.hasHeapTables === true;
  }

  /**
   * After DDL. Without a name, every database. If it touched only `relations` that nobody has heard of, such as a job's
   * scratch table, the catalog and its verdicts stay until a statement misses one of them.
   */
  invalidate(database?: string, relations?: readonly string[]): void {
    for (const entry of database === undefined ? this.entries.values() : [this.entries.peek(database)]) {
      if (!entry) continue;
      if (relations && this.areNew(entry, relations)) for (const name of relations) entry.newcomers.add(name);
      else outdate(entry);
    }
  }

  /** A statement names tables that the catalog lacks, perhaps made behind our back. Says if it is worth a new look. */
  recheck(database: string, names: readonly string[]): boolean {
    const entry = this.entries.peek(database);
    // A name may come with its schema, and either may hold a dot.
    const bare = names.flatMap((name) => name.split('.').map((_, index, parts) => parts.slice(index).join('.')));
    for (const name of bare) if (this.missed.size < MAX_NAMES) this.missed.add(name);
    if (entry && bare.some((name) => entry.newcomers.has(name))) return (outdate(entry), true);
    const keys = names.map((name) => `${database}\0${name}`).filter((key) => !this.rechecked.has(key));
    const now = Date.now();
    if (!entry || keys.length === 0 || this.recheckDebtUntil > now + RECHECK_BURST_MS / RECHECK_SHARE) return false;
    this.recheckDebtUntil = Math.max(now, this.recheckDebtUntil) + entry.lastLoadMs / RECHECK_SHARE;
    for (const key of keys) this.rechecked.set(key, true);
    outdate(entry);
    return true;
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await this.connections.close();
  }

  private areNew({ catalog, load, newcomers }: Entry, names: readonly string[]): boolean {
    if (!catalog || load || Math.max(newcomers.size, this.missed.size) >= MAX_NAMES) return false;
    const touched = new Set(names);
    const isTouched = ({ name }: { name: string }): boolean => touched.has(name);
    const known = [...catalog.relations.values()].flatMap((relations) => [...relations.values()]);
    return (
      !names.some((name) => this.missed.has(name)) &&
      !known.some((one) => isTouched(one) || one.indexes.some(isTouched))
    );
  }

  private async waitFor(database: string, entry: Entry): Promise<Catalog | undefined> {
    const startedAt = Date.now();
    const patience = (): number =>
      Math.max(startedAt, this.options.awaitedSince() ?? Date.now()) + PATIENCE_MS - Date.now();
    // The load under way may have begun before the DDL that this statement follows. The next one cannot have.
    for (let round = 0; round < 2; round++) {
      const load = this.startLoad(database, entry);
      while (!(await settlesWithin(load.done, patience()))) {
        if (patience() > 0) continue;
        load.isGivenUp = true;
        return undefined;
      }
      if (entry.refreshAt > 0) break;
    }
    return entry.catalog;
  }

  private startLoad(database: string, entry: Entry): NonNullable<Entry['load']> {
    return (entry.load ??= { done: this.load(database, entry).finally(() => (entry.load = undefined)) });
  }

  private async load(database: string, entry: Entry): Promise<void> {
    const { counters, timeToLiveMs, warn } = this.options;
    const { generation } = entry;
    const startedAt = Date.now();
    try {
      const { catalog, isComplete, size } = await this.read(database, entry);
      counters.loads++;
      entry.catalog = catalog;
      entry.failures = 0;
      entry.loadedAt = Date.now();
      entry.lastLoadMs = entry.loadedAt - startedAt;
      this.entries.delete(database);
      this.entries.set(database, entry, { size: Math.min(size, MAX_TOTAL_SIZE / 4) });
      if (generation !== entry.generation) return;
      entry.newcomers.clear();
      entry.refreshAt = Date.now() + (isComplete ? timeToLiveMs : Math.min(timeToLiveMs, FIRST_RETRY_MS));
      entry.usableUntil = entry.refreshAt + timeToLiveMs;
    } catch (error) {
      entry.catalog = undefined;
      entry.refreshAt = Date.now() + Math.min(FIRST_RETRY_MS * 2 ** entry.failures, LAST_RETRY_MS);
      if (this.isClosed) return;
      counters.failures++;
      if (entry.failures++ > 0) return;
      warn(
        `cannot read the catalog of database ${JSON.stringify(database)}: ${describe(error)}. Until it can be read, ` +
          'findings that depend on keys are unverified; the upstream URL needs a user that may connect to it',
      );
    }
  }

  private async read(database: string, entry: Entry): ReturnType<typeof readCatalog> {
    const roles = [...entry.roles];
    const timeout = new AbortController();
    const reading = this.connections.use(database, {
      read: (connection) => readCatalog(connection, roles, entry.catalog),
      // As in a suite that makes its tables anew for each test.
      keeps: Date.now() - entry.loadedAt < KEEP_MS,
      signal: timeout.signal,
    });
    if (await settlesWithin(reading, LOAD_TIMEOUT_MS)) return reading;
    timeout.abort();
    throw new Error(`no answer in ${LOAD_TIMEOUT_MS / 1000} s`);
  }
}

function outdate(entry: Entry): void {
  entry.generation++;
  // A database that refuses us keeps its time to retry, however much DDL it sees.
  if (entry.failures === 0) entry.refreshAt = entry.usableUntil = 0;
}

export function settlesWithin(promise: Promise<unknown>, milliseconds: number): Promise<boolean> {
  return new Promise((resolve) => {
    const timer = setTimeout(resolve, Math.max(0, milliseconds), false).unref();
    const settle = (): void => {
      clearTimeout(timer);
      resolve(true);
    };
    promise.then(settle, settle);
  });
}

function describe(error: unknown): string {
  const { message, code } = (error ?? {}) as NodeJS.ErrnoException;
  return message || code || 'unknown error';
}
