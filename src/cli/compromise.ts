import { EnvironmentError, Refusal, UsageError } from '../core/base/errors.js';
import { describeRoles } from '../core/entities/changes.js';
import type { Compromise } from '../online/compromise/compromise.js';
import type { KeyChoice } from '../online/compromise/identify-key.js';
import type { UndoneCompromise } from '../online/compromise/undo-compromise.js';
import { type Context, defineCommand, type Outcome } from './command.js';
import { CONFIGURATION, LOGS } from './options.js';
import type { Line, Terminal } from './terminal.js';

export const compromiseCommand = defineCommand({
  usage: 'compromise <key>',
  describe: 'Declare a key compromised, so that no release carries it',
  readsStandardInput: true,
  options: {
    key: {
      type: 'string',
      demandOption: true,
      describe:
        "A certificate around the key, the key's fingerprint, or an entityID to choose a key of",
    },
    reason: { type: 'string', describe: 'A note for the list' },
    undo: {
      type: 'boolean',
      describe: 'Take back a mistaken declaration; needs --reason',
      conflicts: 'logs',
    },
    ...CONFIGURATION,
    ...LOGS,
  },
  examples: [
    ['compromise stolen.pem --reason "Server breached"', 'List the key, and see who holds it'],
    ['compromise https://idp.example.org/idp', "Choose among that entity's keys"],
    ['compromise idp.pem --undo --reason "Wrong certificate"', 'Take that back'],
  ],
  async run(args, context) {
    try {
      return await actOn(args, context);
    } catch (error) {
      if (!(error instanceof UsageError) || !error.data.keys) throw error;
      const keys = error.data.keys as readonly KeyChoice[];
      // With "--logs -", the standard input is the log's.
      if (args.json || !context.terminal.interactive || args.logs?.includes('-'))
        return commandsToChooseFrom(keys, args, error);
      return actOn({ ...args, key: await choose(keys, args, context.terminal) }, context);
    }
  },
});

interface Arguments {
  readonly key: string;
  readonly config: string;
  readonly reason?: string;
  readonly undo?: boolean;
  readonly logs?: readonly string[];
}

async function actOn(
  { key, reason, undo, logs, config }: Arguments,
  { clock, observer }: Context,
): Promise<Outcome> {
  const options = { key, configuration: config, clock, observer };
  if (undo) {
    const { undoCompromise } = await import('../online/compromise/undo-compromise.js');
    return undoOutcome(await undoCompromise({ ...options, reason: reason ?? '' }));
  }
  const { declareCompromise } = await import('../online/compromise/compromise.js');
  const { observedLines } = await import('./uptake-lines.js');
  const compromise = await declareCompromise({ ...options, reason, logs });
  const { observed } = compromise;
  return {
    data: compromise,
    lines: [
      ...compromiseLines(compromise),
      ...(observed ? observedLines(observed, 'a release without the key') : []),
    ],
  };
}

async function choose(
  keys: readonly KeyChoice[],
  { key: entityID, undo }: Arguments,
  terminal: Terminal,
): Promise<string> {
  terminal.err([
    { text: `The keys of ${entityID}:`, tone: 'bold' },
    ...keys.flatMap(({ fingerprint, description }, index) => [
      `${index + 1}. ${fingerprint}`,
      `   ${description}`,
    ]),
    ...(keys.length > 1 ? ['For more than one, run this command again for each.'] : []),
  ]);
  const purpose = undo ? 'take back the declaration of a key' : 'declare a key compromised';
  const answer = await terminal.ask(`To ${purpose}, type its number: `, 'changed');
  const chosen = keys.find((_, index) => answer.trim() === `${index + 1}`);
  if (chosen) return chosen.fingerprint;
  throw new Refusal('not-confirmed', 'That is not the number of a key. Nothing was changed.');
}

function commandsToChooseFrom(
  keys: readonly KeyChoice[],
  { config, reason, undo, logs }: Arguments,
  { message, data }: UsageError,
): Outcome {
  const flags = [
    ...(config === CONFIGURATION.config.default ? [] : [`--config=${forShell(config)}`]),
    ...(undo ? ['--undo'] : []),
    ...(reason === undefined ? [] : [`--reason=${forShell(reason)}`]),
    ...(logs ? ['--logs', ...logs.map(forShell)] : []),
  ];
  const details = keys.flatMap(({ fingerprint, description }) => [
    `# ${description}`,
    ['fedsign compromise', fingerprint, ...flags].join(' '),
  ]);
  return { data, lines: [], failure: new UsageError('usage', message, { details }) };
}

function forShell(word: string): string {
  return /^[\w./:@-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

function undoOutcome(undone: UndoneCompromise): Outcome {
  const { fingerprint, removedFrom, stillListedIn } = undone;
  const lines = [
    ...removedFrom.map((list) => `Removed the key from ${list}`),
    'The signer remembers the declaration, and will stop once at the gate compromised-key.',
    'Pass it with: fedsign sign --accept compromised-key --reason TEXT',
  ];
  if (stillListedIn.length === 0) {
    const text = `The key ${fingerprint} is no longer declared compromised`;
    return { data: undone, lines: [{ text, tone: 'bold' }, ...lines] };
  }
  const message = `The key ${fingerprint} is still named in ${stillListedIn.join(' and ')}, which fedsign cannot change. It stays out of every release until you remove its line there.`;
  return { data: undone, lines, failure: new EnvironmentError('file-system', message) };
}

function compromiseLines(compromise: Compromise): Line[] {
  const { fingerprint, list, alreadyListed, holders, signingKey, exposedUntil } = compromise;
  const lines: Line[] = [
    {
      text: `The key ${fingerprint} ${alreadyListed ? 'was already' : 'is now'} in ${list}`,
      tone: 'bold',
    },
    ...holders.map(({ entityID, source, file, line, keys }) => {
      const place =
        source === undefined ? 'the current release' : `the source ${source}, ${file}:${line}`;
      return `- ${entityID} (${describeRoles(keys.map(({ role }) => role))}) in ${place}`;
    }),
  ];
  if (signingKey) {
    lines.push({
      text: 'It is a Metadata Signing Key. Consumers trust it until they take it out of their configuration: tell them now. In signer.yaml, move it from keys to retiredKeys.',
      tone: 'bad',
    });
  } else if (holders.length === 0)
    lines.push('No entity in the sources or the current release holds it.');
  if (exposedUntil)
    lines.push({
      text: `A consumer that does not refresh may trust it until ${exposedUntil}.`,
      tone: 'warn',
    });
  if (signingKey || holders.some(({ source }) => source === undefined))
    lines.push('It stays published until the next release. Build, sign and release now.');
  return lines;
}
