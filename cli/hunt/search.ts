/**
 * The hunt's strategy: which statements to disturb in the next run. It does no I/O.
 *
 * A pass is always believed, and a failure only as long as failures repeat. Once one has not, the suite is flaky, and
 * from then on a trial has failed only if it fails several times in a row.
 */

export type Trial<Order> =
  | { readonly kind: 'calm' }
  | { readonly kind: 'all'; readonly order: Order; readonly except: readonly string[] }
  | { readonly kind: 'only'; readonly order: Order; readonly only: readonly string[] };

export interface RunResult {
  readonly failed: boolean;
  /** The fingerprints that chaos touched. */
  readonly disturbed: readonly string[];
}

export interface Progress {
  readonly step: 'baseline' | 'provoking' | 'narrowing' | 'confirming';
  readonly suspects: number;
}

/** Resolves to undefined when no more runs are allowed. */
export type Runner<Order, Run> = (trial: Trial<Order>, progress: Progress) => Promise<Run | undefined>;

/** Statements that fail the suite when all of them are disturbed, and the latest run that showed it. */
export interface FailingSet<Order, Run> {
  readonly fingerprints: readonly string[];
  readonly order: Order;
  readonly run: Run;
}

export type Ending =
  /** With the culprits left alone, the suite passes under every order. */
  | 'complete'
  | 'fails-without-chaos'
  /** It passed without chaos at first, and no longer does. */
  | 'stopped-passing'
  /** It keeps failing under chaos, but no fixed set of statements makes it fail. */
  | 'unreproducible'
  | 'out-of-runs';

export interface SearchResult<Order, Run> {
  readonly ending: Ending;
  /** Each is minimal and confirmed. */
  readonly culprits: readonly FailingSet<Order, Run>[];
  /** How far the narrowing had come, if it was cut short. */
  readonly suspects: FailingSet<Order, Run> | undefined;
  /** Whether a failure did not repeat. */
  readonly isFlaky: boolean;
  readonly lastFailure: Run | undefined;
  readonly runs: number;
}

/** For k culprits among n statements, about k·(log2 n + 4) runs, one without chaos, and one for each order. */
export function findCulprits<Order, Run extends RunResult>(
  orders: readonly Order[],
  runner: Runner<Order, Run>,
): Promise<SearchResult<Order, Run>> {
  return new Search(orders, runner).run();
}

/** After the one that started a narrowing. A long bisection brings enough by itself; a short one is topped up. */
const FAILURES_TO_BLAME = 4;
const FAILURES_IN_A_ROW_WHEN_FLAKY = { baseline: 1, provoking: 5, narrowing: 5, confirming: 10 };

class OutOfRuns extends Error {}
class DidNotRepeat extends Error {}

class Search<Order, Run extends RunResult> {
  #culprits: FailingSet<Order, Run>[] = [];
  /** How many culprits a passing run has followed, which shows that the suite had not simply broken. */
  #settled = 0;
  #suspects: FailingSet<Order, Run> | undefined;
  /** Passed when disturbed together under the current order, so the next narrowing can start after them. */
  #cleared = new Set<string>();
  #isFlaky = false;
  #lastFailure: Run | undefined;
  #runs = 0;
  #passes = 0;

  constructor(
    private readonly orders: readonly Order[],
    private readonly runner: Runner<Order, Run>,
  ) {}

