import type * as LibPgQuery from 'libpg-query';
import { depthOf, type Node } from './tree.js';

/** About 1,000 nested expressions or arms of a UNION, which is well within Node's stack. */
const MAX_TREE_DEPTH = 2000;

export class ParseFailure extends Error {
  /** `position` counts characters from 0. The message may quote the text. */
  constructor(
    readonly reason: 'syntax' | 'too-complex',
    message: string,
    readonly position = 0,
  ) {
    super(message);
  }
}

let parser: typeof LibPgQuery | undefined;
let isHealthy = false;
let loading: Promise<void> | undefined;

/** Returns a promise while the WebAssembly parser is being loaded, or replaced after it ran out of stack or memory. */
export function parserLoading(): Promise<void> | undefined {
  if (isHealthy) return undefined;
  return (loading ??= import('libpg-query')
    .then(async (module) => {
      await module.loadModule();
      [parser, isHealthy] = [module, true];
    })
    .finally(() => (loading = undefined)));
}

/** Parses one statement. Locations in the tree are offsets into the text's UTF-8 bytes. */
export function parseStatement(text: string): Node {
  if (!parser) throw new Error('the parser is not loaded');
  if (text.includes('\0')) throw new ParseFailure('syntax', 'the text holds a NUL character', text.indexOf('\0'));
  let statements: LibPgQuery.RawStmt[];
  try {
    statements = parser.parseSync(text).stmts ?? [];
  } catch (error) {
    if (parser.hasSqlDetails(error)) throw new ParseFailure('syntax', error.message, error.sqlDetails?.cursorPosition);
    isHealthy = false;
    throw new ParseFailure('too-complex', 'the statement is too large or too deeply nested to parse');
  }
  const tree = statements[0]?.stmt;
  if (!tree || statements.length > 1) throw new ParseFailure('syntax', 'expected exactly one statement');
  if (text.length > MAX_TREE_DEPTH && depthOf(tree) > MAX_TREE_DEPTH) {
    throw new ParseFailure('too-complex', 'the statement is nested too deeply to analyse');
  }
  return tree;
}
