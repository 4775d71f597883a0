import { approveCommand } from './approve.js';
import { buildCommand } from './build.js';
import type { Command } from './command.js';
import { diffCommand } from './diff.js';
import { initCommand } from './init.js';
import { journalRestore } from './journal-restore.js';
import { journalVerify } from './journal-verify.js';
import { KEY_COMMANDS } from './key-commands.js';
import { MONITORING_COMMANDS } from './monitoring-commands.js';
import { pruneCommand } from './prune.js';
import { refreshCommand } from './refresh.js';
import { REGISTRY_COMMANDS } from './registry-commands.js';
import { releaseCommand } from './release.js';
import { reviewCommand } from './review.js';
import { runCommand } from './run.js';
import { signCommand } from './sign.js';
import { verifyCommand } from './verify.js';

export const COMMANDS: readonly Command[] = [
  initCommand,
  ...REGISTRY_COMMANDS,
  buildCommand,
  reviewCommand,
  approveCommand,
  signCommand,
  releaseCommand,
  runCommand,
  verifyCommand,
  refreshCommand,
  diffCommand,
  pruneCommand,
  ...MONITORING_COMMANDS,
  ...KEY_COMMANDS,
  journalVerify,
  journalRestore,
];

/** First words that several commands share. */
export const GROUPS: ReadonlyMap<string, string> = new Map([
  ['key', 'Generate and list keys in a token'],
  ['cert', 'Re-wrap and show certificates'],
  ['journal', "Verify the audit trail, or restore the signer's state"],
]);
