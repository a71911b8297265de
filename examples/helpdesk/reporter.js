/** A short report for node:test: each failure with its values, then the count. */
export default async function* report(events) {
  const counts = { 'test:pass': 0, 'test:fail': 0 };
  for await (const { type, data } of events) {
    if (type in counts) counts[type]++;
    if (type !== 'test:fail') continue;
    const error = data.details.error.cause ?? data.details.error;
    const [expected, actual] = [error.expected, error.actual].map((value) => JSON.stringify(value));
    yield `FAIL ${data.name}\n`;
    yield expected ? `  expected ${expected}\n  received ${actual}\n` : `  ${error.message ?? error}\n`;
  }
  yield `${counts['test:pass']} passed, ${counts['test:fail']} failed\n`;
}
