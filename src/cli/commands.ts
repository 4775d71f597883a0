import { loadCommands } from './catalogue.js';
import type { Command } from './command.js';

/** Importing this loads every command, which only help and the manual have reason to do. */
export const COMMANDS: readonly Command[] = await loadCommands(() => true);
