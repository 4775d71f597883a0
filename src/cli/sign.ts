import { randomInt } from 'node:crypto';
import { classify, Refusal, UsageError } from '../core/base/errors.js';
import { MINUTE } from '../core/base/time.js';
import { spokenParts } from '../core/formats/request.js';
import type { Review } from '../signer/review/review.js';
import { type Arguments, defineCommand, type Outcome } from './command.js';
import {
  ALL_CHANGES,
  FIRST,
  GATE_OPTIONS,
  IN_PLACE_OF_REQUEST,
  REQUEST,
  SIGNER,
  WAITING,
} from './options.js';
import { TOKEN_OPTIONS, tokenAccess } from './pin-prompt.js';
import { codeLine, reviewLines } from './review-lines.js';
import type { Terminal } from './terminal.js';

const TRIES = 3;
const TIME_TO_TAKE_REPLY = 5 * MINUTE;
/** With --stdio. The first three are put there by the parsers. */
const ALLOWED_ARGUMENTS = ['_', '$0', 'request', 'stdio', 'signer', 's'];

export const signCommand = defineCommand({
  usage: 'sign <request>',
  describe: 'The ceremony: review a request and sign it with the token',
  systemTimeOnly: true,
  options: {
    ...REQUEST,
    ...SIGNER,
    out: { type: 'string', describe: 'The response file to write; not needed with --waiting' },
    ...WAITING,
    stdio: {
      type: 'boolean',
      describe: 'In place of a folder, answer one request from run on standard input',
    },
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
    const { request, signer, out, yes, first, accept, reason, all, json, waiting } = args;
    // A later --no-stdio must not turn the sender's command into the custodian's.
    if (args.stdio || request === IN_PLACE_OF_REQUEST.get('--stdio'))
      return answerOnStdio(args, signer, context.env);
    const { terminal, observer } = context;
    let shown: Review | undefined;
    const onReview = (review: Review): void => {
      shown = review;
      // Before a question it goes where the question goes, wherever standard output is sent.
      if (!yes && terminal.interactive) terminal.err(reviewLines(review, all));
      else if (!json) terminal.out(reviewLines(review, all));
    };
    const confirm =
      yes || ((review: Review) => askForCode(review, waiting ? 'run' : 'build', terminal));
    const token = tokenAccess(context, args);
    const options = { signer, out, first, accept, reason, onReview, confirm, observer, token };
    const sign = async () => {
      if (waiting) return (await import('../signer/pipe/waiting.js')).signWaitingRequest(options);
      if (out === undefined)
        throw new UsageError('usage', 'Missing required argument: out. See fedsign sign --help.');
      return (await import('../signer/sign.js')).signRequest({ ...options, request, out });
    };
    try {
      const signed = await sign();
      const next = waiting
        ? 'The next fedsign run goes on from here'
        : `Take ${out} back, and run fedsign release`;
      return {
        data: signed,
        lines: [codeLine(signed.review.code), { text: `Signed. ${next}.`, tone: 'good' }],
      };
    } catch (error) {
      return { data: { review: shown }, lines: [], failure: classify(error) };
    }
  },
});

/** A flag is refused unless it is known to be harmless, in case a loose sudoers rule lets the sender add one. */
async function answerOnStdio(
  args: Arguments,
  signer: string,
  env: NodeJS.ProcessEnv,
): Promise<Outcome> {
  const flag = Object.keys(args).find(
    (name) => args[name] !== undefined && !ALLOWED_ARGUMENTS.includes(name),
  );
  if (flag)
    throw new UsageError(
      'usage',
      `--stdio takes no flag but --signer. Leave out --${flag}; a person decides with sign --waiting.`,
    );
  const { answerRequest } = await import('../signer/pipe/answer.js');
  const { stdin: input, stdout: output } = process;
  const { failure } = await answerRequest({ signer, input, output, env });
  // A sender that never reads its reply must not keep this process for ever.
  setTimeout(() => process.exit(3), TIME_TO_TAKE_REPLY).unref();
  return { data: {}, lines: [], failure };
}

/** The part is chosen at random, so that matching one part of another request's code is no use. */
async function askForCode({ hash }: Review, command: string, terminal: Terminal): Promise<boolean> {
  terminal.requirePerson('signed');
  const parts = spokenParts(hash);
  const { label, digits } = parts[randomInt(parts.length)] as (typeof parts)[number];
  for (let attempt = 1; attempt <= TRIES; attempt++) {
    const again = attempt > 1 ? 'That does not match. ' : '';
    const answer = (
      await terminal.ask(
        `${again}To sign, type part ${label} of the code that ${command} printed: `,
      )
    ).replace(/\D/g, '');
    if (answer === digits.replace(' ', '')) return true;
    if (answer === '') return false;
  }
  throw new Refusal(
    'not-confirmed',
    "That is not this request's code, so nothing was signed. Check that it is the request that was built.",
  );
}
