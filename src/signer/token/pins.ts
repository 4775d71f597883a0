import { readFileSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import type { Session, UserType } from 'graphene-pk11';
import { EnvironmentError, Refusal, systemCode, UsageError } from '../../core/base/errors.js';
import type { Observer } from '../../core/base/observer.js';
import { decodeText } from '../../core/base/text.js';
import type { TokenAccess } from './access.js';
import { returnValue, tokenFailure } from './failures.js';
import type { Login } from './pin-pad.js';
import type { PresentToken } from './slots.js';

/** As a `Login`, with errors for an operator. False if the user was logged in already. */
export type GuardedLogin = (session: Session, user: UserType) => boolean;

interface GivenPin {
  readonly pin: string;
  readonly origin: string;
}

const WRONG = /^CKR_PIN_(?:INCORRECT|INVALID|LEN_RANGE)$/;
const NOT_THE_PIN =
  /^CKR_(?:PIN_EXPIRED|SESSION_|DEVICE_REMOVED|TOKEN_NOT_PRESENT|CANCEL|FUNCTION_CANCELED)/;

/** Where one run's PINs come from. A few wrong ones lock a token, so none is presented twice. */
export class Pins {
  readonly #access: TokenAccess;
  /** PINs that were refused, and tokens that refused what was typed on their pad. */
  readonly #failed = new Set<string | PresentToken>();

  constructor(access: TokenAccess) {
    this.#access = access;
  }

  async for(token: PresentToken, pinSource: string | undefined): Promise<GuardedLogin> {
    this.#heedFlags(token);
    const given = this.#configured(pinSource);
    if (hasPinPad(token)) {
      if (!given?.pin) return this.#fromPad(token);
      // An activated Luna partition reports a pad, and yet logs in with its challenge secret.
      this.#warn(token, `has a PIN pad, but is sent the PIN from ${given.origin}`);
    }
    const { pin, origin } = given ?? (await this.#ask(token));
    return this.#guarded(token, pin, origin, (session, user) => session.login(pin, user));
  }

  async #fromPad(token: PresentToken): Promise<GuardedLogin> {
    const login = await (await import('./pin-pad.js')).pinPadLogin(token);
    return this.#guarded(token, token, 'the PIN pad', (session, user) => {
      this.#access.onPinPad?.(token.label);
      login(session, user);
    });
  }

  #guarded(
    { label }: PresentToken,
    attempt: string | PresentToken,
    origin: string,
    login: Login,
  ): GuardedLogin {
    return (session, user) => {
      if (this.#failed.has(attempt)) {
        const message = `The PIN from ${origin} has already failed in this run, so it was not tried on the token "${label}". Check it and run again.`;
        throw new EnvironmentError('wrong-pin', message);
      }
      try {
        login(session, user);
        return true;
      } catch (error) {
        if (returnValue(error) === 'CKR_USER_ALREADY_LOGGED_IN') return false;
        this.#failed.add(attempt);
        throw loginFailure(label, origin, error);
      }
    };
  }

  #heedFlags(token: PresentToken): void {
    const { label, flags } = token;
    const { TokenFlag } = token.source.addon;
    if (flags & TokenFlag.USER_PIN_LOCKED) throw locked(label);
    if (flags & TokenFlag.USER_PIN_FINAL_TRY) {
      if (!this.#access.allowFinalTry) {
        const message = `One more wrong PIN will lock the token "${label}", so none was tried. Make sure of the PIN, then run again with --allow-final-pin-try.`;
        throw new Refusal('final-pin-try', message);
      }
      this.#warn(token, 'will lock if this PIN is wrong');
    } else if (flags & TokenFlag.USER_PIN_COUNT_LOW) {
      this.#warn(token, 'has been given a wrong PIN since its last login');
    }
  }

  #warn({ label }: PresentToken, text: string): void {
    this.#access.observer?.warn?.(`The token "${label}" ${text}.`);
  }

  #configured(pinSource: string | undefined): GivenPin | undefined {
    const { env, baseFolder = '.', observer } = this.#access;
    if (pinSource === undefined) {
      const pin = env.FEDSIGN_PIN;
      return pin === undefined ? undefined : { pin, origin: 'FEDSIGN_PIN' };
    }
    const path = resolve(baseFolder, pinSource);
    const unreadable = (problem: string): UsageError =>
      new UsageError(
        'no-pin',
        `The file that pin-source names in ${dirname(path)} cannot be read (${problem}). Check the path and its permissions.`,
      );
    return { pin: readSecretFile(path, 'PIN', unreadable, observer), origin: 'pin-source' };
  }

  async #ask({ label }: PresentToken): Promise<GivenPin> {
    if (this.#access.askPin) return { pin: await this.#access.askPin(label), origin: 'the prompt' };
    const message = `The token "${label}" needs a PIN, and there is no terminal to ask on. Add ?pin-source=FILE to the key URI, or set FEDSIGN_PIN.`;
    throw new UsageError('no-pin', message);
  }
}

export function hasPinPad({ flags, source }: PresentToken): boolean {
  return Boolean(flags & source.addon.TokenFlag.PROTECTED_AUTHENTICATION_PATH);
}

function loginFailure(label: string, origin: string, cause: unknown): Error {
  const value = returnValue(cause);
  if (value === 'CKR_PIN_LOCKED') return locked(label);
  if (NOT_THE_PIN.test(value)) return tokenFailure(label, 'log in', cause);
  const advice =
    'It was tried once. Check it before you run again, because a few wrong PINs lock a token.';
  if (WRONG.test(value)) {
    const message = `The PIN from ${origin} is wrong for the token "${label}". ${advice}`;
    return new EnvironmentError('wrong-pin', message, { cause });
  }
  const message = `The token "${label}" refused the login (${value}), which on some cards means that the PIN from ${origin} is wrong. ${advice}`;
  return new EnvironmentError('token-failed', message, { cause });
}

function locked(label: string): EnvironmentError {
  const message = `The PIN of the token "${label}" is locked. Have its security officer unlock it with the vendor's tool.`;
  return new EnvironmentError('pin-locked', message);
}

/**
 * The first line of a file. `unreadable` makes the error, which must name neither the file nor a
 * cause: someone may have written the secret itself where its file belongs.
 */
export function readSecretFile(
  path: string,
  what: 'PIN' | 'passphrase',
  unreadable: (problem: string) => Error,
  observer?: Observer,
): string {
  let text: string | undefined;
  let problem = 'it is not text';
  try {
    text = decodeText(readFileSync(path));
  } catch (error) {
    problem = systemCode(error) ?? problem;
  }
  if (text === undefined) throw unreadable(problem);
  const status = statSync(path);
  if (status.isFile() && status.mode & 0o004) {
    observer?.warn?.(`Every user can read the ${what} file ${path}. Run chmod 600 on it.`);
  }
  return text.split('\n', 1)[0] ?? '';
}
