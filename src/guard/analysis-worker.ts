/** The worker thread that analyses large statements, so that they hold up no other client. */
import { parentPort } from 'node:worker_threads';
import type { Catalog } from '../catalog/catalog.js';
import { parserLoading } from '../sql/parser.js';
import { shapeOf } from '../sql/shape.js';
import type { Job } from './background.js';
import { triageFor } from './triage.js';
import { NOTHING_TO_SAY, parseForVerdict } from './verdict.js';

let catalog: Catalog | undefined;

async function run({ text, circumstances, keepsCatalog }: Job): Promise<void> {
  if (!keepsCatalog) catalog = circumstances.catalog;
  // The largest texts come here unmasked, and most are INSERTs whose strings only look like SQL.
  if (triageFor(circumstances.chaos !== undefined)(shapeOf(text).key)) return parentPort?.postMessage(NOTHING_TO_SAY);
  await parserLoading();
  parentPort?.postMessage(parseForVerdict(text).verdict({ ...circumstances, catalog }));
}

parentPort?.on('message', (job: Job) => void run(job));
