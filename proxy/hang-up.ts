import type { Socket } from 'node:net';

/** How long the other side has to close, once it has been sent everything. */
const LINGER_MS = 1000;

/** Closes a connection behind what was written. Closing it with input unread would reset it, and lose `lastBytes`. */
export function hangUp(socket: Socket, lastBytes?: Buffer): void {
  if (socket.destroyed) return;
  socket.removeAllListeners('data').resume();
  if (lastBytes && socket.writable) socket.write(lastBytes);
  socket.end(() => {
    const timer = setTimeout(() => socket.destroy(), LINGER_MS).unref();
    socket.once('close', () => clearTimeout(timer));
  });
}
