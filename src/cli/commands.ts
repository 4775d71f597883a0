import { approveCommand } from './approve.js';
import { buildCommand } from './build.js';
import type { Command } from './command.js';
import { diffCommand } from './diff.js';
import { initCommand } from './init.js';
import { journalRestore } from './journal-restore.js';
import { journalShow } from './journal-show.js';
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

/** Every command, under whoever usually runs it. */
export const ROLES: readonly { readonly who: string; readonly commands: readonly Command[] }[] = [
  { who: 'Registry keeper, who looks after the entity files', commands: REGISTRY_COMMANDS },
  {
    who: 'Online operator, who builds and publishes',
    commands: [
      initCommand,
      buildCommand,
      releaseCommand,
      runCommand,
      pruneCommand,
      ...MONITORING_COMMANDS,
    ],
  },
  { who: 'Officer, who approves a request', commands: [diffCommand, approveCommand] },
  {
    who: 'Key custodian, at the signing machine',
    commands: [reviewCommand, signCommand, ...KEY_COMMANDS, journalRestore],
  },
  { who: 'Relying party, who uses the metadata', commands: [verifyCommand, refreshCommand] },
  { who: "Auditor, with the signer's journal", commands: [journalShow, journalVerify] },
];

export const COMMANDS: readonly Command[] = ROLES.flatMap(({ commands }) => commands);
