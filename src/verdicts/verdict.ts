/** From one statement's text to all that the guard needs to know of it. Pure, so that a worker thread can do it too. */
import { OutOfTime, TooComplex } from '../analysis/facts/attributes.js';
import type { Breach } from '../analysis/breach.js';
import { applyRules } from '../analysis/breaches.js';
import { hintsOnIgnores } from '../analysis/ignore-hints.js';
import type { Reading } from '../analysis/reading.js';
import { Literals, type LiteralUse } from '../analysis/literals.js';
import { allowForMasking } from '../analysis/masking.js';
import { coveringRule, type RuleId } from '../analysis/rule-ids.js';
import { analyseQuery, rootOf, tablesNamedBy, type Root } from '../analysis/statement.js';
import type { Catalog } from '../catalog/catalog.js';
import { Schema, type NameContext } from '../catalog/schema.js';
import type { RelationUses } from '../catalog/stamp.js';
import { amountOf } from '../chaos/amount.js';
import { leftAlone, type Amount, type ChaosPlan, type ChaosSettings } from '../chaos/plan.js';
import { planChaos } from '../chaos/planner.js';
import { bodyOf, isRoutine } from '../sql/bodies/routine.js';
import { readDirectives } from '../sql/comments.js';
import { splitStatements, type Token } from '../sql/lexer.js';
import { shortenLongLists } from '../sql/long-lists.js';
import { normalize } from '../sql/normalize.js';
import { ParseFailure, parseStatement } from '../sql/parser.js';
import { Scanner } from '../sql/scanner.js';
import { SelectLayouts } from '../sql/select-layout.js';
import { Tokens } from '../sql/tokens.js';
import { contains, type Node } from '../sql/tree.js';
import { effectsOf, UNKNOWN_DDL, type Effect } from '../session/effects.js';
import type { GuardStats } from '../findings/observer.js';
import { judgeBody, mayNeedCatalog } from './body.js';
import { unchecked } from './body-notes.js';
import { guessKind, isOnlyForAdvice } from './triage.js';

/** Plain data. Offsets are into the text that was analysed. */
export interface Verdict {
  readonly breaches: readonly Breach[];
  readonly effects: readonly Effect[];
  readonly chaos?: ChaosPlan;
  /** Set when there are breaches, or chaos has something to do. */
  readonly identity?: { readonly fingerprint: string; readonly query: string; readonly operation: string };
  /** The outermost LIMIT of a statement that has an identity. */
  readonly limit?: Amount;
  /** Why it could not be analysed. */
  readonly problem?: Problem;
  /** The literals that it depends on. */
  readonly literalUses: readonly LiteralUse[] | 'all';
  /** The relations that it depends on. */
  readonly relationUses: RelationUses;
  /** The tables that it names and the catalog lacks. */
  readonly missing: readonly string[];
  /** The tables whose keys a rule needed, and could not see. */
  readonly unknownTables: readonly string[];
  readonly notes: readonly Note[];
}

/** Something to tell the statement's author that breaks no rule. It quotes neither a literal nor a comment. */
export interface Note {
  /** `unchecked`: a part of a function's body that could not be analysed. */
  readonly kind: 'hint' | 'unchecked';
  readonly reason?: Problem['reason'] | 'dynamic';
  readonly message: string;
  readonly at: number;
}

export interface Problem {
  readonly reason: keyof GuardStats['unanalysed'];
  /** May quote the text. */
  readonly message: string;
  /** In characters from the statement's start, from 0. */
  readonly position: number;
  /** `--strict` rejects only a query: YugabyteDB's DDL is not PostgreSQL's grammar, and must pass. */
  readonly isQuery: boolean;
}

export interface Circumstances {
  readonly catalog: Catalog | undefined;
  readonly names: NameContext;
  readonly reading?: Reading;
  readonly parameterTypes: readonly (string | undefined)[];
  readonly chaos: (ChaosSettings & { readonly only: readonly string[]; readonly skip: readonly string[] }) | undefined;
}

