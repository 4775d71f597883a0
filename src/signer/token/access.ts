import type { Observer } from '../../core/base/observer.js';

/** What is needed to reach a token, apart from the key's URI. */
export interface TokenAccess {
  /**
   * Read for FEDSIGN_PKCS11_MODULE and FEDSIGN_PIN. A module reads its own settings from the
   * process's environment.
   */
  env: NodeJS.ProcessEnv;
  /** Called when neither `pin-source` nor FEDSIGN_PIN gives a PIN, and the token has no PIN pad. */
  askPin?(tokenLabel: string): Promise<string>;
  /** Called just before the token waits for a PIN on its own pad, which blocks this thread. */
  onPinPad?(tokenLabel: string): void;
  /** Log in even though the token says that one more wrong PIN will lock it. */
  allowFinalTry?: boolean;
  observer?: Observer;
  /** What a relative `module-path` or `pin-source` is relative to. By default, the working folder. */
  baseFolder?: string;
}

/** The options of every function that works on a key in a token. */
export interface TokenOptions {
  /** How to reach the token. By default, through this process's environment. */
  readonly token?: Partial<TokenAccess>;
  /** Another name for `token`. Where both have a member, the one in `token` counts. */
  readonly access?: TokenAccess;
}

export function accessFrom({ token, access }: TokenOptions): TokenAccess {
  return { ...access, ...token, env: token?.env ?? access?.env ?? process.env };
}
