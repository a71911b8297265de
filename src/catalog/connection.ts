/** A short-lived side connection. `pg.Client` is one. */
export interface CatalogConnection {
  /** Runs one statement. Only `text` columns are read, so custom type parsers do no harm. */
  query(sql: string): Promise<{ readonly rows: readonly unknown[] }>;
  /** Must also abandon a query that is under way. */
  end(): Promise<void>;
}

/** Supplied by a front end: opens a connection to `database` that bypasses the guard. */
export type CatalogConnector = (database: string) => Promise<CatalogConnection>;
