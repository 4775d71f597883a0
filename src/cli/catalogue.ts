import type { Command } from './command.js';

type Loader = () => Promise<Command>;

interface Role {
  readonly who: string;
  readonly commands: Readonly<Record<string, Loader>>;
}

/** Every command by its name, under whoever usually runs it. None is loaded until it is wanted. */
export const ROLES: readonly Role[] = [
  {
    who: 'Registry keeper, who looks after the entity files',
    commands: {
      check: async () => (await import('./check.js')).checkCommand,
      endorse: async () => (await import('./endorse.js')).endorseCommand,
    },
  },
  {
    who: 'Online operator, who builds and publishes',
    commands: {
      init: async () => (await import('./init.js')).initCommand,
      build: async () => (await import('./build.js')).buildCommand,
      release: async () => (await import('./release.js')).releaseCommand,
      run: async () => (await import('./run.js')).runCommand,
      prune: async () => (await import('./prune.js')).pruneCommand,
      status: async () => (await import('./status.js')).statusCommand,
      migrations: async () => (await import('./migrations.js')).migrationsCommand,
      compromise: async () => (await import('./compromise.js')).compromiseCommand,
      uptake: async () => (await import('./uptake.js')).uptakeCommand,
      serve: async () => (await import('./serve.js')).serveCommand,
    },
  },
  {
    who: 'Officer, who approves a request',
    commands: {
      diff: async () => (await import('./diff.js')).diffCommand,
      approve: async () => (await import('./approve.js')).approveCommand,
    },
  },
  {
    who: 'Key custodian, at the signing machine',
    commands: {
      review: async () => (await import('./review.js')).reviewCommand,
      sign: async () => (await import('./sign.js')).signCommand,
      'key generate': async () => (await import('./key-generate.js')).keyGenerate,
      'key import': async () => (await import('./key-import.js')).keyImport,
      'key list': async () => (await import('./key-list.js')).keyList,
      'key test': async () => (await import('./key-test.js')).keyTest,
      'cert rewrap': async () => (await import('./cert-rewrap.js')).certRewrap,
      'cert show': async () => (await import('./cert-show.js')).certShow,
      'journal restore': async () => (await import('./journal-restore.js')).journalRestore,
    },
  },
  {
    who: 'Relying party, who uses the metadata',
    commands: {
      verify: async () => (await import('./verify.js')).verifyCommand,
      refresh: async () => (await import('./refresh.js')).refreshCommand,
    },
  },
  {
    who: "Auditor, with the signer's journal",
    commands: {
      'journal show': async () => (await import('./journal-show.js')).journalShow,
      'journal verify': async () => (await import('./journal-verify.js')).journalVerify,
    },
  },
];

/** First words that several commands share. */
export const GROUPS: ReadonlyMap<string, string> = new Map([
  ['key', 'Make, list and test the keys in a token'],
  ['cert', 'Re-wrap and show certificates'],
  ['journal', "Show and verify the audit trail, or restore the signer's state"],
]);

/** Loads the commands whose name, given as its words, is wanted. */
export function loadCommands(wanted: (name: string[]) => boolean): Promise<Command[]> {
  const all = ROLES.flatMap(({ commands }) => Object.entries(commands));
  return Promise.all(all.filter(([name]) => wanted(name.split(' '))).map(([, load]) => load()));
}
