/** What a fix may add to an ORDER BY, spelled as the statement would. */
import { spellName } from '../../sql/identifiers.js';
import type { Candidate } from '../ties.js';
import { countListed, type Column } from './relation.js';
import type { Range } from './scope.js';

/** The columns of a FROM clause. A name that one of `outputs` hides is qualified. */
export function inputCandidates(ranges: readonly Range[], outputs: readonly Column[] = []): Candidate[] {
  return ranges.flatMap((range) =>
    range.columns
      .filter(({ name, unlisted }) => name !== '' && !unlisted)
      .map(({ name, value }) => {
        const isHidden = outputs.some((output) => output.name === name && output.value.attr !== value.attr);
        const qualifier =
          range.name !== '' && (ranges.length > 1 || range.hasAlias || isHidden) ? `${spellName(range.name)}.` : '';
        return { value, spelling: qualifier + spellName(name) };
      }),
  );
}

/** The output columns: as the input column that each is, or else by name or position. */
export function outputCandidates(outputs: readonly Column[], inputs: readonly Candidate[] = []): Candidate[] {
  const countable = countListed(outputs);
  return outputs.flatMap(({ name, value }, index) => {
    if (index >= countable || value.isConstant) return [];
    const isNamed = name !== '?column?' && outputs.filter((other) => other.name === name).length === 1;
    const input = inputs.find((candidate) => candidate.value.attr === value.attr);
    return [input ?? { value, spelling: isNamed ? spellName(name) : String(index + 1) }];
  });
}
