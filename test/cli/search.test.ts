import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { findCulprits, type Trial } from '../../cli/hunt/search.js';

const ORDERS = ['reverse', 'seed 1', 'seed 2', 'seed 3', 'seed 4', 'seed 5'];
const named = (count: number) => Array.from({ length: count }, (_, index) => `q${index}`);

/** A suite is a function that sends statements, learns whether each was disturbed, and returns whether it failed. */
type Suite = (send: (statement: string) => boolean, run: { number: number; order?: string }) => boolean;

async function hunt(suite: Suite, maxRuns = 2000) {
  let number = 0;
  const result = await findCulprits(ORDERS, async (trial: Trial<string>) => {
    if (++number > maxRuns) return undefined;
    const disturbed = new Set<string>();
    const send = (statement: string) => {
      if (trial.kind === 'calm') return false;
      if (trial.kind === 'all' ? !trial.except.includes(statement) : trial.only.includes(statement))
        disturbed.add(statement);
      return disturbed.has(statement);
    };
    const failed = suite(send, { number, order: trial.kind === 'calm' ? undefined : trial.order });
    return { failed, disturbed: [...disturbed] };
  });
  return { ...result, blamed: result.culprits.map(({ fingerprints }) => fingerprints.toSorted().join('+')).sort() };
}

const failsOn =
  (statements: string[], ...causes: string[][]): Suite =>
  (send) => {
    const disturbed = new Set(statements.filter(send));
    return causes.some((cause) => cause.every((statement) => disturbed.has(statement)));
  };

function random(seed: number) {
  const values = fc.sample(fc.noBias(fc.nat(999)), { seed, numRuns: 500 });
  return (run: number) => values[run % values.length]! / 1000;
}

describe('a steady suite', () => {
  test('that never fails is run once, and once for each order', async () => {
    expect(await hunt(failsOn(named(10)))).toMatchObject({ ending: 'complete', blamed: [], isFlaky: false, runs: 7 });
  });

  test('that fails anyway is run once', async () => {
    expect(await hunt(() => true)).toMatchObject({ ending: 'fails-without-chaos', blamed: [], runs: 1 });
  });

  test('gives up exactly its independent causes, of any size', async () => {
    const scenario = fc.tuple(
      fc.shuffledSubarray(named(40), { minLength: 12 }),
      fc.array(fc.integer({ min: 1, max: 3 }), { maxLength: 4 }),
    );
    await fc.assert(
      fc.asyncProperty(scenario, async ([pool, sizes]) => {
        const left = [...pool];
        const causes = sizes.map((size) => left.splice(0, size));
        const expected = causes.map((cause) => cause.toSorted().join('+')).sort();
        expect(await hunt(failsOn(named(40), ...causes))).toMatchObject({
          ending: 'complete',
          blamed: expected,
          isFlaky: false,
        });
      }),
      { seed: 1, numRuns: 300 },
    );
  });

  test.each([
    [2, 30, 27],
    [3, 500, 48],
  ])('with %i culprits in %i takes at most %i runs', async (culprits, statements, limit) => {
    const placements = fc.sample(fc.shuffledSubarray(named(statements), { minLength: culprits, maxLength: culprits }), {
      seed: 1,
      numRuns: 100,
    });
    for (const guilty of placements) {
      const { blamed, runs } = await hunt(failsOn(named(statements), ...guilty.map((statement) => [statement])));
      expect(blamed).toEqual(guilty.toSorted());
      expect(runs).toBeLessThanOrEqual(limit);
    }
  });

  test('that stops at its first failure shows the next culprit once that one is left alone', async () => {
    const { blamed } = await hunt((send) =>
      named(20).some((statement) => send(statement) && /^q(3|11|19)$/.test(statement)),
    );
    expect(blamed).toEqual(['q11', 'q19', 'q3']);
  });

  test('may send a statement only when another was disturbed', async () => {
    const { blamed } = await hunt((send) => named(8).filter(send).includes('q2') && send('fallback'));
    expect(blamed).toEqual(['fallback+q2']);
  });

  test('may fail only under a later seed', async () => {
    const { culprits } = await hunt((send, { order }) => named(8).filter(send).includes('q5') && order === 'seed 4');
    expect(culprits).toMatchObject([{ fingerprints: ['q5'], order: 'seed 4' }]);
  });

  test('that is cut short keeps the culprit among its suspects', async () => {
    const { ending, blamed, suspects } = await hunt(failsOn(named(64), ['q9']), 5);
    expect({ ending, blamed }).toEqual({ ending: 'out-of-runs', blamed: [] });
    expect(suspects?.fingerprints).toContain('q9');
    expect(suspects?.fingerprints.length).toBeLessThanOrEqual(16);
  });
});

describe('an unsteady suite', () => {
  const flaking =
    (flakes: (run: number) => boolean, statements: number, ...causes: string[][]): Suite =>
    (send, run) =>
      failsOn(named(statements), ...causes)(send, run) || (run.number > 1 && flakes(run.number));

  const patterns: Record<string, (run: number) => boolean> = {
    once: (run) => run === 2,
    'every second run': (run) => run % 2 === 0,
    'every third run': (run) => run % 3 === 0,
    'two runs in three': (run) => run % 3 !== 1,
    'in one burst': (run) => run <= 5,
  };

  test.each(Object.keys(patterns))('that fails %s is flaky, and no statement is blamed', async (pattern) => {
    for (const statements of [0, 1, 2, 5, 30]) {
      expect(await hunt(flaking(patterns[pattern]!, statements))).toMatchObject({ isFlaky: true, blamed: [] });
    }
  });

  test.each(Object.keys(patterns))('that fails %s still gives up its real culprit', async (pattern) => {
    expect((await hunt(flaking(patterns[pattern]!, 30, ['q17']))).blamed).toEqual(['q17']);
  });

  test.each([0.1, 0.3, 0.5])(
    'that fails at random, at a rate of %d, gets a statement blamed in under 1% of hunts',
    async (rate) => {
      let wrong = 0;
      for (let seed = 0; seed < 300; seed++) {
        const draw = random(seed);
        if ((await hunt(flaking((run) => draw(run) < rate, 10))).blamed.length > 0) wrong++;
      }
      expect(wrong).toBeLessThan(3);
    },
  );

  test.each([2, 3, 4, 6])('that breaks for good at run %i has no statement blamed', async (from) => {
    expect(await hunt(flaking((run) => run >= from, 30))).toMatchObject({ ending: 'stopped-passing', blamed: [] });
  });

  test('whose guilty statement changes its text with each run is said to be unreproducible', async () => {
    const result = await hunt((send, { number }) => (named(4).forEach(send), send(`table_${number}`)));
    expect(result).toMatchObject({ ending: 'unreproducible', blamed: [] });
  });
});
