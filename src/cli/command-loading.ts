import type { Command } from './command.js';

/** First words that several commands share. */
export const GROUPS: ReadonlyMap<string, string> = new Map([
  ['key', 'Make, list and test the keys in a token'],
  ['cert', 'Re-wrap and show certificates'],
  ['journal', "Show and verify the audit trail, or restore the signer's state"],
]);

/** The commands that run beside the key or from a timer. Each is loaded without any other. */
const LOADED_ALONE = new Map<string | undefined, () => Promise<Command>>([
  ['build', async () => (await import('./build.js')).buildCommand],
  ['review', async () => (await import('./review.js')).reviewCommand],
  ['sign', async () => (await import('./sign.js')).signCommand],
  ['release', async () => (await import('./release.js')).releaseCommand],
  ['run', async () => (await import('./run.js')).runCommand],
  ['verify', async () => (await import('./verify.js')).verifyCommand],
  ['refresh', async () => (await import('./refresh.js')).refreshCommand],
]);

/** The commands that a command line could mean. */
export async function commandsFor(argv: readonly string[]): Promise<readonly Command[]> {
  if (argv.length === 1 && argv[0] === '--version') return [];
  const load = LOADED_ALONE.get(argv[0]);
  return load ? [await load()] : (await import('./commands.js')).COMMANDS;
}
