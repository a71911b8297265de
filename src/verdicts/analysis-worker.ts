/** The far end of an `AnalysisThread`. */
import { parentPort } from 'node:worker_threads';
import type { Catalog } from '../catalog/catalog.js';
import { shortenLongLists } from '../sql/long-lists.js';
import { parserLoading } from '../sql/parser.js';
import { Scanner } from '../sql/scanner.js';
import { shapeOf } from '../sql/shape.js';
import type { Post, PostedJob } from './analysis-thread.js';
import { analyse, isLarge, type Analysis, type Job } from './analysis.js';
import { triageFor } from './triage.js';
import { NOTHING_TO_SAY, unanalysed } from './verdict.js';

/** About what the parser and the analysis take, at their peak. */
const BYTES_PER_TOKEN = 1000;

const catalogs: (Catalog | undefined)[] = [];

function run({ catalog: kept, ...posted }: PostedJob, memoryBudget: number): Analysis {
  if (kept?.changes) catalogs[kept.slot] = { ...catalogs[kept.slot]!, ...kept.changes };
  const job = { ...posted, circumstances: { ...posted.circumstances, catalog: kept && catalogs[kept.slot] } };
  return isLarge(job.text) ? analyseLarge(job, memoryBudget) : analyse(job);
}

function analyseLarge(job: Job, memoryBudget: number): Analysis {
  // The largest texts come here unmasked, and most are INSERTs whose strings only look like SQL.
  if (triageFor(job.circumstances.chaos !== undefined)(shapeOf(job.text).key))
    return { needsCatalog: false, verdict: NOTHING_TO_SAY };
  const text = shortenLongLists(job.text);
  let tokens = 0;
  for (const scanner = new Scanner(text); scanner.next();) tokens++;
  if (tokens * BYTES_PER_TOKEN <= memoryBudget) return analyse({ ...job, text });
  const verdict = unanalysed(text, 'too-complex', 'the statement takes too much memory to analyse');
  return { needsCatalog: false, verdict };
}

async function answer({ jobs, memoryBudget }: Post): Promise<void> {
  const analyses: Analysis[] = [];
  for (const job of jobs) {
    await parserLoading();
    analyses.push(run(job, memoryBudget));
  }
  parentPort?.postMessage(analyses);
}

let turn = parserLoading()!;
parentPort?.on('message', (post: Post) => void (turn = turn.then(() => answer(post))));
