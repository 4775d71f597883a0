import { checkCommand } from './check.js';
import type { Command } from './command.js';
import { endorseCommand } from './endorse.js';

export const REGISTRY_COMMANDS: readonly Command[] = [checkCommand, endorseCommand];