  async run(): Promise<SearchResult<Order, Run>> {
    const ending = await this.#search().catch((error: unknown): Ending => {
      if (error instanceof OutOfRuns) return 'out-of-runs';
      if (error instanceof DidNotRepeat) return 'unreproducible';
      throw error;
    });
    return {
      ending,
      culprits: this.#culprits,
      suspects: ending === 'out-of-runs' ? this.#suspects : undefined,
      isFlaky: this.#isFlaky,
      lastFailure: this.#lastFailure,
      runs: this.#runs,
    };
  }

  async #search(): Promise<Ending> {
    if (await this.#failure({ kind: 'calm' }, 'baseline')) return 'fails-without-chaos';
    try {
      return await this.#tryEveryOrder();
    } catch (error) {
      if (!(error instanceof DidNotRepeat)) throw error;
    }

    const doubtful = this.#culprits.slice(0, this.#settled);
    [this.#culprits, this.#suspects, this.#isFlaky] = [[], undefined, true];
    if (await this.#failure({ kind: 'calm' }, 'confirming')) {
      [this.#culprits, this.#isFlaky] = [doubtful, false];
      return 'stopped-passing';
    }
    for (const culprit of doubtful) if (await this.#repeats(culprit)) this.#culprits.push(culprit);
    return this.#tryEveryOrder();
  }

  async #tryEveryOrder(): Promise<Ending> {
    for (const order of this.orders) {
      this.#cleared = new Set();
      for (;;) {
        // By exception rather than by list, since a statement may first appear once another is left alone.
        const except = this.#culprits.flatMap(({ fingerprints }) => fingerprints);
        const run = await this.#failure({ kind: 'all', order, except }, 'provoking');
        if (!run) break;
        await this.#blame({ order, run, fingerprints: run.disturbed.filter((found) => !except.includes(found)) });
      }
    }
    // Once more after the passing runs, since flaky failures come in bursts.
    for (const culprit of this.#culprits) {
      if (await this.#repeats(culprit)) continue;
      this.#culprits = this.#culprits.filter((other) => other !== culprit);
      throw new DidNotRepeat();
    }
    return 'complete';
  }

  async #blame(failing: FailingSet<Order, Run>): Promise<void> {
    const [passesBefore, failuresBefore] = [this.#passes, this.#runs - this.#passes];
    const culprit = await this.#narrow(failing);
    // A suite that has come to fail whatever we do also narrows to one statement.
    if (this.#passes === passesBefore && (await this.#failure({ kind: 'calm' }, 'confirming')))
      throw new DidNotRepeat();
    do {
      if (!(await this.#repeats(culprit))) throw new DidNotRepeat();
    } while (this.#runs - this.#passes - failuresBefore < FAILURES_TO_BLAME);
    this.#culprits.push(culprit);
    this.#suspects = undefined;
  }

  /**
   * Bisects for the shortest prefix of the suspects that fails: its last statement is needed. If that does not fail
   * by itself, the next one is sought in the rest of the prefix, with those found so far always disturbed.
   */
  async #narrow(failing: FailingSet<Order, Run>): Promise<FailingSet<Order, Run>> {
    const { order, fingerprints } = failing;
    const cleared = fingerprints.filter((found) => this.#cleared.has(found));
    let candidates = [...cleared, ...fingerprints.filter((found) => !this.#cleared.has(found))];
    let passing = cleared.length < candidates.length ? cleared.length : 0;
    const needed: string[] = [];
    const tryPrefix = async (length: number): Promise<FailingSet<Order, Run> | undefined> => {
      const only = [...candidates.slice(0, length), ...needed];
      const run = await this.#failure(
        { kind: 'only', order, only },
        'narrowing',
        candidates.length - passing + needed.length,
      );
      return run && (this.#suspects = { order, run, fingerprints: only });
    };

    this.#suspects = failing;
    while (candidates.length > 0) {
      while (candidates.length - passing > 1) {
        const middle = (passing + candidates.length) >> 1;
        if (await tryPrefix(middle)) candidates = candidates.slice(0, middle);
        else passing = middle;
      }
      if (needed.length === 0) this.#cleared = new Set(candidates.slice(0, -1));
      needed.unshift(candidates.pop()!);
      const culprit = await tryPrefix(0);
      if (culprit) return culprit;
      passing = 0;
      if (candidates.length > 0 && !(await tryPrefix(candidates.length))) break;
    }
    throw new DidNotRepeat();
  }

  async #repeats({ order, fingerprints }: FailingSet<Order, Run>): Promise<boolean> {
    return (
      (await this.#failure({ kind: 'only', order, only: fingerprints }, 'confirming', fingerprints.length)) !==
      undefined
    );
  }

  /** Returns the failed run, or nothing if the trial passed. */
  async #failure(trial: Trial<Order>, step: Progress['step'], suspects = 0): Promise<Run | undefined> {
    for (let left = this.#isFlaky ? FAILURES_IN_A_ROW_WHEN_FLAKY[step] : 1; left > 0; left--) {
      const run = await this.runner(trial, { step, suspects });
      if (!run) throw new OutOfRuns();
      this.#runs++;
      if (!run.failed) {
        this.#passes++;
        this.#settled = this.#culprits.length;
        return undefined;
      }
      this.#lastFailure = run;
    }
    return this.#lastFailure;
  }
}
