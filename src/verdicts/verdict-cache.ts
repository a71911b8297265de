import { LRUCache } from 'lru-cache';
import type { RelationUses } from '../catalog/stamp.js';
import { holeAt, type Shape } from '../sql/shape.js';
import type { RuledVerdict } from './policy.js';

/** Of each of the two caches. The sizes are estimates, in bytes. */
const MAX_ENTRIES = 10_000;
const MAX_SIZE = 16 * 1024 * 1024;
const ENTRY_SIZE = 600;

/** What is known of all texts of one shape. */
export class ShapeEntry {
  /** By hole: the literals that some verdict of this shape depends on, and whether only on their being zero. */
  pins = new Map<number, 'zero' | undefined>();
  /** The relations that some verdict of this shape depends on. */
  relationUses: RelationUses = [];
  /** Changes with those two, so that verdicts stored under fewer of them are not found again. */
  version = 0;

  constructor(
    readonly id: number,
    readonly needsCatalog: boolean,
  ) {}

  /** Call before a verdict is stored. */
  pin(verdict: RuledVerdict, text: string): void {
    this.pinRelations(verdict);
    this.pinLiterals(verdict, text);
  }

  private pinRelations({ relationUses: uses }: RuledVerdict): void {
    const known = this.relationUses;
    if (known === 'all' || (uses !== 'all' && uses.every((name) => known.includes(name)))) return;
    this.relationUses = uses === 'all' ? uses : [...new Set([...known, ...uses])];
    this.version++;
  }

  private pinLiterals({ literalUses, holes }: RuledVerdict, text: string): void {
    const count = holes.length / 2;
    const isComment = (hole: number): boolean => '-/'.includes(text[holes[hole * 2]!]!);
    const uses =
      literalUses === 'all'
        ? holes.filter((_, index) => index % 2 === 0).map((at) => ({ at, only: undefined }))
        : literalUses;
    for (const { at, only } of uses) {
      // A negative number's position is that of its sign.
      let hole = holeAt(holes, at);
      while (hole < count && isComment(hole) && literalUses !== 'all') hole++;
      if (hole >= count || (this.pins.has(hole) && (this.pins.get(hole) === undefined || only === 'zero'))) continue;
      this.pins.set(hole, only);
      this.version++;
    }
  }
}

/**
 * Verdicts by shape, by circumstances, and by the literals that analysis read. `WHERE id = 1` and `WHERE id = 2` share
 * one, and `ORDER BY 1` and `ORDER BY 2` do not. Analysis is deterministic, so it takes the same path for any two texts
 * that agree on every literal which it reads.
 */
export class VerdictCache {
  private readonly shapes = new LRUCache<string, ShapeEntry>({ max: MAX_ENTRIES, maxSize: MAX_SIZE });
  private readonly verdicts = new LRUCache<string, RuledVerdict>({ max: MAX_ENTRIES, maxSize: MAX_SIZE });
  private nextId = 0;

  entry(shape: Shape): ShapeEntry | undefined {
    return this.shapes.get(shape.key);
  }

  addEntry(shape: Shape, needsCatalog: boolean): ShapeEntry {
    const entry = new ShapeEntry(this.nextId++, needsCatalog);
    this.shapes.set(detached(shape.key), entry, { size: 2 * shape.key.length + 2 * ENTRY_SIZE });
    return entry;
  }

  get(entry: ShapeEntry, circumstances: string, text: string, { holes }: Shape): RuledVerdict | undefined {
    return this.verdicts.get(keyOf(entry, circumstances, text, holes));
  }

  set(entry: ShapeEntry, circumstances: string, text: string, { holes }: Shape, verdict: RuledVerdict): void {
    const key = detached(keyOf(entry, circumstances, text, holes));
    const size =
      key.length +
      2 * (verdict.identity?.query.length ?? 0) +
      8 * verdict.holes.length +
      ENTRY_SIZE * (1 + verdict.breaches.length);
    this.verdicts.set(key, verdict, { size });
  }
}

/** A slice of a string keeps the whole alive, and the whole can be megabytes. */
const detached = (text: string): string => Buffer.from(text, 'latin1').toString('latin1');

function keyOf(
  { id, version, pins }: ShapeEntry,
  circumstances: string,
  text: string,
  holes: readonly number[],
): string {
  let key = `${id}.${version}\0${circumstances}\0`;
  for (const [hole, only] of pins) {
    const literal = text.slice(holes[hole * 2], holes[hole * 2 + 1]);
    key += only === 'zero' && /^[1-9]\d*$/.test(literal) ? '\0' : `${literal}\0`;
  }
  return key;
}
