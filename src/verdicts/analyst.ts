import { OutOfTime } from '../analysis/facts/attributes.js';
import { parserLoading } from '../sql/parser.js';
import { AnalysisThread } from './analysis-thread.js';
import { analyse, isLarge, type Analysis, type Job } from './analysis.js';

const MAX_FOREGROUND_MS = 20;
/** Few of an analysis's objects outlive it, so a small young generation costs little time. */
const STANDING_LIMITS = { maxYoungGenerationSizeMb: 4 };

/** Enough to keep the thread busy, and few enough that a job which somebody waits for is not far behind them. */
const MAX_JOBS_AHEAD = 128;

/** Such a text is not worth masking, and has a thread of its own. */
export const isHuge = (text: string): boolean => text.length > 256 * 1024;

const hasFailed = ({ verdict, seconds }: Analysis): boolean => verdict?.problem?.reason === 'fault' && !seconds;

/** Chooses the thread for each analysis, so that none holds up the event loop for long. */
export class Analyst {
  private readonly forLarge = new AnalysisThread();
  private readonly forHuge = new AnalysisThread();
  private forOrdinary: AnalysisThread | undefined;

  /** Where a client waits for the verdict, an ordinary statement is analysed at once: a thread would add its delay. */
  constructor(isAwaited: boolean) {
    if (!isAwaited) this.forOrdinary = new AnalysisThread(STANDING_LIMITS);
  }

  /** Whether another thread has time for a job that nobody needs yet. */
  get isFree(): boolean {
    return this.forOrdinary !== undefined && this.forOrdinary.load < MAX_JOBS_AHEAD;
  }

  analyse(job: Job): Analysis | Promise<Analysis> {
    if (isLarge(job.text)) return (isHuge(job.text) ? this.forHuge : this.forLarge).analyse(job);
    if (!this.forOrdinary) return this.analyseHere(job, MAX_FOREGROUND_MS);
    return this.forOrdinary.analyse(job).then((analysis) => {
      if (!hasFailed(analysis)) return analysis;
      // In a bundle, the worker's file may be missing.
      void this.forOrdinary?.close();
      this.forOrdinary = undefined;
      return this.analyse(job);
    });
  }

  async close(): Promise<void> {
    await Promise.all([this.forLarge.close(), this.forHuge.close(), this.forOrdinary?.close()]);
  }

  private analyseHere(job: Job, budgetMs?: number): Analysis | Promise<Analysis> {
    const loading = parserLoading();
    if (loading) return loading.then(() => this.analyseHere(job, budgetMs));
    try {
      return analyse(job, budgetMs);
    } catch (error) {
      if (!(error instanceof OutOfTime)) throw error;
      return this.forLarge.analyse(job).then((analysis) => (hasFailed(analysis) ? this.analyseHere(job) : analysis));
    }
  }
}
