import { relative } from 'node:path';
import { counted } from '../core/base/text.js';
import { mdqTreesOf, NEXT_FOLDER } from '../core/formats/release-layout.js';
import type { Released } from '../online/release/release.js';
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
    cache: {
      type: 'boolean',
      describe: 'With --no-cache, have xml-crypto verify again what it has verified before',
    },
    ...THREADS,
  },
  examples: [['release request response.json', 'Publish what was signed']],
  async run(
    { request, response, config, clockWasWrong, receipt, cache, threads },
    { clock, observer },
  ) {
    const { publishRelease } = await import('../online/release/release.js');
    const released = await publishRelease({
      request,
      response,
      configuration: config,
      clockWasWrong,
      receipt,
      cache,
      threads,
      clock,
      observer,
    });
    return { data: released, lines: releasedLines(released) };
  },
});

export function releasedLines(released: Released): Line[] {
  const { id, current, validUntil, aggregates, parallel, pruned } = released;
  const place = relative('.', current).startsWith('..') ? current : relative('.', current);
  return [
    { text: `Released ${id}, valid until ${validUntil}`, tone: 'good' },
    ...aggregates.map((aggregate) => {
      const { name, entities } = aggregate;
      const expiry = aggregate.validUntil ? `, valid until ${aggregate.validUntil}` : '';
      return `  ${place}/${name}.xml: ${counted(entities, 'entity')}${expiry}`;
    }),
    ...mdqTreesOf(released).map((tree) => {
      const expiry = tree.validUntil ? `; the first expires at ${tree.validUntil}` : '';
      return `  ${place}/${tree.path}/: each entity of ${tree.aggregate}${expiry}`;
    }),
    ...(parallel ? [`  ${place}/${NEXT_FOLDER}/: the same, signed with the next key`] : []),
    ...(pruned.length > 0 ? [`Removed ${counted(pruned.length, 'old release')}`] : []),
  ];
}
