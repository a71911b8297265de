/** One name, and the change to it that the server has yet to answer. */
export interface Slot<T> {
  readonly name: string;
  confirmed: T | undefined;
  /** What it will be if the last change succeeds. */
  expected: T | undefined;
  unanswered: number;
  /** The batch of the last change. */
  batch: number;
}

const emptySlot = <T>(name: string): Slot<T> => ({
  name,
  confirmed: undefined,
  expected: undefined,
  unanswered: 0,
  batch: 0,
});

/**
 * A session's prepared statements, or its portals. A client uses a name before the server has accepted it. Within one
 * batch (up to a Sync) that is safe to assume, since after a failure the server skips the use as well.
 */
export class NameTable<T> {
  private readonly unnamed = emptySlot<T>('');
  private readonly named = new Map<string, Slot<T>>();

  constructor(private readonly onDiscard?: (value: T) => void) {}

  get size(): number {
    return this.named.size;
  }

  /** Whether the meaning of `name` in `batch` hangs on an answer that has not come yet. */
  isUncertain(name: string, batch: number): boolean {
    const slot = this.find(name);
    return slot !== undefined && slot.unanswered > 0 && slot.batch !== batch;
  }

  get(name: string): T | undefined {
    const slot = this.find(name);
    return slot && (slot.unanswered > 0 ? slot.expected : slot.confirmed);
  }

  /** Notes a Parse or a Bind, or with no value a Close. Follow it with `accept` or `refuse`. */
  propose(name: string, value: T | undefined, batch: number): Slot<T> {
    let slot = this.find(name);
    if (!slot) this.named.set(name, (slot = emptySlot(name)));
    slot.expected = value;
    slot.batch = batch;
    slot.unanswered++;
    return slot;
  }

  accept(slot: Slot<T>, value: T | undefined): void {
    slot.unanswered--;
    this.replace(slot, value);
  }

  refuse(slot: Slot<T>): void {
    slot.unanswered--;
    this.release(slot);
  }

  forget(name: string): void {
    const slot = this.find(name);
    if (slot) this.replace(slot, undefined);
  }

  forgetNamed(): void {
    if (this.named.size > 0) for (const slot of this.named.values()) this.replace(slot, undefined);
  }

  forgetAll(): void {
    this.replace(this.unnamed, undefined);
    this.forgetNamed();
  }

  private find(name: string): Slot<T> | undefined {
    return name === '' ? this.unnamed : this.named.get(name);
  }

  private replace(slot: Slot<T>, value: T | undefined): void {
    if (slot.confirmed !== undefined) this.onDiscard?.(slot.confirmed);
    slot.confirmed = value;
    this.release(slot);
  }

  private release(slot: Slot<T>): void {
    if (slot.unanswered > 0) return;
    slot.expected = undefined;
    if (slot.confirmed === undefined && slot !== this.unnamed) this.named.delete(slot.name);
  }
}
