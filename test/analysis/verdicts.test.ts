import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { readCaseFile, readCases } from '../support/cases.js';
import { createDatabase, type TestDatabase } from '../support/database.js';
import { openInspector, type Inspector } from '../support/inspector.js';

describe.each([
  ['schema.sql', 'verdicts.sql'],
  ['blog.sql', 'orms.sql'],
  ['blog.sql', 'proofs.sql'],
])('%s: %s', (schemaFile, casesFile) => {
  let database: TestDatabase;
  let inspector: Inspector;
  beforeAll(async () => {
    database = await createDatabase(readCaseFile(schemaFile));
    inspector = openInspector(database);
  });
  afterAll(async () => {
    await inspector.close();
    await database.drop();
  });

  it.each(readCases(casesFile))('$name', async ({ sql, expect: expected }) => {
    const findings = await inspector.findings(sql);
    const rules = findings.map(({ rule, verified }) => (verified ? rule : `${rule}?`));
    expect(rules.sort().join(', ') || 'none').toBe(expected);
  });
});
