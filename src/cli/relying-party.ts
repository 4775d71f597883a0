import type { Command } from './command.js';

export const relyingPartyCommands: readonly Command[] = [];
