import { Trait, type Context } from '../context.js';
import { CONSTANT, type Attr } from '../facts/facts.js';
import { UNKNOWN_TYPE, Value, type Read, type ValueParts } from '../facts/value.js';

/** What any expression takes over from its operands. */
export function inheritedFrom(operands: readonly Value[]): Omit<ValueParts, 'attr'> {
  const types = new Set<string>();
  const reads: Read[] = [];
  const runs = new Set<Attr>();
  let blindCollation: string | undefined;
  let isVolatile = false;
  for (const operand of operands) {
    for (const type of operand.types) types.add(type);
    for (const read of operand.reads) reads.push(read);
    blindCollation ??= operand.parts.blindCollation;
    isVolatile ||= operand.parts.isVolatile === true;
    if (operand.isConstant) for (const run of operand.parts.runs ?? []) runs.add(run);
  }
  return { types: [...types], reads, blindCollation, isVolatile, runs: [...runs], isComputed: true };
}

/** A value that its operands determine. Equal labels and operands make the same attribute. */
export function derive(context: Context, label: string, operands: readonly Value[], own?: Partial<ValueParts>): Value {
  const { attributes } = context;
  const parts = { ...inheritedFrom(operands), ...own };
  const signature = (): string => `(${label} ${operands.map((operand) => operand.signature).join(' ')})`;
  if (parts.isVolatile) return new Value({ ...parts, attr: attributes.fresh() });
  if (operands.every((operand) => operand.isConstant)) return new Value({ ...parts, attr: CONSTANT, signature });

  const exactly = (): Attr[] => [...operands.flatMap((operand) => operand.exactAttrs), ...(parts.runs ?? [])];
  const attr = (): Attr =>
    attributes.intern(signature(), (created) => {
      attributes.always(exactly(), [created]);
      // An unknown table may have a unique index on this expression.
      const unknown = operands.filter((operand) =>
        operand.reads.some(({ value }) => value.types.includes(UNKNOWN_TYPE)),
      );
      if (unknown.length > 0)
        attributes.always(
          [created],
          unknown.map((operand) => operand.attr),
          true,
        );
    });
  return new Value({ ...parts, attr, exactly });
}

/** A value that can differ at every evaluation, or that we do not understand. */
export function unpredictable(context: Context, operands: readonly Value[]): Value {
  context.addTraits(Trait.volatile);
  return derive(context, '', operands, { isVolatile: true, types: [UNKNOWN_TYPE] });
}
