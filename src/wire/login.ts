import type { Guard, GuardSession } from '../guard/contract.js';
import { Authentication, readAuthenticationCode } from './backend-messages.js';

const ANSWERED_CODES: readonly (number | undefined)[] = Object.values(Authentication);
/** How the server spells false. Any other value asks for a replication connection, or fails the login. */
const FALSE = /^(f|fa|fal|fals|false|n|no|of|off|0)$/i;

/** Follows a login that the client and the server carry out between themselves. */
export class Login {
  /** The body of BackendKeyData, which a CancelRequest repeats. */
  cancelKey: Buffer | undefined = undefined;
  isDone = false;
  /** Set once the login is done, except on a replication connection, which is relayed unread. */
  session: GuardSession | undefined = undefined;
  startupParameters: Readonly<Record<string, string>> = {};

  private unansweredRequests = 0;
  private readonly serverParameters = new Map<string, string>();

  constructor(private readonly guard: Guard) {}

  get awaitsPassword(): boolean {
    return this.unansweredRequests > 0;
  }

  requested(authentication: Buffer): void {
    if (ANSWERED_CODES.includes(readAuthenticationCode(authentication))) this.unansweredRequests++;
  }

  answered(): void {
    this.unansweredRequests--;
  }

  parameterChanged(name: string, value: string): void {
    if (this.isDone) this.session?.parameterChanged(name, value);
    else this.serverParameters.set(name, value);
  }

  /** Call at the first ReadyForQuery: until then the server may still refuse the database or the role. */
  finish(): void {
    this.isDone = true;
    if (FALSE.test(this.startupParameters.replication ?? 'false')) {
      this.session = this.guard.openSession(this.startupParameters);
    }
    for (const [name, value] of this.serverParameters) this.parameterChanged(name, value);
    this.serverParameters.clear();
  }
}
