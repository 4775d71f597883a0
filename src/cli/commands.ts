import { certCommands } from './cert.js';
import type { Command } from './command.js';
import { keyCommands } from './key.js';
import { relyingPartyCommands } from './relying-party.js';
import { serveCommands } from './serve.js';

export const COMMANDS: readonly Command[] = [
  ...keyCommands,
  ...certCommands,
  ...relyingPartyCommands,
  ...serveCommands,
];

/** First words that several commands share. */
export const GROUPS: ReadonlyMap<string, string> = new Map([
  ['key', 'Generate and list keys in a token'],
  ['cert', 'Re-wrap and show certificates'],
]);
