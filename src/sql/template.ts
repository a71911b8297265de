/**
 * Recognizes a text that was seen before with other values, in one pass over its bytes and without allocating. It knows
 * only the commonest literals, so a text that it turns away may still have the same shape. One that it accepts always has.
 */
import { DIRECTIVE, shapeOf } from './shape.js';

/** By hole: the literals that may not change, or that may change to anything but zero. */
export type Pins = ReadonlyMap<number, 'zero' | undefined>;

/** A text, one byte to a code unit, in which a NUL and a letter stand for a blank, or for an edge of a fixed hole. */
export type Template = string;

const code = (character: string): number => character.charCodeAt(0);
const ESCAPE = 0;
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

const isDigit = (byte: number): boolean => byte >= ZERO && byte <= NINE;
/** Also of a few symbols, which errs on the safe side. */
const mayBeLetter = (byte: number): boolean => byte > 0x40;

/** `bytes` are UTF-8 without a NUL, with standard strings. */
export function templateOf(bytes: Buffer, pins: Pins): Template {
  const text = bytes.toString('latin1');
  const { holes } = shapeOf(text);
  const parts: string[] = [];
  let copied = 0;
  for (let hole = 0; hole < holes.length / 2; hole++) {
    const [start, end] = [holes[hole * 2]!, holes[hole * 2 + 1]!];
    const kinds = !pins.has(hole) ? [INTEGER, NUMERIC, QUOTE, SLASH] : pins.get(hole) === 'zero' ? [NON_ZERO] : [];
    // In `1.5.5` or `1x`, another number could take what follows for a part of itself.
    const isGlued = isDigit(bytes[start]!) && end < bytes.length && (bytes[end] === DOT || mayBeLetter(bytes[end]!));
    const kind = isGlued ? undefined : kinds.find((candidate) => endOfBlank(candidate, bytes, start) === end);
    const mark = String.fromCharCode(ESCAPE, kind ?? EDGE);
    parts.push(text.slice(copied, start), kind ? mark : mark + text.slice(start, end) + mark);
    copied = end;
  }
  return [...parts, text.slice(copied)].join('');
}

/** Adds to `holes` those that `shapeOf` would find. */
export function fits(template: Template, bytes: Buffer, holes?: number[]): boolean {
  let at = 0;
  for (let index = 0; index < template.length; index++) {
    const unit = template.charCodeAt(index);
    if (unit !== ESCAPE) {
      if (at >= bytes.length || bytes[at++] !== unit) return false;
      continue;
    }
    holes?.push(at);
    const kind = template.charCodeAt(++index);
    if (kind === EDGE) continue;
    at = at < bytes.length ? endOfBlank(kind, bytes, at) : NO_MATCH;
    if (at === NO_MATCH) return false;
    holes?.push(at);
  }
  return at === bytes.length;
}

/** Mostly equal for the texts that fit one template. It only says where to look, so a collision costs nothing but time. */
export function templateHash(bytes: Buffer, seed: number): number {
  let hash = seed;
  let isInWord = false;
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at]!;
    if (byte === QUOTE) {
      at++;
      while (at < bytes.length && bytes[at] !== QUOTE) at++;
    } else if (byte === SLASH && at + 1 < bytes.length && bytes[at + 1] === STAR) {
      at += 3;
      while (at < bytes.length && !(bytes[at] === SLASH && bytes[at - 1] === STAR)) at++;
    } else if (isInWord || !isDigit(byte)) {
      hash = (Math.imul(hash, 31) + byte) | 0;
      isInWord = mayBeLetter(byte) || isDigit(byte);
    }
  }
  // V8 allocates for a larger number.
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
