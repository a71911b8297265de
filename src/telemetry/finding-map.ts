export interface FindingKey {
  readonly rule: string;
  readonly fingerprint: string;
}

/** A map by (rule, fingerprint). It is nested so that a look-up on the data path builds no key. */
export class FindingMap<Value> {
  readonly #byRule = new Map<string, Map<string, Value>>();

  get size(): number {
    let size = 0;
    for (const values of this.#byRule.values()) size += values.size;
    return size;
  }

  get({ rule, fingerprint }: FindingKey): Value | undefined {
    return this.#byRule.get(rule)?.get(fingerprint);
  }

  set({ rule, fingerprint }: FindingKey, value: Value): void {
    const values = this.#byRule.get(rule) ?? new Map<string, Value>();
    this.#byRule.set(rule, values.set(fingerprint, value));
  }

  delete({ rule, fingerprint }: FindingKey): void {
    this.#byRule.get(rule)?.delete(fingerprint);
  }

  clear(): void {
    this.#byRule.clear();
  }

  values(): Value[] {
    return [...this.#byRule.values()].flatMap((values) => [...values.values()]);
  }
}
