import { defineCommand } from './command.js';
import { CONFIGURATION, REQUEST, THREADS } from './options.js';
import { releasedLines } from './pipeline-lines.js';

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
