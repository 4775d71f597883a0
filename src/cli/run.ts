import { classify } from '../core/base/errors.js';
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
  describe: 'Build, have signed and release, with nobody there',
  systemTimeOnly: true,
  options: {
    ...CONFIGURATION,
    ...SIGNER,
    ...FIRST,
    ...GATE_OPTIONS,
    ...FROM_RELEASE,
    'clock-was-wrong': {
      type: 'boolean',
      describe: 'Replace a current release that is dated in the future',
    },
    ...VERBOSE,
    ...ALL_CHANGES,
    ...CACHE,
    ...THREADS,
    ...TOKEN_OPTIONS,
  },
  examples: [
    ['run', 'Through signer.command, from a timer'],
    ['run --first', 'The first release, with the token on this machine'],
    [
      'run -c /etc/fedsign/fedsign.yaml -s /etc/fedsign/signer.yaml',
      'Each later one, from a timer',
    ],
  ],
  async run(args, context) {
    const { runPipeline } = await import('../run.js');
    const { config, signer, first, accept, reason, fromRelease, cache, threads } = args;
    const { verbose, all, json, clockWasWrong } = args;
    const { terminal, env, observer } = context;
    const onBuilt = (built: Built): void => {
      terminal.out(json ? [] : sourceLines(built, verbose));
    };
    let shown: Review | undefined;
    const onReview = (review: Review): void => {
      const lines = reviewLines(review, all);
      shown = review;
      terminal.out(json ? [] : lines);
    };
    const token = tokenAccess(context, args);
    try {
      const { built, signed, released } = await runPipeline({
        configuration: config,
        signer,
        first,
        accept,
        reason,
        fromRelease,
        clockWasWrong,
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
      if (shown) return { data: { review: shown }, lines: [], failure: classify(error) };
      return stoppedByFindings(error, verbose, context.clock());
    }
  },
});
