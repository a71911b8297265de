import { Worker, type ResourceLimits } from 'node:worker_threads';
import type { Catalog } from '../catalog/catalog.js';
import type { Analysis, Job } from './analysis.js';
import { unanalysed } from './verdict.js';

const TIME_LIMIT_MS = 15_000;
const HEAP_LIMIT_MB = 1024;
const CONTAINER_SHARE = 1 / 3;
/** WebAssembly memory never shrinks, so a worker that parses large statements ends when it is idle. */
const IDLE_MS = 5000;
/** How many databases' catalogs a worker keeps. */
const SLOTS = 16;
/** Waking a thread costs a good part of an analysis, so a standing worker gets this many jobs in one message. */
const JOBS_PER_POST = 32;

/** The job's own circumstances have no catalog. */
export interface PostedJob extends Job {
  /** A catalog is slow to copy, so the worker keeps each in a slot, and gets only what has changed in it. */
  readonly catalog?: { readonly slot: number; readonly changes?: Partial<Catalog> };
}

export interface Post {
  readonly jobs: readonly PostedJob[];
  /** In bytes. A text that would take more is not parsed. */
  readonly memoryBudget: number;
}

interface Order {
  readonly job: Job;
  readonly resolve: (analysis: Analysis) => void;
}

/** Analyses statements on one worker thread, in turn. A worker that dies or overruns is replaced. */
export class AnalysisThread {
  private worker: Worker | undefined;
  private readonly unposted: Order[] = [];
  /** Those that the worker has yet to answer. */
  private readonly posts: (readonly Order[])[] = [];
  private slots: (Pick<Catalog, 'id' | 'idWithoutRelations'> & { readonly database: string })[] = [];
  private nextSlot = 0;
  private timer: NodeJS.Timeout | undefined;
  private isClosed = false;
  private memoryBudget = Infinity;

  /** With `standing` limits, the worker starts now and stays. */
  constructor(private readonly standing?: ResourceLimits) {
    if (standing) this.post([]);
  }

  /** How many jobs it has yet to answer. */
  get load(): number {
    return this.posts.reduce((sum, { length }) => sum + length, this.unposted.length);
  }

  /** Never rejects. */
  analyse(job: Job): Promise<Analysis> {
    return new Promise((resolve) => {
      if (this.unposted.push({ job, resolve }) === 1) queueMicrotask(() => this.postAll());
    });
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await this.stop(new Error('closed'));
  }

  private postAll(): void {
    while (this.unposted.length > 0) this.post(this.unposted.splice(0, this.standing ? JOBS_PER_POST : 1));
  }

  private post(orders: readonly Order[]): void {
    if (orders.length > 0 && this.posts.push(orders) === 1) this.watch();
    try {
      if (this.isClosed) throw new Error('closed');
      this.worker ??= this.start();
      const jobs = orders.map(({ job }) => this.withSlot(job));
      if (jobs.length > 0) this.worker.postMessage({ jobs, memoryBudget: this.memoryBudget } satisfies Post);
    } catch (error) {
      void this.stop(error as Error);
    }
  }

  private withSlot(job: Job): PostedJob {
    const { circumstances } = job;
    const { catalog } = circumstances;
    if (!catalog) return job;
    const { database } = circumstances.names;
    const { id, idWithoutRelations, relations } = catalog;
    let slot = this.slots.findIndex((kept) => kept.id === id);
    let changes: Partial<Catalog> | undefined;
    if (slot < 0) {
      slot = this.slots.findIndex((kept) => kept.database === database);
      if (slot < 0) slot = this.nextSlot++ % SLOTS;
      changes = this.slots[slot]?.idWithoutRelations === idWithoutRelations ? { id, relations } : catalog;
      this.slots[slot] = { database, id, idWithoutRelations };
    }
    return { ...job, circumstances: { ...circumstances, catalog: undefined }, catalog: { slot, changes } };
  }

  private start(): Worker {
    const resourceLimits = { maxOldGenerationSizeMb: HEAP_LIMIT_MB, ...this.standing };
    // Without the process's own flags and NODE_OPTIONS, which may preload the very middleware that starts it.
    // Under Yarn's Plug'n'Play it would then find no package.
    const execArgv = process.versions.pnp ? ['--require', require.resolve('pnpapi')] : [];
    const worker = new Worker(require.resolve('#analysis-worker'), { execArgv, env: {}, resourceLimits });
    worker.on('message', (analyses: Analysis[]) => worker === this.worker && this.answer(analyses));
    worker.on('error', (error: Error) => worker === this.worker && void this.stop(error)).unref();
    [this.slots, this.nextSlot] = [[], 0];
    // A container that passes its limit is killed, with every session in it.
    this.memoryBudget = (process.constrainedMemory() || Infinity) * CONTAINER_SHARE;
    return worker;
  }

  private answer(analyses: readonly Analysis[]): void {
    this.posts.shift()?.forEach(({ resolve }, index) => resolve(analyses[index]!));
    this.watch();
  }

  /** Times the post at the head, or else the worker's idleness. */
  private watch(): void {
    clearTimeout(this.timer);
    if (this.posts.length > 0) this.timer = setTimeout(() => void this.stop(), TIME_LIMIT_MS);
    else if (this.worker && !this.standing) this.timer = setTimeout(() => void this.stop(), IDLE_MS).unref();
  }

  /** Fails the job that was under way, and gives the others to a new worker. */
  private async stop(error?: NodeJS.ErrnoException): Promise<void> {
    const { worker } = this;
    this.worker = undefined;
    const [head = [], ...rest] = this.posts.splice(0);
    this.watch();
    if (head.length === 1) head[0]!.resolve(failureOf(head[0]!.job, error));
    // Any job of a longer post may have been at fault, so each goes again by itself.
    else for (const order of head) this.post([order]);
    for (const orders of rest) this.post(orders);
    await worker?.terminate();
  }
}

const failureOf = ({ text }: Job, error: NodeJS.ErrnoException | undefined): Analysis => ({
  needsCatalog: true,
  verdict:
    !error || error.code === 'ERR_WORKER_OUT_OF_MEMORY'
      ? unanalysed(text, 'too-complex', 'the statement takes too much time or memory to analyse')
      : unanalysed(text, 'fault', `the analysis thread failed: ${String(error)}`),
});
