import type { Command } from './command.js';

export const certCommands: readonly Command[] = [];
