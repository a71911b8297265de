import { afterEach, expect, it, vi } from 'vitest';
import { SessionState } from '../../src/session/session-state.js';
import { AnalysisThread } from '../../src/verdicts/analysis-thread.js';

const { names } = SessionState.atLogin({ database: 'shop', user: 'app' }, {});
const jobOf = (text: string) => ({
  text,
  circumstances: { catalog: undefined, names, parameterTypes: [], chaos: undefined },
  lacksCatalog: false,
});
const SMALL = jobOf('SELECT * FROM items LIMIT 1');

afterEach(() => void vi.useRealTimers());

it('fails only the job that overruns, of those that were posted together', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  const thread = new AnalysisThread({});
  const slow = jobOf(`SELECT ${'a + b, '.repeat(100_000)} c FROM items LIMIT 1`);
  const analyses = [SMALL, slow, SMALL].map((job) => thread.analyse(job));
  // Once for the three together, and once for the slow one by itself.
  await vi.advanceTimersToNextTimerAsync();
  await analyses[0];
  vi.advanceTimersToNextTimer();
  const verdicts = (await Promise.all(analyses)).map(({ verdict }) => verdict);
  await thread.close();
  expect(verdicts.map(({ problem, breaches }) => problem?.reason ?? breaches[0].rule)).toEqual([
    'unordered-limit',
    'too-complex',
    'unordered-limit',
  ]);
});

it('answers every job that it holds when it is closed', async () => {
  const thread = new AnalysisThread({});
  const analyses = Array.from({ length: 100 }, () => thread.analyse(SMALL));
  await thread.close();
  expect((await Promise.all(analyses)).map(({ verdict }) => verdict.problem.reason)).toEqual(Array(100).fill('fault'));
});
