/** What has gone to the server and has yet to be judged. */
import { LARGE_BYTES } from '../verdicts/analysis.js';
import type { Reporter } from './reporter.js';

/** An estimate in bytes: about 8,000 short statements. */
const MAX_SIZE = 8 * 1024 * 1024;
const TASK_SIZE = 200;
/** How long a queue may keep the event loop before the sockets get a turn. */
const TURN_MS = 1;
/** While nobody waits, tasks are gathered for this long: many at once take half the time for each. */
const GATHER_MS = 20;

interface Task {
  readonly lane: Lane;
  readonly key: Queue['key'];
  readonly run: () => unknown;
  /** Called before its turn, while an earlier task waits. False asks to be called again, before any later task's. */
  readonly prepare: (() => boolean) | undefined;
  readonly size: number;
  readonly at: number;
  next: Task | undefined;
}

/** Tasks in the order in which they happened. One that returns a promise holds up those behind it. */
interface Queue {
  /** A database, so that one slow catalog holds up no other; or a lane that has stepped aside. */
  readonly key: string | Lane;
  head: Task | undefined;
  tail: Task;
  /** The first that has neither run nor been prepared. */
  unprepared: Task | undefined;
  /** The head has returned a promise. */
  isWaiting: boolean;
  hasTurnComing: boolean;
}

/** One session's part in the backlog. */
export class Lane {
  tasks = 0;
  /** The key of the queue that they are in. */
  key: Queue['key'];

  constructor(readonly database: string) {
    this.key = database;
  }
}

export class Backlog {
  size = 0;
  /** Since when a client has been waiting for it. Until then, it can wait for a slow catalog. */
  awaitedSince: number | undefined;
  private readonly queues = new Map<Queue['key'], Queue>();
  private readonly shutOut = new Map<Lane, () => void>();
  private gathered: Task[] = [];
  private gatherTimer: NodeJS.Timeout | undefined;
  private waiters = 0;
  private barriers = 0;

  constructor(private readonly reporter: Reporter) {}

  /** A session that is behind may add no statement. */
  get isShut(): boolean {
    return this.size > MAX_SIZE || this.barriers > 0;
  }

  /** `bytes` is what the task keeps alive. */
  add(lane: Lane, run: () => unknown, bytes = 0, prepare?: () => boolean): void {
    if (bytes > LARGE_BYTES && lane.key !== lane) {
      // A large statement can take seconds, so its session goes on in a queue of its own.
      const earlier = this.reached(lane.key);
      lane.key = lane;
      this.add(lane, () => earlier);
    }
    const size = TASK_SIZE + bytes;
    this.size += size;
    lane.tasks++;
    this.gathered.push({ lane, key: lane.key, run, prepare, size, at: performance.now(), next: undefined });
    this.gatherTimer ??= setTimeout(() => this.release(), GATHER_MS);
  }

  /** Settles once all that it holds now is done. */
  async caughtUp(): Promise<void> {
    this.release();
    await Promise.all([...this.queues.keys()].map((key) => this.reached(key)));
  }

  /** Also waits for what is added meanwhile. Others are held back only for that second, short stretch. */
  async emptied(own: Lane): Promise<void> {
    await this.caughtUp();
    this.barriers++;
    await this.caughtUp();
    this.barriers--;
    this.admit();
    // The answers to its earlier statements may still be coming.
    while (own.tasks > 0) await this.reached(own.key);
  }

  /** Settles once it is no longer shut, or the lane is empty. */
  admitted(lane: Lane): Promise<void> {
    this.release();
    return new Promise((resolve) => this.shutOut.set(lane, resolve));
  }

  async awaited<T>(wait: Promise<T>): Promise<T> {
    if (this.waiters++ === 0) this.awaitedSince = Date.now();
    const result = await wait;
    if (--this.waiters === 0) this.awaitedSince = undefined;
    return result;
  }

  private reached(key: Queue['key']): Promise<void> {
    const marker = new Lane('');
    marker.key = key;
    const reached = new Promise<void>((resolve) => this.add(marker, resolve));
    this.release();
    return reached;
  }

  /** Moves the gathered tasks to their queues. */
  private release(): void {
    clearTimeout(this.gatherTimer);
    const tasks = this.gathered;
    [this.gathered, this.gatherTimer] = [[], undefined];
    for (const task of tasks) {
      const { key } = task;
      let queue = this.queues.get(key);
      if (queue) queue.tail = queue.tail.next = task;
      else {
        queue = { key, head: task, tail: task, unprepared: task, isWaiting: false, hasTurnComing: false };
        this.queues.set(key, queue);
      }
      queue.unprepared ??= task;
      this.askForTurn(queue);
    }
  }

  private askForTurn(queue: Queue): void {
    if (queue.hasTurnComing) return;
    queue.hasTurnComing = true;
    setImmediate(() => {
      queue.hasTurnComing = false;
      const turnEnds = performance.now() + TURN_MS;
      while (this.step(queue)) if (performance.now() > turnEnds) return this.askForTurn(queue);
    });
  }

  /** Runs the next task or, while one waits, prepares one behind it. False if there is nothing to do. */
  private step(queue: Queue): boolean {
    const { head, unprepared } = queue;
    if (!head) return false;
    if (queue.isWaiting) {
      if (!unprepared || unprepared.prepare?.() === false) return false;
      queue.unprepared = unprepared.next;
      return true;
    }
    if (head === unprepared) queue.unprepared = head.next;
    const result = this.reporter.asOf(head.at, head.run);
    if (result instanceof Promise) {
      queue.isWaiting = true;
      void result.then(() => (this.shift(queue), this.askForTurn(queue)));
    } else {
      this.shift(queue);
    }
    return true;
  }

  private shift(queue: Queue): void {
    const { lane, size, next } = queue.head!;
    this.size -= size;
    queue.head = next;
    queue.isWaiting = false;
    if (!next) this.queues.delete(queue.key);
    if (--lane.tasks === 0) lane.key = lane.database;
    if (this.shutOut.size > 0) this.admit(lane);
  }

  private admit(progressed?: Lane): void {
    const lanes = !this.isShut ? this.shutOut.keys() : progressed?.tasks === 0 ? [progressed] : [];
    for (const lane of lanes) {
      this.shutOut.get(lane)?.();
      this.shutOut.delete(lane);
    }
  }
}
