import type { CatalogConnection, CatalogConnector } from './connection.js';

/** An idle connection holds up DROP DATABASE, which looks again at this interval. */
export const KEEP_MS = 100;

export interface Use<Result> {
  /** May be called a second time, if a kept connection fails it. */
  readonly read: (connection: CatalogConnection) => Promise<Result>;
  /** Another read will probably follow within `KEEP_MS`. It takes a third of the time in a server process that has done one. */
  readonly keeps: boolean;
  readonly signal: AbortSignal;
}

/** The connections that read catalogs. Each database has one use at a time. */
export class Connections {
  private readonly open = new Set<CatalogConnection>();
  private readonly kept = new Map<string, { readonly connection: CatalogConnection; readonly timer: NodeJS.Timeout }>();
  private isClosed = false;

  constructor(private readonly connect: CatalogConnector) {}

  async use<Result>(database: string, use: Use<Result>): Promise<Result> {
    const kept = this.takeKept(database);
    try {
      if (kept) return await this.readOn(kept, database, use);
    } catch (error) {
      // Somebody may have ended it while it was idle.
      if (this.isClosed || use.signal.aborted) throw error;
    }
    const connection = await this.connect(database);
    this.open.add(connection);
    return this.readOn(connection, database, use);
  }

  async close(): Promise<void> {
    this.isClosed = true;
    for (const database of this.kept.keys()) this.takeKept(database);
    await Promise.all([...this.open].map((connection) => this.end(connection)));
  }

  private async readOn<Result>(connection: CatalogConnection, database: string, use: Use<Result>): Promise<Result> {
    const { read, keeps, signal } = use;
    signal.addEventListener('abort', () => void this.end(connection));
    try {
      if (this.isClosed || signal.aborted) throw new Error('closed');
      const result = await read(connection);
      if (keeps && this.open.has(connection)) this.keep(database, connection);
      else await this.end(connection);
      return result;
    } catch (error) {
      await this.end(connection);
      throw error;
    }
  }

  private keep(database: string, connection: CatalogConnection): void {
    const release = (): void => {
      if (this.kept.get(database)?.connection === connection) this.kept.delete(database);
      void this.end(connection);
    };
    this.kept.set(database, { connection, timer: setTimeout(release, KEEP_MS) });
  }

  private takeKept(database: string): CatalogConnection | undefined {
    const kept = this.kept.get(database);
    this.kept.delete(database);
    clearTimeout(kept?.timer);
    return kept?.connection;
  }

  private async end(connection: CatalogConnection): Promise<void> {
    if (this.open.delete(connection)) await connection.end().catch(() => undefined);
  }
}
