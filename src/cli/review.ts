import { defineCommand } from './command.js';
import { ALL_CHANGES, FIRST, REQUEST, SIGNER, WAITING } from './options.js';
import { codeLine, reviewLines } from './review-lines.js';

export const reviewCommand = defineCommand({
  usage: 'review <request>',
  describe: 'Everything that sign checks and shows, without the token',
  options: { ...REQUEST, ...WAITING, ...SIGNER, ...FIRST, ...ALL_CHANGES },
  examples: [['review request --all | less', 'Read every change before the ceremony']],
  async run({ request, waiting, signer, first, all }, { clock, observer }) {
    const { reviewRequestAsync } = await import('../signer/review/reviewed-request.js');
    const { reviewWaitingRequest } = await import('../signer/pipe/waiting.js');
    const options = { signer, first, clock, observer };
    const { review, refusal } = await (waiting
      ? reviewWaitingRequest(options)
      : reviewRequestAsync({ ...options, request }));
    return {
      data: { review },
      lines: [...reviewLines(review, all), codeLine(review.code)],
      failure: refusal,
    };
  },
});
