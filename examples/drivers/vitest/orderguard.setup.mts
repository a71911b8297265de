// Fails the test during which a statement has a new finding. ORDERGUARD_BASELINE names a file of the known ones.
import { guardPg, type ReportedFinding } from 'pg-orderguard/pg';
import { afterEach } from 'vitest';
import { pool } from './tasks.mjs';

const findings: ReportedFinding[] = [];
guardPg(pool, { onFinding: (finding) => findings.push(finding) });

afterEach(() => {
  const lines = findings
    .splice(0)
    .filter(({ verified, baselined }) => verified && !baselined)
    .map(({ rule, fix, query, callSite }) => `${callSite?.file}:${callSite?.line}: ${rule}: ${fix}\n  ${query}`);
  if (lines.length > 0) throw new Error([...new Set(lines)].join('\n'));
});
