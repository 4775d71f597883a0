import type { Session } from 'graphene-pk11';
import { onToken, returnValue } from './failures.js';
import type { GuardedLogin } from './pins.js';
import type { PresentToken } from './slots.js';

/** The one session that a run has with a token. */
export class TokenSession {
  readonly token: PresentToken;
  /** Kept for keys that demand the PIN before each signature. Undefined while the token has asked for none. */
  login: GuardedLogin | undefined;
  #session: Session | undefined;
  #loggedIn = false;

  constructor(token: PresentToken, writable: boolean) {
    const { SERIAL_SESSION, RW_SESSION } = token.source.addon.SessionFlag;
    this.token = token;
    this.#session = onToken(token.label, 'open a session', () => {
      try {
        if (!writable) return token.slot.open(SERIAL_SESSION);
      } catch (error) {
        // Modules that allow only read-write sessions have no agreed way of saying so.
        if (returnValue(error) === 'CKR_SESSION_COUNT') throw error;
      }
      return token.slot.open(SERIAL_SESSION | RW_SESSION);
    });
  }

  /** Every call goes through here, because a call into a module that has been unloaded would crash the process. */
  use<T>(action: string, calls: (session: Session) => T): T {
    const session = this.#session;
    if (!session) throw new Error('a token was used after withTokens had ended');
    return onToken(this.token.label, action, () => calls(session));
  }

  logIn(login: GuardedLogin): void {
    const { USER } = this.token.source.addon.UserType;
    this.#loggedIn = this.use('log in', (session) => login(session, USER));
    this.login = login;
  }

  close(): void {
    const session = this.#session;
    this.#session = undefined;
    this.login = undefined;
    try {
      if (this.#loggedIn) session?.logout();
    } finally {
      session?.close();
    }
  }
}
