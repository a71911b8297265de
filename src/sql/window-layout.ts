import type { WindowDef } from 'libpg-query';
import type { Span } from './lexer.js';
import type { Tokens } from './tokens.js';

/** The bits of `WindowDef.frameOptions`, from PostgreSQL's parsenodes.h. */
export const FRAME = {
  explicit: 0x1,
  range: 0x2,
  rows: 0x4,
  fromFirstRow: 0x20,
  toLastRow: 0x100,
  fromCurrentRow: 0x200,
  toCurrentRow: 0x400,
  offsets: 0x7800,
  exclusions: 0x38000,
  peerExclusions: 0x30000,
} as const;

/** Such a frame allows exactly one sort key. */
export const hasRangeOffset = ({ frameOptions = 0 }: WindowDef): boolean =>
  Boolean(frameOptions & FRAME.range && frameOptions & FRAME.offsets);

/** The parts of a parenthesized window definition, in token indexes, each with its leading keywords. */
export interface WindowLayout {
  readonly partitionBy?: Span;
  readonly orderBy?: Span;
  readonly frame?: Span;
}

const FRAME_MODES = ['rows', 'range', 'groups'];

export function layOutWindow(tokens: Tokens, definition: WindowDef): WindowLayout {
  const open = tokens.indexAt(definition.location ?? 0);
  const close = tokens.partner(open);
  let partitionBy: number | undefined;
  let orderBy: number | undefined;
  let frame: number | undefined;
  for (let index = open + 1; index < close; index = tokens.after(index)) {
    const word = tokens.keyword(index);
    if (word === 'partition' && tokens.value(index + 1) === 'by') partitionBy = index;
    if (word === 'order') orderBy = index;
    // These words can also name a column, but a frame comes last and its bounds hold no column.
    if (FRAME_MODES.includes(word) && (definition.frameOptions ?? 0) & FRAME.explicit) frame = index;
  }
  const span = (start: number | undefined, end: number): Span | undefined =>
    start === undefined ? undefined : { start, end };
  return {
    partitionBy: span(partitionBy, orderBy ?? frame ?? close),
    orderBy: span(orderBy, frame ?? close),
    frame: span(frame, close),
  };
}
