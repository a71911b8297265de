import type { Reading } from '../analysis/reading.js';
import type { Caller, ClientInfo } from '../findings/observer.js';
import { barrierIn, type Barrier } from '../session/barrier.js';
import type { HeadStart } from '../verdicts/head-start.js';
import { Lane, type Backlog } from './backlog.js';
import type { BoundValues, Decision, Execution, GuardSession, Inspection, Request } from './contract.js';
import { PASS, Pass } from './decision.js';
import type { Session } from './session.js';

/** Until such a statement has been followed, the analysis of those behind it would mostly be begun in vain. */
const MAY_CHANGE_NAMES = /search_path|^\s*(?:(?:re)?set\s+(?:\w+\s+)?(?:role|all|authorization)\b|create|discard)/i;

/**
 * A session for when no verdict can change a byte. A statement whose verdict is not at hand passes at once. From then
 * on every call is noted in the backlog, and is made later, in the same order, until the session has caught up.
 */
export class DeferredSession implements GuardSession {
  private readonly lane: Lane;
  /**
   * A barrier is on its way through the server. Nothing is deferred meanwhile, so that the catalog is outdated the
   * moment that it ends, before any other client can act on it.
   */
  private isAtBarrier = false;

  constructor(
    private readonly session: Session,
    private readonly backlog: Backlog,
  ) {
    this.lane = new Lane(session.client.database);
  }

  get client(): ClientInfo {
    return this.session.client;
  }

  get isBehind(): boolean {
    return this.lane.tasks > 0;
  }

  later(run: () => unknown, bytes?: number, prepare?: () => boolean): void {
    this.backlog.add(this.lane, run, bytes, prepare);
  }

  decide(sql: Buffer, request?: Request): Decision | Promise<Decision> {
    const { session, backlog } = this;
    if (this.isAtBarrier) {
      const decision = session.decide(sql, request);
      return decision instanceof Promise ? backlog.awaited(decision) : decision;
    }
    const known = backlog.size === 0 ? session.recall(sql, request) : undefined;
    if (known) return known;
    const text = sql.toString('latin1');
    // A verdict does not show a lock, and only now is there anything to wait for.
    const barrier = barrierIn(text);
    const knownNow = backlog.size > 0 && !barrier && !this.isBehind ? session.recall(sql, request) : undefined;
    if (knownNow) return knownNow;
    const copy = Buffer.from(sql);
    const mayChangeNames = MAY_CHANGE_NAMES.test(text);
    let headStart: HeadStart | undefined;
    const prepare = (): boolean => {
      const started = mayChangeNames ? 'later' : session.startAhead(copy, request);
      if (started !== 'later') headStart = started;
      return started !== 'later';
    };
    return this.defer(copy, barrier, () => session.decide(copy, request, headStart), prepare);
  }

  decideOversized(head: Buffer): Decision {
    const { session } = this;
    if (this.isAtBarrier) return session.decideOversized(head);
    const copy = Buffer.from(head);
    return this.defer(copy, barrierIn(head.toString('latin1')), () => session.decideOversized(copy));
  }

  clearance(decision?: Decision): Promise<void> | undefined {
    const { backlog, lane } = this;
    if (backlog.size === 0) return undefined;
    if (decision && this.isBarrier(decision)) return backlog.awaited(backlog.emptied(lane));
    return this.isBehind && backlog.isShut ? backlog.awaited(backlog.admitted(lane)) : undefined;
  }

  start(decision: Decision, bound?: BoundValues, caller?: Caller): Execution | undefined {
    const { session } = this;
    if (!this.isBehind) {
      this.isAtBarrier ||= this.isBarrier(decision);
      const started = session.start(settled(decision), bound, caller);
      return started && new DeferredExecution(this, started);
    }
    const execution = new DeferredExecution(this, undefined);
    const kept = bound?.detached();
    this.later(() => (execution.started = session.start(settled(decision), kept, caller)), kept?.size);
    return execution;
  }

  parameterChanged(name: string, value: string): void {
    if (this.isBehind) this.later(() => this.session.parameterChanged(name, value), value.length);
    else this.session.parameterChanged(name, value);
  }

  errorSeen(): void {
    if (this.isBehind) this.later(() => this.session.errorSeen());
    else this.session.errorSeen();
  }

  ready(status: 'I' | 'T' | 'E'): void {
    if (this.isBehind) return this.later(() => this.session.ready(status));
    this.session.ready(status);
    this.isAtBarrier &&= this.session.expectsEffects;
  }

  async inspect(sql: string, reading?: Reading): Promise<Inspection> {
    await this.backlog.caughtUp();
    return this.session.inspect(sql, reading);
  }

  private isBarrier({ barrier }: Decision): boolean {
    return barrier === 'schema' || (barrier === 'commit' && (this.isAtBarrier || this.session.hasUncommittedDdl));
  }

  private defer(
    sql: Buffer,
    barrier: Barrier,
    decide: () => Decision | Promise<Decision>,
    prepare?: () => boolean,
  ): Decision {
    const deferred = new DeferredDecision(barrier);
    const settle = (decision: Decision): void => {
      deferred.settled = decision;
      deferred.bind = decision.bind;
    };
    const run = (): unknown => {
      const decision = decide();
      return decision instanceof Promise ? decision.then(settle) : settle(decision);
    };
    this.later(run, sql.length, prepare);
    return deferred;
  }
}

class DeferredDecision extends Pass {
  override bind: Decision['bind'] = 'helpful';
  settled = PASS;

  constructor(override readonly barrier: Barrier) {
    super();
  }
}

const settled = (decision: Decision): Decision => (decision instanceof DeferredDecision ? decision.settled : decision);

class DeferredExecution implements Execution {
  readonly rowOrder = undefined;

  constructor(
    private readonly session: DeferredSession,
    public started: Execution | undefined,
  ) {}

  completed(tag: string, wasSuspended: boolean): void {
    if (this.session.isBehind) this.session.later(() => this.started?.completed(tag, wasSuspended));
    else this.started?.completed(tag, wasSuspended);
  }

  failed(sqlstate: string): void {
    if (this.session.isBehind) this.session.later(() => this.started?.failed(sqlstate));
    else this.started?.failed(sqlstate);
  }

  abandoned(): void {
    if (this.session.isBehind) this.session.later(() => this.started?.abandoned());
    else this.started?.abandoned();
  }
}
