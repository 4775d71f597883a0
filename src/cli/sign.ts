import { randomInt } from 'node:crypto';
import { classify, Refusal } from '../core/base/errors.js';
import { spokenParts } from '../core/formats/request.js';
import type { Review } from '../signer/review/review.js';
import { defineCommand } from './command.js';
import { ALL_CHANGES, FIRST, GATE_OPTIONS, REQUEST, SIGNER } from './options.js';
import { TOKEN_OPTIONS, tokenAccess } from './pin-prompt.js';
import { codeLine, reviewLines } from './review-lines.js';
import type { Terminal } from './terminal.js';

const TRIES = 3;

export const signCommand = defineCommand({
  usage: 'sign <request>',
  describe: 'The ceremony: review a request and sign it with the token',
  systemTimeOnly: true,
  options: {
    ...REQUEST,
    ...SIGNER,
    out: { type: 'string', demandOption: true, describe: 'The response file to write' },
    yes: { type: 'boolean', describe: 'Do not ask for confirmation' },
    ...FIRST,
    ...GATE_OPTIONS,
    ...ALL_CHANGES,
    ...TOKEN_OPTIONS,
  },
  examples: [
    ['sign request --out response.json', 'An ordinary day'],
    [
      'sign request --out response.json --accept mass-removal --reason "Left eduGAIN"',
      'Pass a gate',
    ],
  ],
  async run(args, context) {
    const { signRequest } = await import('../signer/sign.js');
    const { request, signer, out, yes, first, accept, reason, all, json } = args;
    const { terminal, observer } = context;
    let shown: Review | undefined;
    const onReview = (review: Review): void => {
      shown = review;
      // Before a question it goes where the question goes, wherever standard output is sent.
      if (!yes && terminal.interactive) terminal.err(reviewLines(review, all));
      else if (!json) terminal.out(reviewLines(review, all));
    };
    const confirm = yes || ((review: Review) => askForCode(review, terminal));
    try {
      const signed = await signRequest({
        request,
        signer,
        out,
        first,
        accept,
        reason,
        onReview,
        confirm,
        observer,
        token: tokenAccess(context, args),
      });
      return {
        data: signed,
        lines: [
          codeLine(signed.review.code),
          { text: `Signed. Take ${out} back, and run fedsign release.`, tone: 'good' },
        ],
      };
    } catch (error) {
      return { data: { review: shown }, lines: [], failure: classify(error) };
    }
  },
});

/** The part is chosen at random, so that matching one part of another request's code is no use. */
async function askForCode({ hash }: Review, terminal: Terminal): Promise<boolean> {
  terminal.requirePerson('signed');
  const parts = spokenParts(hash);
  const { label, digits } = parts[randomInt(parts.length)] as (typeof parts)[number];
  for (let attempt = 1; attempt <= TRIES; attempt++) {
    const again = attempt > 1 ? 'That does not match. ' : '';
    const answer = (
      await terminal.ask(`${again}To sign, type part ${label} of the code that build printed: `)
    ).replace(/\D/g, '');
    if (answer === digits.replace(' ', '')) return true;
    if (answer === '') return false;
  }
  throw new Refusal(
    'not-confirmed',
    "That is not this request's code, so nothing was signed. Check that it is the request that was built.",
  );
}
