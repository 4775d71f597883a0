import { checkCommand } from './check.js';
import type { Command } from './command.js';

export const REGISTRY_COMMANDS: readonly Command[] = [checkCommand];
