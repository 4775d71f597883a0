import { EnvironmentError } from '../core/base/errors.js';
import { describeRoles } from '../core/entities/changes.js';
import type { Compromise } from '../online/compromise/compromise.js';
import type { UndoneCompromise } from '../online/compromise/undo-compromise.js';
import { defineCommand, type Outcome } from './command.js';
import { CONFIGURATION, LOGS } from './options.js';
import type { Line } from './terminal.js';

export const compromiseCommand = defineCommand({
  usage: 'compromise <key>',
  describe: 'Declare a key compromised, so that no release carries it',
  readsStandardInput: true,
  options: {
    key: {
      type: 'string',
      demandOption: true,
      describe: "A certificate around the key, or the key's fingerprint",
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
    ['compromise idp.pem --undo --reason "Wrong certificate"', 'Take that back'],
  ],
  async run({ key, reason, undo, logs, config }, { clock, observer }) {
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
  },
});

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
