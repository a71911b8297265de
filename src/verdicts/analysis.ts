/** One analysis, the same on whichever thread it runs. */
import type { SessionNames } from '../session/session-state.js';
import { parseForVerdict, type Circumstances, type Verdict } from './verdict.js';

/** A longer statement is never parsed on the thread that moves the bytes. */
export const LARGE_BYTES = 16 * 1024;
export const isLarge = (text: string): boolean => text.length > LARGE_BYTES;

export interface Job {
  readonly text: string;
  readonly circumstances: Circumstances & { readonly names: SessionNames };
  /** The catalog has not been read, since only a parse can tell whether the statement needs it. */
  readonly lacksCatalog: boolean;
}

export interface Analysis {
  readonly needsCatalog: boolean;
  /** Missing if it needs the catalog that its job lacked. */
  readonly verdict?: Verdict;
  readonly seconds?: number;
}

/** The parser must be loaded. Throws only `OutOfTime`. */
export function analyse({ text, circumstances, lacksCatalog }: Job, budgetMs = Infinity): Analysis {
  const startedAt = performance.now();
  const parsed = parseForVerdict(text);
  const { needsCatalog } = parsed;
  if (needsCatalog && lacksCatalog) return { needsCatalog };
  const hasTime = (): boolean => performance.now() - startedAt < budgetMs;
  const verdict = parsed.verdict(needsCatalog ? circumstances : { ...circumstances, catalog: undefined }, hasTime);
  return { needsCatalog, verdict, seconds: (performance.now() - startedAt) / 1000 };
}
