/** What one client's huge statement costs it, and another client. */
import { median, milliseconds, printTable, whole } from './report.js';
import { connect, peakMegabytes, withTargets, type Target } from './targets.js';

const many = (length: number, item: (n: number) => string, joint = ',') =>
  Array.from({ length }, (_, n) => item(n)).join(joint);

/** Each round's text is new to the cache. */
const STATEMENTS: Record<string, (round: number) => string> = {
  'A 2 MB IN list of numbers': (round) =>
    `SELECT id FROM accounts WHERE id IN (${many(262_000, (n) => String(1_000_000 + n + round))}) LIMIT 1`,
  'A 2 MB IN list of strings with casts': (round) =>
    `SELECT id FROM accounts WHERE note IN (${many(131_000, (n) => `'${1_000_000 + n + round}'::text`)}) LIMIT 1`,
  'A 2 MB batch of 40,000 statements': (round) =>
    many(40_000, (n) => `SELECT note FROM accounts WHERE id = ${n + round} LIMIT 1`, ';'),
  'A 0.5 MB CASE, which is parsed whole': (round) =>
    `SELECT CASE ${many(20_000, (n) => `WHEN id = ${n + round} THEN 'x'`, ' ')} END FROM accounts LIMIT 1`,
};

async function measure(target: Target, statement: (round: number) => string) {
  const [sender, bystander] = [await connect(target.url), await connect(target.url)];
  const ping = () => bystander.query('SELECT * FROM accounts WHERE id = 1 LIMIT 1');
  await ping();
  const [own, delays]: number[][] = [[], []];
  for (let round = 0; round < 3; round++) {
    const sql = statement(round);
    const sent = milliseconds(() => sender.query(sql)).then((elapsed) => own.push(elapsed));
    while (own.length === round) delays.push(await milliseconds(ping));
    await sent;
  }
  await Promise.all([sender.end(), bystander.end()]);
  return { own: median(own), longestWait: delays.reduce((a, b) => Math.max(a, b)), peak: peakMegabytes(target) };
}

export async function largeStatements(url: string) {
  const rows = [];
  for (const [title, statement] of Object.entries(STATEMENTS)) {
    const [relay, log] = await withTargets(['relay', 'log'], url, async ([first, second]) => [
      await measure(first, statement),
      await measure(second, statement),
    ]);
    const beside = (key: 'own' | 'longestWait') => `${whole(log[key])} (${whole(relay[key])})`;
    rows.push([title, beside('own'), beside('longestWait'), whole(log.peak)]);
  }
  printTable(
    'Large statements in log mode (and through the relay)',
    ['Statement', 'Its own ms', "Another client's longest wait, ms", 'Peak MB'],
    rows,
  );
}
