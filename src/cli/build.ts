import { aggregateCounts, unvouchedLines } from './change-lines.js';
import { defineCommand } from './command.js';
import { CACHE, CONFIGURATION, FROM_RELEASE, THREADS, VERBOSE } from './options.js';
import { sourceLines, stoppedByFindings } from './pipeline-lines.js';
import { codeLine, labelled, validityLine } from './review-lines.js';
import type { Line } from './terminal.js';

export const buildCommand = defineCommand({
  usage: 'build',
  describe: 'Collect, repair, validate and select; write a request',
  options: {
    ...CONFIGURATION,
    out: { type: 'string', demandOption: true, describe: 'The request folder to write' },
    ...FROM_RELEASE,
    ...VERBOSE,
    ...CACHE,
    ...THREADS,
  },
  examples: [
    ['build --out request', "Write today's request"],
    [
      'build --out request --from-release aggregates/releases/ID',
      'Go back to earlier content, as a new release',
    ],
  ],
  async run({ config, out, fromRelease, cache, verbose, threads }, { clock, env, observer }) {
    const { buildRequest } = await import('../online/request/build.js');
    try {
      const built = await buildRequest({
        configuration: config,
        out,
        fromRelease,
        cache,
        threads,
        clock,
        env,
        observer,
      });
      const done: Line = {
        text: `Wrote the request to ${out}. Take it to the signer.`,
        tone: 'good',
      };
      return {
        data: built,
        lines: [
          ...built.unvouched
            .filter(({ differences }) => differences.length > 0)
            .flatMap((one) => unvouchedLines(one, false)),
          ...sourceLines(built, verbose),
          labelled('Entities', aggregateCounts(built.aggregates)),
          validityLine(built),
          codeLine(built.code),
          done,
        ],
      };
    } catch (error) {
      return stoppedByFindings(error, verbose, clock());
    }
  },
});
