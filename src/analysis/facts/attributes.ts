import { CONSTANT, type Attr, type Signature } from './attr.js';
import type { Bound, Dependency, Facts } from './facts.js';

/** About a tenth of a second of deduction. */
const MAX_STEPS = 10_000_000;
/** An everyday statement is done before the first look at the clock. */
const STEPS_BETWEEN_LOOKS = 5000;

export class TooComplex extends Error {}

/** The caller has no more time now. The same analysis may succeed elsewhere. */
export class OutOfTime extends Error {}

function areAllIn(known: Uint8Array, attrs: readonly Attr[]): boolean {
  for (let index = 0; index < attrs.length; index++) if (known[attrs[index]!] !== 1) return false;
  return true;
}

function addAll(known: Uint8Array, attrs: readonly Attr[]): void {
  for (let index = 0; index < attrs.length; index++) known[attrs[index]!] = 1;
}

/** Hands out one statement's attributes, and deduces what determines what. */
export class Attributes {
  private count = CONSTANT + 1;
  private steps = 0;
  private nextLook = STEPS_BETWEEN_LOOKS;
  private readonly abbreviations = new Map<string, string>();
  private readonly byOutline = new Map<
    string,
    { readonly attr: Attr; readonly signature: Signature; isRead: boolean }
  >();
  private readonly bySignature = new Map<string, Attr>();
  /** True of any set of rows, outer joins included: a row determines its columns, and its inputs an expression. */
  private readonly universal: Dependency[] = [];

  constructor(private readonly hasTime?: () => boolean) {}

  fresh(): Attr {
    return this.count++;
  }

  /**
   * The one attribute of an expression, however often it is written. `onCreate` states its dependencies. Its literals
   * are read only if another expression has the same outline, since that ties the cached verdict to them.
   */
  intern(identity: Signature | string, onCreate: (attr: Attr) => void): Attr {
    const signature = typeof identity === 'string' ? () => identity : identity;
    const outline = signature('outline');
    const first = this.byOutline.get(outline);
    if (first && !first.isRead) {
      first.isRead = true;
      this.bySignature.set(first.signature('exact'), first.attr);
    }
    const exact = first && signature('exact');
    let attr = exact === undefined ? undefined : this.bySignature.get(exact);
    if (attr !== undefined) return attr;
    attr = this.fresh();
    if (exact === undefined) this.byOutline.set(outline, { attr, signature, isRead: false });
    else this.bySignature.set(exact, attr);
    onCreate(attr);
    return attr;
  }

  /** The same distinctions in a few characters. Written out, a constant that is built on itself twice doubles in length. */
  abbreviated(signature: Signature): Signature {
    const known: Partial<Record<Parameters<Signature>[0], string>> = {};
    const abbreviate = (text: string): string => {
      const short = this.abbreviations.get(text) ?? `@${this.abbreviations.size}`;
      this.abbreviations.set(text, short);
      return short;
    };
    return (detail) => (known[detail] ??= abbreviate(signature(detail)));
  }

  always(from: readonly Attr[], to: readonly Attr[], isGuess = false): void {
    this.universal.push({ from, to, isGuess });
  }

  determines(facts: Facts, from: readonly Attr[], to: readonly Attr[], withGuesses = false): boolean {
    return to.every(this.closure(facts, from, withGuesses));
  }

  /** Tests for all that `from` determines. Attributes that are made later are not in it. */
  closure(facts: Facts, from: readonly Attr[], withGuesses = false): (attr: Attr) => boolean {
    const known = new Uint8Array(this.count);
    known[CONSTANT] = 1;
    addAll(known, from);

    // Plain loops, since every proof comes here many times, and mostly before V8 has optimised it.
    const pending = this.universal.concat(facts.dependencies);
    for (let before = Infinity; pending.length < before;) {
      before = pending.length;
      this.spend(before + 10);
      let kept = 0;
      for (let index = 0; index < before; index++) {
        const dependency = pending[index]!;
        if (dependency.ifNotNull || dependency.ifImplied || (dependency.isGuess && !withGuesses)) continue;
        if (!areAllIn(known, dependency.from)) pending[kept++] = dependency;
        else addAll(known, dependency.to);
      }
      pending.length = kept;
    }
    return (attr) => known[attr] === 1;
  }

  /** The most values that `attrs` can take together; for a row's attribute, the most rows. */
  mostValues(facts: Facts, attrs: readonly Attr[], withGuesses = false): number {
    const areFixedBy = (bounds: readonly Bound[]): boolean => {
      const dependencies = [...facts.dependencies, ...bounds.map(({ given, attrs: to }) => ({ from: given, to }))];
      return this.determines({ ...facts, dependencies }, [], attrs, withGuesses);
    };
    if (areFixedBy([])) return 1;
    let needed = facts.bounds.filter(({ isGuess }) => withGuesses || !isGuess);
    if (needed.length === 0 || !areFixedBy(needed)) return Infinity;

    const counts = new Map(needed.map((bound) => [bound, bound.count(withGuesses)]));
    for (const bound of needed.toSorted((a, b) => counts.get(b)! - counts.get(a)! || 0)) {
      const others = needed.filter((other) => other !== bound);
      if (areFixedBy(others)) needed = others;
    }
    return needed.reduce((product, bound) => (product && counts.get(bound) ? product * counts.get(bound)! : 0), 1);
  }

  spend(steps: number): void {
    if ((this.steps += steps) > MAX_STEPS) throw new TooComplex('the statement is too complex to analyse');
    if (this.steps < this.nextLook) return;
    this.nextLook = this.steps + STEPS_BETWEEN_LOOKS;
    if (this.hasTime?.() === false) throw new OutOfTime();
  }
}
