import { stampOf } from '../catalog/stamp.js';
import type { Shape } from '../sql/shape.js';
import type { Analysis, Job } from './analysis.js';

/**
 * An analysis that was begun before its statement's turn, under the circumstances of that moment. It is used only if they
 * turn out to be the statement's own, so it changes no verdict: a wrong guess only wastes the analysis.
 */
export class HeadStart {
  private analysis: Analysis | Promise<Analysis>;

  constructor(
    readonly shape: Shape,
    readonly job: Job,
    analysis: Analysis | Promise<Analysis>,
  ) {
    this.analysis = analysis instanceof Promise ? analysis.then((settled) => (this.analysis = settled)) : analysis;
  }

  /** What a job of the same text and parameter types would give, or nothing if this cannot tell. */
  analysisFor(job: Job): Analysis | undefined | Promise<Analysis | undefined> {
    const { analysis } = this;
    if (analysis instanceof Promise) return analysis.then(() => this.analysisFor(job));
    const { needsCatalog, verdict } = analysis;
    if (needsCatalog && job.lacksCatalog) return { needsCatalog };
    const [guessed, actual] = [this.job.circumstances, job.circumstances];
    if (!verdict || guessed.names.key !== actual.names.key) return undefined;
    if (!needsCatalog || guessed.catalog === actual.catalog) return analysis;
    const { relationUses } = verdict;
    return stampOf(guessed.catalog, relationUses) === stampOf(actual.catalog, relationUses) ? analysis : undefined;
  }
}
