/** Runs an ORM's everyday calls, and prints as JSON the rules that each one breaks and the file that they point at. */
import { basename } from 'node:path';

const findings = [];
export const onFinding = (finding) => findings.push(finding);

export async function report(calls) {
  const results = {};
  for (const [name, call] of Object.entries(calls)) {
    await call();
    const found = findings.splice(0);
    results[name] = found
      .map(({ rule, callSite }) => (callSite ? `${rule} in ${basename(callSite.file)}` : rule))
      .join();
  }
  console.log(JSON.stringify(results));
}
