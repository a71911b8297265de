/** Filters in a normal form, to tell whether a statement's WHERE implies a partial index's. */
import type { Attr } from './facts.js';
import type { Value } from './value.js';

export type Condition = Test | { readonly anyOf: readonly (readonly Condition[])[] };

/** Stands for a filter that has no normal form. Nothing implies it, and it implies nothing. */
export const UNREADABLE: Condition = { anyOf: [] };

export interface Test {
  readonly subject: Value;
  /** `in` and `not in` stand for `=` and `<>` too; any other test is a comparison's operator. */
  readonly test: 'true' | 'false' | 'null' | 'not null' | 'in' | 'not in' | (string & {});
  readonly operands: readonly Value[];
}

const TEXT_TYPES = ['text', 'varchar'];
const EXACT_NUMBER_TYPES = ['int2', 'int4', 'int8', 'numeric', 'number'];

export function implies(known: readonly Condition[], isNotNull: (attr: Attr) => boolean, wanted: Condition): boolean {
  const inEveryBranch = (condition: Condition): boolean =>
    'anyOf' in condition &&
    condition.anyOf.length > 0 &&
    condition.anyOf.every((branch) => implies(branch, isNotNull, wanted));
  if (known.some(inEveryBranch)) return true;
  if ('anyOf' in wanted) return wanted.anyOf.some((branch) => branch.every((part) => implies(known, isNotNull, part)));
  if (wanted.test === 'not null') return isNotNull(wanted.subject.nullness);
  const wantedLiterals = literalsOf(wanted);
  if (!wantedLiterals) return false;
  return known.some((condition) => {
    if ('anyOf' in condition) return false;
    const excludesOthers = condition.test === 'in' && wanted.test === 'not in';
    if (condition.test !== wanted.test && !excludesOthers) return false;
    if (condition.subject.attr !== wanted.subject.attr) return false;
    const literals = literalsOf(condition);
    if (!literals) return false;
    // Only for plain text do different spellings mean different values.
    if (excludesOthers) return isPlainText(wanted.subject) && !literals.some((one) => wantedLiterals.includes(one));
    const [fewer, more] = wanted.test === 'not in' ? [wantedLiterals, literals] : [literals, wantedLiterals];
    return fewer.every((literal) => more.includes(literal));
  });
}

const isPlainText = (value: Value): boolean =>
  !value.isBlind && value.types.length > 0 && value.types.every((type) => TEXT_TYPES.includes(type));

/** The server prints an index's literals with casts that a statement leaves out. Those that change nothing are ignored. */
function literalsOf({ subject, operands }: Test): string[] | undefined {
  const isHarmless = (type: string): boolean =>
    subject.types.includes(type) ||
    [TEXT_TYPES, EXACT_NUMBER_TYPES].some(
      (family) => family.includes(type) && subject.types.some((own) => family.includes(own)),
    );
  if (!operands.every((operand) => operand.literal && operand.types.every(isHarmless))) return undefined;
  const literals = operands.map((operand) => operand.literal!.text());
  return literals.includes(null) ? undefined : (literals as string[]);
}
