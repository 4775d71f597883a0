import type { TokenAccess } from '../signer/token/access.js';
import type { Context } from './command.js';

/** For the `options` of every command that may log in to a token. */
export const TOKEN_OPTIONS = {
  'allow-final-pin-try': {
    type: 'boolean',
    describe: 'Log in even if one more wrong PIN would lock the token',
  },
} as const;

export function tokenAccess(
  { env, terminal, observer }: Context,
  args: { allowFinalPinTry?: boolean },
): TokenAccess {
  const askPin = async (label: string): Promise<string> => {
    // A stray Enter must not spend one of the token's few tries. An empty PIN can come from FEDSIGN_PIN.
    let pin = '';
    while (pin === '') pin = await terminal.askSecret(`PIN for the token "${label}": `);
    return pin;
  };
  return {
    env,
    observer,
    allowFinalTry: args.allowFinalPinTry,
    onPinPad: (label) => terminal.err([`Enter the PIN on the pad of the token "${label}".`]),
    askPin: terminal.interactive ? askPin : undefined,
  };
}
