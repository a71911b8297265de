/** The two things that orderguard reads in comments: its own directives, and sqlcommenter's named tags. */
import type { Token } from './lexer.js';
import { Scanner } from './scanner.js';

export interface Directives {
  ignores(rule: string): boolean;
  readonly forbidsChaos: boolean;
}

const IGNORE = /orderguard-ignore(?![\w-])((?:[ \t,:]+[a-z]+(?:-[a-z]+)+)*)(\s*(?:\*\/|$))?/g;

export function readDirectives(comments: readonly Token[]): Directives {
  const ignored = new Set<string>();
  let ignoresAll = false;
  for (const { value } of comments) {
    for (const [, rules = '', commentEnd] of value.matchAll(IGNORE)) {
      // Only a bare directive silences everything: a misspelt rule must not.
      ignoresAll ||= rules === '' && commentEnd !== undefined;
      for (const rule of rules.split(/[ \t,:]+/)) ignored.add(rule);
    }
  }
  return {
    ignores: (rule) => ignoresAll || ignored.has(rule),
    forbidsChaos: comments.some(({ value }) => value.includes('orderguard-no-chaos')),
  };
}

/** The named sqlcommenter tags of a statement: the only part of a comment that leaves the guard. */
export interface CommentTags {
  readonly traceparent?: string;
  readonly route?: string;
  readonly file?: string;
}

const TAG = /(?:^\/\*|,)\s*(traceparent|route|file)='((?:[^'\\]|\\.){0,1024})'/g;
const TRACEPARENT = /^[\da-f]{2}-[\da-f]{32}-[\da-f]{16}-[\da-f]{2}$/;
const MAX_TAG_LENGTH = 256;

/** `text` holds UTF-8 bytes. */
export function readTags(text: string): CommentTags {
  const tags: Record<string, string> = {};
  if (!text.includes('/*')) return tags;
  const scanner = new Scanner(text);
  for (let kind = scanner.next(); kind; kind = scanner.next()) {
    if (kind !== 'comment') continue;
    for (const [, name = '', value = ''] of text.slice(scanner.start, scanner.end).matchAll(TAG)) {
      if (name !== 'traceparent' || TRACEPARENT.test(value)) tags[name] = decodeTag(value);
    }
  }
  return tags;
}

function decodeTag(value: string): string {
  const bytes = value
    .replaceAll("\\'", "'")
    .replace(/%%?([\da-f]{2})/gi, (_, hex: string) => String.fromCharCode(parseInt(hex, 16)));
  return Buffer.from(bytes, 'latin1').toString('utf8', 0, MAX_TAG_LENGTH);
}
