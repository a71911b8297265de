/** These hold for the whole process, so only the commands make them, and not the library. */
import { createHook } from 'node:async_hooks';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

const BYTES_BETWEEN_SWEEPS = 8 * 1024 * 1024;

const keptTicks: object[] = [];

export function tuneV8(): void {
  keepHeapSmall();
  compileLess();
  keepTicksFast();
}

/**
 * By default the heap grows to four times what is alive, and the young generation to 32 MB or more once a backlog has
 * outlived it. That suits a machine of its own, and not a sidecar.
 */
function keepHeapSmall(): void {
  const isGiven = (flag: RegExp): boolean => flag.test(`${process.execArgv.join(' ')} ${process.env.NODE_OPTIONS}`);
  if (!isGiven(/--heap.growing.percent/)) setFlagsFromString('--heap-growing-percent=30');
  if (isGiven(/semi.space/)) return;
  const keepYoungSmall = (): void => setFlagsFromString('--semi-space-growth-factor=1');
  keepYoungSmall();
  // On Node 20, each new thread sets it back.
  process.on('worker', (worker) => worker.once('online', keepYoungSmall));
}

/** Analysis is a lot of code of which little is hot, so in a test suite V8's optimiser takes more time than it wins back. */
export function compileLess(): void {
  // These two halve that time, and known statements are no slower for them.
  setFlagsFromString('--max-inlined-bytecode-size=30');
  setFlagsFromString('--no-turbo-inline-array-builtins');
  // Compiling the WebAssembly parser a second time also takes 20 MB.
  setFlagsFromString('--no-wasm-dynamic-tiering');
  setFlagsFromString('--no-wasm-tier-up');
}

/**
 * Each read of a TLS socket calls `process.nextTick`. After a full collection that finds none of its records alive, V8
 * builds them the slow way for good, which took 4% of the proxy's time on Node 20. So one is kept.
 */
function keepTicksFast(): void {
  const hook = createHook({ init: (_id, _type, _trigger, tick) => keptTicks.push(tick) }).enable();
  process.nextTick(() => {});
  hook.disable();
}

/**
 * A read that is kept needs a buffer outside the heap. A bulk transfer makes little other garbage, so V8 would free them only
 * by a full collection for every 25 MB. Collecting the young generation is far cheaper. Returns the proxy's `onRead` hook.
 */
export function sweepReadBuffers(): (bytes: number) => void {
  setFlagsFromString('--expose-gc');
  const collect = (runInNewContext('globalThis.gc') ?? (() => {})) as (options: { type: 'minor' }) => void;
  let unswept = 0;
  return (bytes) => {
    if ((unswept += bytes) < BYTES_BETWEEN_SWEEPS) return;
    unswept = 0;
    collect({ type: 'minor' });
  };
}
