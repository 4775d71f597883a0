import { certRewrap } from './cert-rewrap.js';
import { certShow } from './cert-show.js';
import type { Command } from './command.js';

export const certCommands: readonly Command[] = [certRewrap, certShow];
