import { certRewrap } from './cert-rewrap.js';
import { certShow } from './cert-show.js';
import type { Command } from './command.js';
import { keyGenerate } from './key-generate.js';
import { keyImport } from './key-import.js';
import { keyList } from './key-list.js';
import { keyTest } from './key-test.js';

export const KEY_COMMANDS: readonly Command[] = [
  keyGenerate,
  keyImport,
  keyList,
  keyTest,
  certRewrap,
  certShow,
];
