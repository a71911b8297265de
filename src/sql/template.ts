/**
 * Recognizes a text that was seen before with other values, from its bytes and without allocating. It knows
 * only the commonest literals, so a text that it turns away may still have the same shape. One that it accepts always has.
 */
import { DIRECTIVE, shapeOf } from './shape.js';

/** By hole: the literals that may not change, or that may change to anything but zero. */
export type Pins = ReadonlyMap<number, 'zero' | undefined>;

export interface Template {
  /** All of the text but its blanks. */
  readonly fixed: Buffer;
  /** In pairs: an offset into `fixed`, and the kind of blank or the edge of a fixed hole that stands there. */
  readonly marks: readonly number[];
}

const code = (character: string): number => character.charCodeAt(0);
const EDGE = code('|');
const INTEGER = code('i');
const NON_ZERO = code('n');
/** A number that the parser does not take for an `int4`. */
const NUMERIC = code('#');
const QUOTE = code("'");
const SLASH = code('/');
const STAR = code('*');
const DOT = code('.');
const ZERO = code('0');
const NINE = code('9');
const DASH = code('-');
const NO_MATCH = -1;
/** Up to here, a loop is faster than the call of `compare`. */
const MAX_LOOPED_BYTES = 256;

const isDigit = (byte: number): boolean => byte >= ZERO && byte <= NINE;
/** Also of a few symbols, which errs on the safe side. */
const mayBeLetter = (byte: number): boolean => byte > 0x40;

/** `bytes` are UTF-8 without a NUL, with standard strings. */
export function templateOf(bytes: Buffer, pins: Pins): Template {
  const { holes } = shapeOf(bytes.toString('latin1'));
  const marks: number[] = [];
  const runs: Buffer[] = [];
  let copied = 0;
  let blankBytes = 0;
  for (let hole = 0; hole < holes.length / 2; hole++) {
    const [start, end] = [holes[hole * 2]!, holes[hole * 2 + 1]!];
    const kinds = !pins.has(hole) ? [INTEGER, NUMERIC, QUOTE, SLASH] : pins.get(hole) === 'zero' ? [NON_ZERO] : [];
    // In `1x1`, a 0 would take what follows for a part of itself.
    const isGlued = isDigit(bytes[start]!) && end < bytes.length && (bytes[end] === DOT || mayBeLetter(bytes[end]!));
    const kind = isGlued ? undefined : kinds.find((candidate) => endOfBlank(candidate, bytes, start) === end);
    if (kind === undefined) {
      marks.push(start - blankBytes, EDGE, end - blankBytes, EDGE);
      continue;
    }
    marks.push(start - blankBytes, kind);
    runs.push(bytes.subarray(copied, start));
    blankBytes += end - start;
    copied = end;
  }
  // Not from Node's pool, of which a small buffer would keep a whole slab alive.
  const fixed = Buffer.alloc(bytes.length - blankBytes);
  [...runs, bytes.subarray(copied)].reduce((at, run) => at + run.copy(fixed, at), 0);
  return { fixed, marks };
}

/** Adds to `holes` those that `shapeOf` would find. */
export function fits({ fixed, marks }: Template, bytes: Buffer, holes?: number[]): boolean {
  let from = 0;
  let at = 0;
  for (let index = 0; index < marks.length; index += 2) {
    const to = marks[index]!;
    if (!isCopy(fixed, from, to, bytes, at)) return false;
    at += to - from;
    from = to;
    holes?.push(at);
    const kind = marks[index + 1]!;
    if (kind === EDGE) continue;
    at = at < bytes.length ? endOfBlank(kind, bytes, at) : NO_MATCH;
    if (at === NO_MATCH) return false;
    holes?.push(at);
  }
  return bytes.length - at === fixed.length - from && isCopy(fixed, from, fixed.length, bytes, at);
}

function isCopy(fixed: Buffer, from: number, to: number, bytes: Buffer, at: number): boolean {
  const length = to - from;
  if (at + length > bytes.length) return false;
  if (length > MAX_LOOPED_BYTES) return fixed.compare(bytes, at, at + length, from, to) === 0;
  for (let index = 0; index < length; index++) if (fixed[from + index] !== bytes[at + index]) return false;
  return true;
}

/** Mostly equal for the texts that fit one template. It only says where to look, so a collision costs nothing but time. */
export function templateHash(bytes: Buffer, seed: number): number {
  const { length } = bytes;
  // Without the `| 0`, V8 allocates a number in each turn of the loop.
  let hash = seed | 0;
  let isInWord = false;
  for (let at = 0; at < length; at++) {
    const byte = bytes[at]!;
    if (byte === QUOTE) {
      at++;
      while (at < length && bytes[at] !== QUOTE) at++;
    } else if (byte === SLASH && at + 1 < length && bytes[at + 1] === STAR) {
      at += 3;
      while (at < length && !(bytes[at] === SLASH && bytes[at - 1] === STAR)) at++;
    } else if (isInWord || !isDigit(byte)) {
      hash = (Math.imul(hash, 31) + byte) | 0;
      isInWord = mayBeLetter(byte) || isDigit(byte);
    }
  }
  // As it does for a key beyond 30 bits.
  return hash & 0x3fff_ffff;
}

function endOfBlank(kind: number, bytes: Buffer, start: number): number {
  if (kind === QUOTE) return endOfString(bytes, start);
  if (kind === SLASH) return endOfComment(bytes, start);
  const end = endOfDigits(bytes, start);
  if (end === start) return NO_MATCH;
  if (kind === NUMERIC && end < bytes.length && bytes[end] === DOT) {
    const fractionEnd = endOfDigits(bytes, end + 1);
    return fractionEnd > end + 1 ? fractionEnd : NO_MATCH;
  }
  if (kind !== INTEGER && bytes[start] === ZERO) return NO_MATCH;
  // Ten digits can be either.
  return (kind === NUMERIC ? end - start > 10 : end - start < 10) ? end : NO_MATCH;
}

function endOfDigits(bytes: Buffer, start: number): number {
  let at = start;
  while (at < bytes.length && isDigit(bytes[at]!)) at++;
  return at;
}

function endOfString(bytes: Buffer, start: number): number {
  if (bytes[start] !== QUOTE) return NO_MATCH;
  for (let at = start + 1; at < bytes.length && bytes[at] !== 0; at++) {
    if (bytes[at] !== QUOTE) continue;
    if (++at === bytes.length || bytes[at] !== QUOTE) return at;
  }
  return NO_MATCH;
}

/** Of a block comment that holds neither another nor a directive. */
function endOfComment(bytes: Buffer, start: number): number {
  if (bytes[start] !== SLASH || bytes[start + 1] !== STAR) return NO_MATCH;
  for (let at = start + 2; at + 1 < bytes.length && bytes[at] !== 0; at++) {
    const byte = bytes[at];
    if (byte === STAR && bytes[at + 1] === SLASH) return at + 2;
    if ((byte === SLASH && bytes[at + 1] === STAR) || (byte === DASH && endsDirective(bytes, at + 1))) break;
  }
  return NO_MATCH;
}

function endsDirective(bytes: Buffer, end: number): boolean {
  const start = end - DIRECTIVE.length;
  let length = 0;
  while (length < DIRECTIVE.length && bytes[start + length] === DIRECTIVE.charCodeAt(length)) length++;
  return length === DIRECTIVE.length;
}