/** Where a statement stands: by itself, or in a body. */
export interface Site {
  readonly circumstances: Circumstances;
  readonly hasTime: (() => boolean) | undefined;
  /** Those around it that speak of it too. */
  readonly comments: readonly Token[];
  /** How many bodies it stands in. */
  readonly depth: number;
}

const MAX_BODY_DEPTH = 4;

export const NOTHING_TO_SAY: Verdict = {
  breaches: [],
  effects: [],
  literalUses: [],
  relationUses: [],
  missing: [],
  unknownTables: [],
  notes: [],
};

export interface Parsed {
  readonly needsCatalog: boolean;
  /** Throws only `OutOfTime`, once `hasTime` has said no. */
  verdict(circumstances: Circumstances, hasTime?: () => boolean): Verdict;
}

/** `text` holds UTF-8 bytes. Never throws. The parser must be loaded. */
export function parseForVerdict(original: string): Parsed {
  const text = shortenLongLists(original);
  try {
    const statement = parseStatement(Buffer.from(text, 'latin1').toString());
    const root = rootOf(statement);
    const tables = root && tablesNamedBy(root.node);
    const body = isRoutine(statement) && bodyOf(statement, new Tokens(text));
    // Without a table, only a LIMIT makes it matter what a function returns.
    const needsCatalog =
      (typeof body === 'object' && mayNeedCatalog(body)) ||
      tables === 'user' ||
      (tables === 'none' && contains(root, ({ SelectStmt }) => SelectStmt?.limitCount));
    const verdict = (circumstances: Circumstances, hasTime?: () => boolean): Verdict => {
      try {
        const literals = new Literals();
        const effects = effectsOf(statement, literals);
        const rest = judgeStatement(text, statement, { circumstances, hasTime, comments: [], depth: 0 }, tables);
        const chaos = tables === 'system' && circumstances.chaos ? leftAlone('system-catalog') : rest.chaos;
        const literalUses = rest.literalUses === 'all' ? 'all' : [...literals.uses, ...rest.literalUses];
        return { ...rest, effects, chaos, literalUses };
      } catch (error) {
        if (error instanceof OutOfTime) throw error;
        return failure(text, error);
      }
    };
    return { needsCatalog, verdict };
  } catch (error) {
    const verdict = failure(text, error);
    // The fault may be in a literal, and another text of this shape may parse.
    return {
      needsCatalog: verdict.problem?.isQuery === true,
      verdict: () => verdict,
    };
  }
}

/** Without its effects. */
function judgeStatement(text: string, statement: Node, site: Site, tables?: ReturnType<typeof tablesNamedBy>): Verdict {
  if (isRoutine(statement)) return judgeRoutine(text, statement, site);
  const root = rootOf(statement);
  return root && (tables ?? tablesNamedBy(root.node)) !== 'system'
    ? judgeQuery(text, statement, root, site)
    : NOTHING_TO_SAY;
}

function judgeRoutine(text: string, statement: Node, site: Site): Verdict {
  const nothing: Verdict = { ...NOTHING_TO_SAY, literalUses: 'all', relationUses: 'all' };
  if (site.depth >= MAX_BODY_DEPTH) return { ...nothing, notes: [unchecked('too-complex', 0)] };
  const tokens = new Tokens(text);
  const body = bodyOf(statement, tokens);
  if (!body) return nothing;
  if (body === 'unreadable') return { ...nothing, notes: [unchecked('syntax', tokens.startOf(0))] };

  const [start, end] = [body.excerpt.outerOffset(0), body.excerpt.outerOffset(body.excerpt.text.length)];
  const around = tokens.comments.filter((comment) => comment.start < start || comment.start >= end);
  const verdict = judgeBody(
    body,
    { ...site, comments: [...site.comments, ...around] },
    { judge: judgeStatement, reasonOf: (error) => failure('', error).problem!.reason },
  );
  const operation = statement.DoStmt ? 'DO' : 'CREATE';
  const identity = verdict.breaches.length > 0 ? { ...normalize(tokens), operation } : undefined;
  return { ...nothing, ...verdict, identity, notes: [...hintsOn(around), ...verdict.notes] };
}

