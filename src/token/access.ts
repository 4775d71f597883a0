import type { Observer } from '../base/observer.js';

/** What is needed to reach a token, apart from the key's URI. */
export interface TokenAccess {
  /** Read for FEDSIGN_PKCS11_MODULE and FEDSIGN_PIN. A module reads its own settings from the process's environment. */
  env: NodeJS.ProcessEnv;
  /** Called when neither `pin-source` nor FEDSIGN_PIN gives a PIN. */
  askPin?(tokenLabel: string): Promise<string>;
  /** Log in even though the token says that one more wrong PIN will lock it. */
  allowFinalTry?: boolean;
  observer?: Observer;
  /** What a relative `module-path` or `pin-source` is relative to. By default, the working folder. */
  baseFolder?: string;
}
