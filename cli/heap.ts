import { setFlagsFromString } from 'node:v8';

/**
 * V8 lets its heap grow to four times what is alive before it collects, which suits a machine of its own and not a
 * sidecar. The setting holds for the whole process, so only the command makes it, and not the library.
 */
export function keepHeapSmall(): void {
  if (!process.execArgv.some((flag) => /^--heap.growing.percent/.test(flag)))
    setFlagsFromString('--heap-growing-percent=30');
}
