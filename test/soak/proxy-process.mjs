// The built proxy in a process of its own, so that its memory and its sockets can be counted.
import { startProxy } from '../../dist/proxy/index.mjs';

const faults = [];
const ignore = () => {};
const logger = {
  debug: ignore,
  info: ignore,
  warn: ignore,
  error: (fields, message) => faults.push({ message, fields }),
};
const proxy = await startProxy({ listen: '127.0.0.1:0', mode: 'reject', chaos: 'shuffle', catalogTtl: 5, logger });

process.on('message', () => {
  // The second collection frees the buffers that the first found unreachable.
  globalThis.gc();
  globalThis.gc();
  const { heapUsed, external, rss } = process.memoryUsage();
  const sockets = process.getActiveResourcesInfo().filter((name) => name === 'TCPSocketWrap').length;
  process.send({
    live: heapUsed + external,
    rss,
    sockets,
    faults,
    stats: proxy.stats,
    accepted: proxy.connectionsAccepted,
  });
});
process.on('disconnect', () => void proxy.close());
process.send({ port: proxy.port });
