import { FedsignError } from '../core/base/errors.js';
import { counted } from '../core/base/text.js';
import { describeVouching } from '../core/evidence/evidence.js';
import type { Finding } from '../core/formats/findings.js';
import type { Built } from '../online/request/build.js';
import { aggregateCounts, unvouchedLines } from './change-lines.js';
import { defineCommand, type Outcome } from './command.js';
import { decisiveLines, tally } from './finding-lines.js';
import { CACHE, CONFIGURATION, FROM_RELEASE, THREADS, VERBOSE } from './options.js';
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

export function sourceLines(
  { findings, sources, request, evidence, createdAt }: Built,
  verbose: boolean | undefined,
): Line[] {
  return [
    ...decisiveLines(findings, verbose, new Date(createdAt)),
    ...sources.map(({ name, entities, dropped }) =>
      labelled(
        'Source',
        `${name}: ${counted(entities, 'entity')}${dropped > 0 ? `, ${dropped} dropped` : ''}`,
      ),
    ),
    ...evidence.map((one) =>
      labelled('Evidence', `${one.name}: ${describeVouching(one, new Date(createdAt))}`),
    ),
    labelled('Findings', `${tally(findings)}; see ${request}/index.html`),
  ];
}

/** A build that fails on its findings lists them all. Any other error is thrown on. */
export function stoppedByFindings(
  error: unknown,
  verbose: boolean | undefined,
  now: Date,
): Outcome {
  if (!(error instanceof FedsignError) || !error.data.findings) throw error;
  return {
    data: {},
    lines: decisiveLines(error.data.findings as Finding[], verbose, now),
    failure: error,
  };
}
