import type { Command } from './command.js';
import { refreshCommand } from './refresh.js';
import { verifyCommand } from './verify.js';

export const relyingPartyCommands: readonly Command[] = [verifyCommand, refreshCommand];
