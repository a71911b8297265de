import type { Reading } from '../analysis/reading.js';
import type { CatalogSource } from '../catalog/store.js';
import { Source, type Dialect } from '../sql/source.js';
import { Batch } from './batch.js';
import type { BoundValues, Decision, Execution, GuardSession, Inspection, Request } from './contract.js';
import { PASS, TextDecision } from './decision.js';
import type { Effect } from '../session/effects.js';
import { TextExecution, type ExecutionOwner } from './execution.js';
import { REJECTED_SQLSTATE } from '../findings/finding.js';
import type { HeadStart } from '../verdicts/head-start.js';
import type { Judge } from '../verdicts/judge.js';
import { inspectionOf } from './inspection.js';
import { UTF8, type Statement } from '../verdicts/statement.js';
import { NamedResults } from './named-results.js';
import type { Caller, ClientInfo } from '../findings/observer.js';
import type { Settings } from '../config/options.js';
import type { Reporter } from './reporter.js';
import { SessionState } from '../session/session-state.js';
import { readStartupSettings } from '../session/startup-settings.js';
import { oversized } from '../verdicts/verdict.js';

/** What all sessions of a guard share. */
export interface Shared {
  readonly settings: Settings;
  /** No rule is on, and neither is chaos. */
  readonly isIdle: boolean;
  readonly judge: Judge;
  readonly reporter: Reporter;
  readonly catalogs: CatalogSource | undefined;
}

const SMART_DRIVER =
  "a client called yb_servers(): YugabyteDB's smart drivers then connect to the nodes directly, past orderguard; turn off their load balancing";

export class Session implements GuardSession, ExecutionOwner {
  client: ClientInfo;
  readonly reporter: Reporter;
  readonly namedResults: NamedResults | undefined;
  readonly pool: number;
  private dialect = UTF8;
  /** As far as the server has confirmed it. */
  private state: SessionState;
  /** The executions that are on their way and will change the state, in order. */
  private readonly pending = new Set<TextExecution>();
  /** What they will leave, for as long as no answer comes. */
  private foreseen: SessionState | undefined;
  /** What the last transaction left. Most leave it as it is, and need no more than this one look. */
  private idleState: SessionState | undefined;
  private hasFailed = false;
  private reportedSearchPath: string | undefined;

  constructor(
    private readonly shared: Shared,
    parameters: Readonly<Record<string, string>>,
  ) {
    const { user = '', database, application_name: applicationName } = parameters;
    this.client = { user, database: database || user, applicationName: applicationName || undefined };
    this.state = SessionState.atLogin(this.client, readStartupSettings(parameters));
    this.reporter = shared.reporter;
    this.namedResults = shared.settings.chaos === 'off' ? undefined : new NamedResults();
    this.pool = shared.settings.chaosPool;
  }

  get encoding(): string {
    return this.dialect.encoding;
  }

  /** Statements are on their way that will change the state. */
  get expectsEffects(): boolean {
    return this.pending.size > 0;
  }

  get hasUncommittedDdl(): boolean {
    return this.state.outdates !== undefined;
  }

  /** The decision, if it takes no more than a look at the bytes. */
  recall(sql: Buffer, request?: Request): Decision | undefined {
    if (this.dialect !== UTF8) return undefined;
    const known = this.shared.judge.recall(sql, this.foreseenState().names, request?.parameterTypes);
    return known === 'inert' ? PASS : known && this.conclude(known.source, [known], request?.caller);
  }

  /** For a text that `decide` will get after other calls, which may change the state. */
  startAhead(sql: Buffer, request?: Request): ReturnType<Judge['startAhead']> {
    try {
      const { names } = this.foreseenState();
      return this.shared.judge.startAhead(sql, this.dialect, { names, parameterTypes: request?.parameterTypes });
    } catch {
      // `decide` will meet the same fault, and report it.
      return undefined;
    }
  }

  decide(sql: Buffer, request?: Request, headStart?: HeadStart): Decision | Promise<Decision> {
    const { judge, isIdle } = this.shared;
    const known = isIdle ? PASS : this.recall(sql, request);
    if (known) return known;
    const source = new Source(sql, this.dialect);
    const asked = { source, parameterTypes: request?.parameterTypes, mayRepeat: this.dialect === UTF8, headStart };
    let judged: Statement[] | Promise<Statement[]>;
    try {
      judged = new Batch(judge, asked, this.foreseenState()).run();
    } catch (error) {
      judged = [judge.fault(source, error)];
    }
    if (!(judged instanceof Promise)) return this.conclude(source, judged, request?.caller);
    return judged
      .catch((error: unknown) => [judge.fault(source, error)])
      .then((all) => this.conclude(source, all, request?.caller));
  }

  decideOversized(head: Buffer): Decision {
    if (this.shared.isIdle) return PASS;
    const source = new Source(head, this.dialect);
    return this.conclude(source, [this.shared.judge.uncached(source, oversized(source.text))], undefined);
  }