function judgeQuery(text: string, statement: Node, root: Root, { circumstances, hasTime, comments }: Site): Verdict {
  const { catalog, names, parameterTypes, reading, chaos: settings } = circumstances;
  const schema = new Schema(catalog, names);
  const analysis = analyseQuery(root, schema, parameterTypes, hasTime, reading);
  const tokens = new Tokens(text);
  const layouts = new SelectLayouts(tokens);
  const directives = readDirectives([...comments, ...tokens.comments]);
  const isIgnored = (rule: RuleId): boolean =>
    directives.ignores(rule) || directives.ignores(coveringRule(rule) ?? rule);
  const { breaches: found, unknownTables } = applyRules({ analysis, tokens, layouts }, isIgnored);
  const breaches =
    reading?.isMasked && found.length > 0
      ? allowForMasking(found, analysis, reading, (other, its) => analyseQuery(other, schema, [], hasTime, its))
      : found;
  const identity =
    breaches.length > 0 || settings ? { ...normalize(tokens), operation: operationOf(root.node) } : undefined;

  let chaos: ChaosPlan | undefined;
  if (settings && identity) {
    const { fingerprint } = identity;
    const isSelected =
      (settings.only.length === 0 || settings.only.includes(fingerprint)) && !settings.skip.includes(fingerprint);
    if (directives.forbidsChaos || !isSelected) chaos = leftAlone(isSelected ? 'opted-out' : 'not-selected');
    else chaos = planChaos({ statement, analysis, tokens, layouts, fingerprint, parameterTypes }, settings);
  }
  const limit =
    identity && root.destination === 'client' ? amountOf(root.node.SelectStmt?.limitCount, tokens) : undefined;
  return {
    breaches,
    unknownTables,
    notes: hintsOn(tokens.comments),
    effects: [],
    chaos,
    identity,
    limit,
    literalUses: reading?.isMasked ? 'all' : analysis.literalUses(),
    relationUses: [...schema.relationUses],
    missing: [...schema.missing],
  };
}

const hintsOn = (comments: readonly Token[]): Note[] =>
  hintsOnIgnores(comments).map((hint) => ({ kind: 'hint', ...hint }));

const operationOf = (node: Node): string => Object.keys(node)[0]!.replace('Stmt', '').toUpperCase();

function failure(text: string, error: unknown): Verdict {
  if (error instanceof ParseFailure) return unanalysed(text, error.reason, error.message, error.position);
  if (error instanceof TooComplex || error instanceof RangeError)
    return unanalysed(text, 'too-complex', 'the statement is too complex to analyse');
  return unanalysed(text, 'fault', `orderguard failed to analyse the statement: ${String(error)}`);
}

/** Only its head can be seen, and a query may follow whatever that holds. */
export function oversized(head: string): Verdict {
  const problem: Problem = { reason: 'too-large', message: 'the statement is too long', position: 0, isQuery: true };
  const effects = splitStatements(head).flatMap(
    ({ start, end }) => unanalysed(head.slice(start, end), problem.reason, problem.message).effects,
  );
  return { ...NOTHING_TO_SAY, effects, problem };
}

export function unanalysed(text: string, reason: Problem['reason'], message: string, position = 0): Verdict {
  const scanner = new Scanner(text);
  const first: string[] = [];
  for (let kind = scanner.next(); kind && first.length < 2; kind = scanner.next()) {
    if (kind !== 'comment')
      first.push(text.slice(scanner.start, Math.min(scanner.end, scanner.start + 16)).toLowerCase());
  }
  const kind = guessKind(first);
  // It may have reused the name of a cursor or a prepared statement, whose rows we would then go on permuting.
  const forgets: Effect[] =
    first[0] === 'declare' ? [{ kind: 'close' }] : first[0] === 'prepare' ? [{ kind: 'deallocate' }] : [];
  return {
    ...NOTHING_TO_SAY,
    effects: kind === 'ddl' ? [UNKNOWN_DDL] : forgets,
    problem: { reason, message, position, isQuery: kind === 'query' && !isOnlyForAdvice(text) },
    literalUses: 'all',
    relationUses: 'all',
  };
}
