import type { Readable, Writable } from 'node:stream';
import {
  classify,
  EnvironmentError,
  type FedsignError,
  Refusal,
  UsageError,
} from '../../core/base/errors.js';
import { counted, shortened } from '../../core/base/text.js';
import { type Clock, DAY, systemClock } from '../../core/base/time.js';
import { partOf, REPLY_OPENING, type Reply } from '../../core/formats/pipe.js';
import { requireUnchangedEvidence } from '../../core/formats/provenance.js';
import { type Request, readRequest } from '../../core/formats/request.js';
import type { Response } from '../../core/formats/response.js';
import { toJson } from '../../core/formats/schema.js';
import { readSignerConfiguration, type SignerConfiguration } from '../configuration.js';
import { type Review, refusalOf } from '../review/review.js';
import type { ReviewedRequest } from '../review/reviewed-request.js';
import { type CeremonyOptions, recordRefusal, reviewAndSign } from '../sign.js';
import { type SignerState, withState } from '../state/state.js';
import type { TokenAccess } from '../token/access.js';
import { withReceived } from './receive.js';
import { CHECKS_FOR_A_PERSON, reasonsToWait } from './routine.js';
import { leaveWaiting } from './waiting.js';

const MOST_REASONS = 10;
const MOST_REFUSALS_A_DAY = 10;
const LONGEST_MESSAGE = 2000;
/** Refusals that are about the signer, and not about the request. */
const OF_THE_SIGNER = ['bad-journal', 'bad-state', 'final-pin-try', 'key-mismatch'];

export interface AnswerOptions {
  /** The path of signer.yaml, which must have `unattended: true`. */
  readonly signer: string;
  /** The request comes from this stream, which is closed afterwards. */
  readonly input: Readable;
  /** The reply goes to this one, which is left open. */
  readonly output: Writable;
  /** Where the token's module and the PIN are read from. By default, this process's environment. */
  readonly env?: TokenAccess['env'];
  readonly clock?: Clock;
}

export interface Answered {
  /** Why nothing was signed, as the sender was told. */
  readonly failure?: FedsignError;
}

/**
 * The signer's end of the pipe: receives one request, and signs it if it is routine. One that needs
 * a person is left waiting. Nothing here can pass a gate or ask for a PIN.
 *
 * @throws Nothing. Whatever goes wrong is in the reply, and is the result's `failure`.
 * @example
 * await answerRequest({ signer: 'signer.yaml', input: process.stdin, output: process.stdout });
 */
export async function answerRequest(options: AnswerOptions): Promise<Answered> {
  const { input, output, env = process.env, clock = systemClock } = options;
  let review: Review | undefined;
  const warnings = new Set<string>();
  const observer = { warn: (message: string): void => void warnings.add(message) };
  // A warning about the token may say where its PIN is kept.
  const warnOfToken = (): void =>
    observer.warn(
      'The signer has a warning about its token. Run fedsign key test there to see it.',
    );
  const ceremony = {
    confirm: true,
    onReview(shown: Review): void {
      review = shown;
    },
    token: { env, observer: { warn: warnOfToken } },
    observer,
    clock,
  } as const;
  const answer = (error?: FedsignError, response?: Response): Answered => {
    const reply: Reply = { error: error && toSend(error), review, warnings: [...warnings] };
    output.write(partOf(JSON.stringify(reply)));
    if (response) output.write(partOf(toJson(response)));
    return { failure: error };
  };

  // A stream that fails before it is read does so again when it is.
  input.on('error', () => input.destroy());
  output.write(REPLY_OPENING);
  try {
    const signer = readSignerConfiguration(options.signer);
    if (!signer.unattended) return answer(notUnattended());
    const response = await withReceived(input, signer, clock, (folder) =>
      withState(signer, (state) => signIfRoutine(readRequest(folder), signer, state, ceremony)),
    );
    return answer(undefined, response);
  } catch (error) {
    return answer(withoutSecrets(classify(error)));
  } finally {
    input.destroy();
  }
}

async function signIfRoutine(
  request: Request,
  signer: SignerConfiguration,
  state: SignerState,
  options: CeremonyOptions & { readonly clock: Clock },
): Promise<Response> {
  let reasons: readonly string[] = [];
  const requireRoutine = (reviewed: ReviewedRequest): void => {
    const { checks, code } = reviewed.review;
    const beyondHelp = checks.filter(({ check }) => !CHECKS_FOR_A_PERSON.includes(check));
    const refusal = refusalOf({ checks: beyondHelp, gates: [] }, []);
    if (refusal) throw refusal;
    reasons = firstOf(reasonsToWait(reviewed, state));
    if (reasons.length === 0) return;
    requireUnchangedEvidence(request, reviewed.review.evidence);
    const held = leaveWaiting(request, signer, options.clock());
    const advice = held
      ? `An earlier one waits there, and is not replaced while ${held}`
      : `It waits there, with the code ${code}`;
    throw new Refusal(
      'waiting',
      `The request needs a person at the signer. ${advice}. Have the key custodian run fedsign sign --waiting.`,
      { details: reasons },
    );
  };
  try {
    return (await reviewAndSign(request, signer, state, options, requireRoutine)).response;
  } catch (error) {
    const { code, message } = classify(error);
    const why = shortened(code === 'waiting' ? reasons.join('; ') : message, LONGEST_MESSAGE);
    if (isNews(why, state, options.clock()))
      recordRefusal(state, { request: request.hash, code, message: why }, options);
    throw error;
  }
}

function firstOf(reasons: readonly string[]): string[] {
  const more = reasons.length - MOST_REASONS;
  return [
    ...reasons.slice(0, MOST_REASONS).map((reason) => shortened(reason, LONGEST_MESSAGE)),
    ...(more > 0 ? [`and ${counted(more, 'more reason')}`] : []),
  ];
}

/** The journal gets the same refusal once a day, and only a few different ones between two ceremonies. */
function isNews(message: string, { refusals }: SignerState, now: Date): boolean {
  const today = refusals.filter(({ time }) => Math.abs(now.getTime() - Date.parse(time)) < DAY);
  return (
    today.length < MOST_REFUSALS_A_DAY && today.every(({ details }) => details.message !== message)
  );
}

function notUnattended(): UsageError {
  return new UsageError(
    'bad-configuration',
    'The signer takes no request through a pipe, since its signer.yaml lacks unattended: true.',
  );
}

/** The sender learns what is wrong with its request. The signer's own trouble may quote signer.yaml, or describe the token. */
function withoutSecrets(error: FedsignError): FedsignError {
  const { code } = error;
  if (error instanceof Refusal && !OF_THE_SIGNER.includes(code)) return error;
  if (code === 'locked')
    return new EnvironmentError(
      'locked',
      'The signer is busy with its custodian or with another request. Try again later.',
    );
  return new EnvironmentError(
    'signer-failed',
    `The signer failed, with the code ${code}. Run fedsign journal show on its machine to learn more.`,
    { cause: error },
  );
}

function toSend({ exitCode, code, message, details }: FedsignError): Reply['error'] {
  return { exitCode, code, message, details };
}
