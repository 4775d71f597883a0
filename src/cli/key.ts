import type { Command } from './command.js';
import { keyGenerate } from './key-generate.js';
import { keyList } from './key-list.js';

export const keyCommands: readonly Command[] = [keyGenerate, keyList];
