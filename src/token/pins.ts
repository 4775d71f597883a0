import { readFileSync, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { EnvironmentError, Refusal, systemCode, UsageError } from '../base/errors.js';
import { decodeText } from '../base/text.js';
import type { TokenAccess } from './access.js';
import { returnValue, tokenFailure } from './failures.js';
import type { PresentToken } from './slots.js';

/** Hands the PIN to one C_Login. The PIN is in a closure so that no inspection of an object can show it. */
export type Pin = (login: (pin: string) => void) => void;

const WRONG = /^CKR_PIN_(?:INCORRECT|INVALID|LEN_RANGE)$/;
const NOT_THE_PIN = /^CKR_(?:PIN_EXPIRED|SESSION_|DEVICE_REMOVED|TOKEN_NOT_PRESENT)/;
const PIN_PAD = 'has a PIN pad (a protected authentication path), which fedsign cannot use';

/** Where one run's PINs come from. A few wrong ones lock a token, so none that has failed is presented again. */
export class Pins {
  readonly #access: TokenAccess;
  readonly #failed = new Set<string>();

  constructor(access: TokenAccess) {
    this.#access = access;
  }

  async for(token: PresentToken, pinSource: string | undefined): Promise<Pin> {
    this.#heedFlags(token);
    const [pin, origin] = await this.#obtain(token, pinSource);
    return (login) => {
      if (this.#failed.has(pin)) {
        const message = `The PIN from ${origin} has already failed in this run, so it was not tried on the token "${token.label}". Check it and run again.`;
        throw new EnvironmentError('wrong-pin', message);
      }
      try {
        login(pin);
      } catch (error) {
        this.#failed.add(pin);
        throw loginFailure(token.label, origin, error);
      }
    };
  }

  #heedFlags({ label, flags, source }: PresentToken): void {
    const { TokenFlag } = source.addon;
    const warn = (text: string): void =>
      this.#access.observer?.warn?.(`The token "${label}" ${text}.`);
    if (flags & TokenFlag.USER_PIN_LOCKED) throw locked(label);
    if (flags & TokenFlag.USER_PIN_FINAL_TRY) {
      if (!this.#access.allowFinalTry) {
        const message = `One more wrong PIN will lock the token "${label}", so none was tried. Make sure of the PIN, then run again with --allow-final-pin-try.`;
        throw new Refusal('final-pin-try', message);
      }
      warn('will lock if this PIN is wrong');
    } else if (flags & TokenFlag.USER_PIN_COUNT_LOW)
      warn('has been given a wrong PIN since its last login');
    if (flags & TokenFlag.PROTECTED_AUTHENTICATION_PATH)
      warn(`${PIN_PAD}: it can only send a PIN from this machine`);
  }

  async #obtain(
    { label }: PresentToken,
    pinSource: string | undefined,
  ): Promise<[pin: string, origin: string]> {
    const access = this.#access;
    if (pinSource !== undefined)
      return [this.#read(resolve(access.baseFolder ?? '.', pinSource)), 'pin-source'];
    if (access.env.FEDSIGN_PIN !== undefined) return [access.env.FEDSIGN_PIN, 'FEDSIGN_PIN'];
    if (access.askPin) return [await access.askPin(label), 'the prompt'];
    const message = `The token "${label}" needs a PIN, and there is no terminal to ask on. Add ?pin-source=FILE to the key URI, or set FEDSIGN_PIN.`;
    throw new UsageError('no-pin', message);
  }

  #read(path: string): string {
    let text: string | undefined;
    let problem = 'it is not text';
    try {
      text = decodeText(readFileSync(path));
    } catch (error) {
      problem = systemCode(error) ?? problem;
    }
    if (text === undefined) {
      // Neither the file's name nor the cause: someone may have written the PIN itself as the pin-source.
      const message = `The file that pin-source names in ${dirname(path)} cannot be read (${problem}). Check the path and its permissions.`;
      throw new UsageError('no-pin', message);
    }
    const status = statSync(path);
    if (status.isFile() && status.mode & 0o004) {
      this.#access.observer?.warn?.(
        `Every user can read the PIN file ${path}. Run chmod 600 on it.`,
      );
    }
    return text.split('\n', 1)[0] ?? '';
  }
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
