import { certRewrap } from './cert-rewrap.js';
import { certShow } from './cert-show.js';
import type { Command } from './command.js';
import { keyGenerate } from './key-generate.js';
import { keyList } from './key-list.js';

export const KEY_COMMANDS: readonly Command[] = [keyGenerate, keyList, certRewrap, certShow];
