import { relative } from 'node:path';
import { counted } from '../base/text.js';
import type { Released } from '../release/release.js';
import { defineCommand } from './command.js';
import { CONFIGURATION, REQUEST, THREADS } from './options.js';
import type { Line } from './terminal.js';

export const releaseCommand = defineCommand({
  usage: 'release <request> <response>',
  describe: 'Join a request and its response, verify, and publish',
  options: {
    ...REQUEST,
    response: { type: 'string', demandOption: true, describe: 'The file that sign wrote' },
    ...CONFIGURATION,
    'clock-was-wrong': {
      type: 'boolean',
      describe: 'Replace a current release that is dated in the future',
    },
    receipt: {
      type: 'string',
      describe: "Copy release.json into this folder, for the signer's journal verify",
    },
    ...THREADS,
  },
  examples: [['release request response.json', 'Publish what was signed']],
  async run({ request, response, config, clockWasWrong, receipt, threads }, { clock, observer }) {
    const { publishRelease } = await import('../release/release.js');
    const released = await publishRelease({
      request,
      response,
      configuration: config,
      clockWasWrong,
      receipt,
      threads,
      clock,
      observer,
    });
    return { data: released, lines: releasedLines(released) };
  },
});

export function releasedLines({
  id,
  current,
  validUntil,
  aggregates,
  mdq,
  pruned,
}: Released): Line[] {
  const place = relative('.', current).startsWith('..') ? current : relative('.', current);
  return [
    { text: `Released ${id}, valid until ${validUntil}`, tone: 'good' },
    ...aggregates.map(
      ({ name, entities }) => `  ${place}/${name}.xml: ${counted(entities, 'entity')}`,
    ),
    ...(mdq ? [`  ${place}/entities/: each entity of ${mdq.aggregate}`] : []),
    ...(pruned.length > 0 ? [`Removed ${counted(pruned.length, 'old release')}`] : []),
  ];
}
