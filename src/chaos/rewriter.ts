import type { SelectStmt } from 'libpg-query';
import type { Query } from '../analysis/query.js';
import type { Range } from '../analysis/relations/scope.js';
import type { Read } from '../analysis/facts/value.js';
import { spellNameInAscii } from '../sql/identifiers.js';
import type { Span } from '../sql/lexer.js';
import type { SelectLayout, SelectLayouts } from '../sql/select-layout.js';
import type { Edit, Piece } from '../sql/source.js';
import type { Tokens } from '../sql/tokens.js';
import { endsInStar, namesOf } from '../sql/tree.js';
import type { SkipReason } from './plan.js';

/** What a rewrite did: nothing to do, done, or why it could not be. */
export type Attempt = undefined | 'rewritten' | SkipReason;

/** Collects the edits of one statement, inner queries first, and spells the sort keys that they add. */
export class Rewriter {
  private readonly openings: Edit[] = [];
  private readonly others: Edit[] = [];

  constructor(
    readonly tokens: Tokens,
    private readonly layouts: SelectLayouts,
    readonly order: 'reverse' | 'shuffle',
    private readonly seed: number,
    readonly pool: number,
  ) {}

  /** Where two queries start at one place the outer one opens first, and where they end the inner one closes first. */
  get edits(): Edit[] {
    return [...this.others, ...this.openings.toReversed()];
  }

  layout(select: SelectStmt): SelectLayout | undefined {
    return this.layouts.of(select);
  }

  insertBefore(token: number, ...pieces: Piece[]): void {
    const at = this.tokens.startOf(token);
    this.openings.push({ start: at, end: at, pieces: [' ', ...pieces] });
  }

  /** Inserts behind the token that comes before `next`, and so ahead of any comment. */
  insertUpTo(next: number, ...pieces: Piece[]): void {
    const at = this.tokens.endOf(next - 1);
    this.others.push({ start: at, end: at, pieces: [...pieces, ' '] });
  }

  replace({ start, end }: Span, ...pieces: Piece[]): void {
    this.others.push({ ...this.tokens.span(start, end), pieces: [' ', ...pieces, ' '] });
  }

  copy({ start, end }: Span): Piece {
    return this.tokens.span(start, end);
  }

  /** The cast gives a parameter the type that LIMIT gives it, which arithmetic on it would not. */
  bigint(span: Span): Piece[] {
    return ['CAST((', this.copy(span), ') AS pg_catalog.int8)'];
  }

  /** A sort key that moves rows by their place in the input. Each of `salts` is a bigint that gives another order. */
  byPlace(salts: readonly (readonly Piece[])[] = []): Piece[] {
    const place = 'pg_catalog.row_number() OVER ()';
    if (this.order === 'reverse') return [`${place} DESC`];
    const seed = salts.reduce<Piece[]>(
      (inner, salt) => ['pg_catalog.hashint8extended(COALESCE(', ...salt, ', 0), ', ...inner, ')'],
      [String(this.seed)],
    );
    return [`pg_catalog.hashint8extended(${place}, `, ...seed, ')'];
  }

  /**
   * A sort key that moves rows by what they hold, for where a window function is not allowed. It reads only what the
   * statement reads anyway, and so needs no further privilege. Undefined if that is nothing.
   */
  byContent(query: Query, reads: readonly Read[], wholeRanges: readonly Range[] = []): string | undefined {
    const names = reads.flatMap(({ reference }) =>
      reference
        ? [[...namesOf(reference.fields).map(spellNameInAscii), ...(endsInStar(reference) ? ['*'] : [])].join('.')]
        : [],
    );
    const isNameable = (range: Range): boolean =>
      range.name !== '' && query.ranges.filter(({ name }) => name === range.name).length === 1;
    const fields = new Set([
      ...names,
      ...wholeRanges.filter(isNameable).map(({ name }) => `${spellNameInAscii(name)}.*`),
    ]);
    if (fields.size === 0) return undefined;

    const owners = [
      ...wholeRanges,
      ...reads.map(({ value }) => query.ranges.find(({ columns }) => columns.some((column) => column.value === value))),
    ];
    if (this.order === 'reverse' && owners.every((range) => range?.hasCtid && isNameable(range))) {
      return [...new Set(owners)].map((range) => `${spellNameInAscii(range!.name)}.ctid DESC`).join(', ');
    }
    return this.hashOf([...fields]);
  }

  /** The same, from all that a query returns. */
  byOutput(query: Query): string | undefined {
    if (query.groupKeys) {
      const plain = query.groupKeys.filter(({ parts }) => !parts.isComputed).flatMap(({ reads }) => reads);
      return this.byContent({ ...query, ranges: [] }, plain);
    }
    const starred = query.ranges.filter((range) =>
      query.columns.some(
        (output) => output.value.reads.length === 0 && range.columns.some(({ value }) => value === output.value),
      ),
    );
    return this.byContent(
      query,
      query.columns.flatMap(({ value }) => value.reads),
      starred,
    );
  }

  private hashOf(fields: readonly string[]): string {
    return `pg_catalog.hashtextextended(CAST(ROW(${fields.join(', ')}) AS pg_catalog.text) COLLATE pg_catalog."C", ${this.seed})`;
  }
}