  start(decision: Decision, bound?: BoundValues, caller?: Caller): Execution | undefined {
    const { reporter, client, namedResults } = this;
    if (!(decision instanceof TextDecision)) {
      reporter.stats.statements.passed++;
      return undefined;
    }
    const { statements } = decision;
    const by = { client, caller };
    const listeners = statements.map((statement) => {
      const ofChaos = namedResults && reporter.chaosApplied(statement, by);
      const ofFindings = reporter.sighted(statement, statement.findingsFor(bound), by);
      return ofChaos && ofFindings ? [...ofChaos, ...ofFindings] : (ofChaos ?? ofFindings);
    });
    const hasEffects = statements.some(({ verdict }) => verdict.effects.length > 0);
    if (
      !hasEffects &&
      !listeners.some(Boolean) &&
      !statements.some(({ verdict }) => verdict.chaos?.rows ?? verdict.onDeadlock.length > 0)
    )
      return undefined;
    const execution = new TextExecution(this, statements, listeners, bound, by);
    if (hasEffects) {
      this.pending.add(execution);
      this.foreseen &&= afterExecution(this.foreseen, execution);
    }
    return execution;
  }

  succeeded({ verdict }: Statement, tag: string): void {
    for (const effect of verdict.effects) {
      this.namedResults?.apply(effect, verdict);
      if (effect.kind === 'smart-driver') {
        this.reporter.warn(SMART_DRIVER);
        this.reporter.tell((observer) => observer.bypassed?.());
      }
      // COMMIT of a failed transaction answers ROLLBACK.
      this.confirm(effect.kind === 'commit' && tag === 'ROLLBACK' ? { kind: 'rollback' } : effect);
    }
  }

  ended(execution: TextExecution): void {
    if (this.pending.delete(execution)) this.foreseen = undefined;
  }

  parameterChanged(name: string, value: string): void {
    if (name === 'client_encoding') this.changeDialect({ encoding: value === 'UNICODE' ? 'UTF8' : value });
    if (name === 'standard_conforming_strings') this.changeDialect({ standardStrings: value === 'on' });
    if (name === 'application_name') this.client = { ...this.client, applicationName: value || undefined };
    if (name === 'search_path') [this.reportedSearchPath, this.idleState] = [value, undefined];
  }

  errorSeen(): void {
    this.hasFailed = true;
  }

  ready(status: 'I' | 'T' | 'E'): void {
    if (this.state === this.idleState && !this.hasFailed && !this.namedResults) return;
    if (status === 'I') this.confirm(this.hasFailed ? ROLLBACK : COMMIT);
    if (this.reportedSearchPath !== undefined) {
      this.state = this.state.withReportedSearchPath(this.reportedSearchPath);
      this.foreseen = undefined;
    }
    if (status === 'I') this.idleState = this.state = this.state.after(COMMIT);
  }

  async inspect(sql: string, reading?: Reading): Promise<Inspection> {
    const source = new Source(Buffer.from(sql), UTF8);
    const batch = new Batch(this.shared.judge, { source, reading }, this.state);
    const statements = await batch.run();
    this.state = batch.state;
    for (const statement of statements)
      this.reporter.ended(
        this.reporter.sighted(statement, statement.findings, { client: this.client, caller: undefined }),
        {},
      );
    return inspectionOf(statements);
  }

  private confirm(effect: Effect): void {
    const { kind } = effect;
    if (kind === 'commit' || kind === 'rollback' || kind === 'rollback-to') {
      if (this.state.outdates && (kind === 'commit' || !this.shared.catalogs?.rollsBackDdl(this.client.database)))
        this.outdateCatalog();
      if (kind !== 'rollback-to') this.namedResults?.transactionEnded();
      this.hasFailed = false;
    }
    this.state = this.state.after(effect);
    this.foreseen = undefined;
  }

  private outdateCatalog(): void {
    const { outdates, names } = this.state;
    const relations = outdates === 'relations' && names.unsettled !== 'everything' ? names.unsettled : undefined;
    this.shared.catalogs?.invalidate(outdates === 'cluster' ? undefined : names.database, relations);
  }

  /** A pipeline sends a statement before those ahead of it have run. It matters only if they succeed. */
  private foreseenState(): SessionState {
    return this.pending.size === 0
      ? this.state
      : (this.foreseen ??= [...this.pending].reduce(afterExecution, this.state));
  }

  private changeDialect(change: Partial<Dialect>): void {
    const dialect = { ...this.dialect, ...change };
    this.dialect = dialect.encoding === UTF8.encoding && dialect.standardStrings ? UTF8 : dialect;
  }

  private conclude(source: Source, statements: readonly Statement[], caller: Caller | undefined): Decision {
    if (statements.length === 1 && statements[0]!.verdict.isInert) return PASS;
    const { reporter } = this;
    let decision: TextDecision;
    try {
      decision = new TextDecision(source, statements, this.encoding === 'UTF8');
    } catch (error) {
      return this.conclude(source, [this.shared.judge.fault(source, error)], caller);
    }
    for (const { verdict } of statements) {
      const { problem, notes } = verdict;
      if (problem) reporter.unanalysed(problem.reason);
      for (const { reason, message } of notes) {
        if (reason) reporter.unanalysed(reason);
        else reporter.warn(message);
      }
    }
    // Reported now, since a rejected Parse is never executed.
    const { rejected } = decision;
    if (rejected)
      reporter.ended(reporter.sighted(rejected, rejected.findings, { client: this.client, caller }), {
        sqlstate: REJECTED_SQLSTATE,
      });
    return decision;
  }
}

const afterExecution = (before: SessionState, { pendingEffects }: TextExecution): SessionState =>
  pendingEffects.reduce((state, effect) => state.after(effect, true), before);

const COMMIT: Effect = { kind: 'commit' };
const ROLLBACK: Effect = { kind: 'rollback' };
