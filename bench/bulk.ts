/** How fast large results and COPY pass. */
import { median, milliseconds, printTable, whole } from './report.js';
import { connect, cpuSeconds, peakMegabytes, withTargets } from './targets.js';
import { copyIn, drain, wide } from './transfers.js';

export async function bulk(url: string) {
  const transfers = {
    'Narrow rows': (through: string) => drain(through, 'SELECT n, n FROM demo'),
    'Wide rows': (through: string) => drain(through, wide(2000)),
    'COPY out': (through: string) => drain(through, `COPY (${wide(2000)}) TO STDOUT`),
    'COPY in': (through: string) => copyIn(through, 200),
  };
  await withTargets(['direct', 'PgBouncer', 'relay', 'log', 'reject', 'shuffle'], url, async (targets) => {
    const turns = targets.map(() => Object.keys(transfers).map((): { rate: number; cpu: number }[] => []));
    for (let round = 0; round < 5; round++) {
      for (const [column, transfer] of Object.values(transfers).entries()) {
        for (const [row, target] of targets.entries()) {
          let bytes = 0;
          const before = cpuSeconds(target);
          const elapsed = await milliseconds(async () => (bytes = await transfer(target.url)));
          const { user, system } = cpuSeconds(target);
          turns[row][column].push({
            rate: bytes / elapsed / 1000,
            cpu: (user + system - before.user - before.system) * 1000,
          });
        }
      }
    }
    const rows = targets.map((target, row) => [
      target.name,
      ...turns[row].map((all) => {
        const rate = whole(median(all.map((turn) => turn.rate)));
        return target.pid ? `${rate} (${whole(median(all.map(({ cpu }) => cpu)))})` : rate;
      }),
      target.pid ? whole(peakMegabytes(target)) : '',
    ]);
    printTable('Bulk transfer, MB per second (and CPU ms)', ['Through', ...Object.keys(transfers), 'Peak MB'], rows);
  });
}

export async function chaos(url: string) {
  const rows = await withTargets(['direct', 'shuffle', 'yugabyte'], url, async (targets) => {
    const results = [];
    for (const target of targets) {
      const client = await connect(target.url);
      const times = [];
      for (let round = 0; round < 7; round++)
        times.push(await milliseconds(() => client.query('select n from demo limit 10')));
      await client.end();
      results.push([target.name, median(times).toFixed(1), target.pid ? whole(peakMegabytes(target)) : '']);
    }
    return results;
  });
  printTable('`select n from demo limit 10` on a million rows', ['Through', 'ms', 'Peak MB'], rows);
}
