import type { Command } from './command.js';
import { keyGenerate } from './key-generate.js';

export const keyCommands: readonly Command[] = [keyGenerate];
