/** The worker thread that analyses large statements, so that they hold up no other client. */
import { parentPort } from 'node:worker_threads';
import type { Catalog } from '../catalog/catalog.js';
import { parserLoading } from '../sql/parser.js';
import type { Job } from './background.js';
import { parseForVerdict } from './verdict.js';

let catalog: Catalog | undefined;

async function run({ text, circumstances, keepsCatalog }: Job): Promise<void> {
  if (!keepsCatalog) catalog = circumstances.catalog;
  await parserLoading();
  parentPort?.postMessage(parseForVerdict(text).verdict({ ...circumstances, catalog }));
}

parentPort?.on('message', (job: Job) => void run(job));
