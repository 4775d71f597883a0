import { approveCommand } from './approve.js';
import { buildCommand } from './build.js';
import { certRewrap } from './cert-rewrap.js';
import { certShow } from './cert-show.js';
import { checkCommand } from './check.js';
import type { Command } from './command.js';
import { compromiseCommand } from './compromise.js';
import { diffCommand } from './diff.js';
import { initCommand } from './init.js';
import { journalRestore } from './journal-restore.js';
import { journalVerify } from './journal-verify.js';
import { keyGenerate } from './key-generate.js';
import { keyList } from './key-list.js';
import { migrationsCommand } from './migrations.js';
import { pruneCommand } from './prune.js';
import { refreshCommand } from './refresh.js';
import { releaseCommand } from './release.js';
import { reviewCommand } from './review.js';
import { runCommand } from './run.js';
import { serveCommand } from './serve.js';
import { signCommand } from './sign.js';
import { statusCommand } from './status.js';
import { verifyCommand } from './verify.js';

export const COMMANDS: readonly Command[] = [
  initCommand,
  checkCommand,
  buildCommand,
  reviewCommand,
  approveCommand,
  signCommand,
  releaseCommand,
  runCommand,
  verifyCommand,
  refreshCommand,
  diffCommand,
  migrationsCommand,
  compromiseCommand,
  statusCommand,
  pruneCommand,
  serveCommand,
  keyGenerate,
  keyList,
  certRewrap,
  certShow,
  journalVerify,
  journalRestore,
];

/** First words that several commands share. */
export const GROUPS: ReadonlyMap<string, string> = new Map([
  ['key', 'Generate and list keys in a token'],
  ['cert', 'Re-wrap and show certificates'],
  ['journal', "Verify the audit trail, or restore the signer's state"],
]);
