import { describeRoles } from '../metadata/changes.js';
import type { Compromise } from '../status/compromise.js';
import { defineCommand } from './command.js';
import { CONFIGURATION } from './options.js';
import type { Line } from './terminal.js';

export const compromiseCommand = defineCommand({
  usage: 'compromise <key>',
  describe: 'Declare a key compromised, so that no release carries it',
  options: {
    key: {
      type: 'string',
      demandOption: true,
      describe: "A certificate around the key, or the key's fingerprint",
    },
    reason: { type: 'string', describe: 'A note for the list' },
    ...CONFIGURATION,
  },
  examples: [
    ['compromise stolen.pem --reason "Server breached"', 'List the key, and see who holds it'],
  ],
  async run({ key, reason, config }, { clock, observer }) {
    const { declareCompromise } = await import('../status/compromise.js');
    const compromise = await declareCompromise({
      key,
      reason,
      configuration: config,
      clock,
      observer,
    });
    return { data: compromise, lines: compromiseLines(compromise) };
  },
});

function compromiseLines({
  fingerprint,
  list,
  alreadyListed,
  holders,
  signingKey,
  exposedUntil,
}: Compromise): Line[] {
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
