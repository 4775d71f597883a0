import type { Built } from '../online/request/build.js';
import type { Review } from '../signer/review/review.js';
import { defineCommand } from './command.js';
import {
  ALL_CHANGES,
  CACHE,
  CONFIGURATION,
  FIRST,
  FROM_RELEASE,
  GATE_OPTIONS,
  SIGNER,
  THREADS,
  VERBOSE,
} from './options.js';
import { TOKEN_OPTIONS, tokenAccess } from './pin-prompt.js';
import { releasedLines, sourceLines, stoppedByFindings } from './pipeline-lines.js';
import { codeLine, reviewLines } from './review-lines.js';

export const runCommand = defineCommand({
  usage: 'run',
  describe: 'build, sign --yes and release, for an HSM that is online',
  systemTimeOnly: true,
  options: {
    ...CONFIGURATION,
    ...SIGNER,
    ...FIRST,
    ...GATE_OPTIONS,
    ...FROM_RELEASE,
    ...VERBOSE,
    ...ALL_CHANGES,
    ...CACHE,
    ...THREADS,
    ...TOKEN_OPTIONS,
  },
  examples: [
    ['run --first', 'The first release'],
    [
      'run -c /etc/fedsign/fedsign.yaml -s /etc/fedsign/signer.yaml',
      'Each later one, from a timer',
    ],
  ],
  async run(args, context) {
    const { runPipeline } = await import('../run.js');
    const { config, signer, first, accept, reason, fromRelease, cache, threads } = args;
    const { verbose, all, json } = args;
    const { terminal, env, observer } = context;
    const onBuilt = (built: Built): void => {
      terminal.out(json ? [] : sourceLines(built, verbose));
    };
    const onReview = (review: Review): void => terminal.out(json ? [] : reviewLines(review, all));
    const token = tokenAccess(context, args);
    try {
      const { built, signed, released } = await runPipeline({
        configuration: config,
        signer,
        first,
        accept,
        reason,
        fromRelease,
        cache,
        threads,
        env,
        observer,
        token,
        onBuilt,
        onReview,
      });
      return {
        data: {
          ...released,
          sources: built.sources,
          findings: built.findings,
          review: signed.review,
        },
        lines: [codeLine(signed.review.code), ...releasedLines(released)],
      };
    } catch (error) {
      return stoppedByFindings(error, verbose, context.clock());
    }
  },
});
