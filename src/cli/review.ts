import { defineCommand } from './command.js';
import { ALL_CHANGES, FIRST, REQUEST, SIGNER } from './options.js';
import { codeLine, reviewLines } from './review-lines.js';

export const reviewCommand = defineCommand({
  usage: 'review <request>',
  describe: 'Everything that sign checks and shows, without the token',
  options: { ...REQUEST, ...SIGNER, ...FIRST, ...ALL_CHANGES },
  examples: [['review request --all | less', 'Read every change before the ceremony']],
  async run({ request, signer, first, all }, { clock, observer }) {
    const { reviewRequestAsync } = await import('../signer/review/reviewed-request.js');
    const { review, refusal } = await reviewRequestAsync({
      request,
      signer,
      first,
      clock,
      observer,
    });
    return {
      data: { review },
      lines: [...reviewLines(review, all), codeLine(review.code)],
      failure: refusal,
    };
  },
});
