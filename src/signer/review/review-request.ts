import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { classify, EnvironmentError, Refusal, UsageError } from '../../core/base/errors.js';
import { remove } from '../../core/base/files.js';
import { systemClock } from '../../core/base/time.js';
import { readRequest } from '../../core/formats/request.js';
import { readSignerConfiguration } from '../configuration.js';
import { SignerState } from '../state/state.js';
import { EvidenceReview } from './evidence-review.js';
import { asksForEvidence, RequestReview } from './review-steps.js';
import { type Review, type ReviewOptions, refusalOf } from './review-types.js';

export interface Reviewed {
  readonly review: Review;
  /** What signing would end in. */
  readonly refusal?: Refusal;
}

/**
 * Everything that `signRequest` checks and shows, without the token and without changing the signer's state.
 *
 * @throws {Refusal} If the request or the signer's state is damaged, or holds what `build` does not write. A failed
 * check or a tripped gate is not thrown: it is the `refusal` of the result.
 * @throws {UsageError} If a file is missing, or signer.yaml is wrong.
 * @example
 * const { review, refusal } = await reviewRequestAsync({ request: 'request', signer: 'signer.yaml' });
 */
export async function reviewRequestAsync(options: ReviewOptions): Promise<Reviewed> {
  const review = start(options);
  try {
    await review.readEvidence();
    return withRefusal(review.finish().review);
  } finally {
    review.close();
  }
}

/**
 * As `reviewRequestAsync`. A feed can be verified only asynchronously, so if signer.yaml has
 * `upstreams`, this waits for a second Node process.
 *
 * @throws {FedsignError} Whatever `reviewRequestAsync` throws.
 * @example
 * const { review, refusal } = reviewRequest({ request: 'request', signer: 'signer.yaml' });
 */
export function reviewRequest(options: ReviewOptions): Reviewed {
  const signer = readSignerConfiguration(options.signer);
  if (signer.upstreams.length > 0) return withRefusal(reviewInProcess(options));
  const review = start(options);
  try {
    if (asksForEvidence(signer)) review.use(EvidenceReview);
    return withRefusal(review.finish().review);
  } finally {
    review.close();
  }
}

function start(options: ReviewOptions): RequestReview {
  const signer = readSignerConfiguration(options.signer);
  return new RequestReview(readRequest(options.request), signer, new SignerState(signer), options);
}

function withRefusal(review: Review): Reviewed {
  return { review, refusal: refusalOf(review, []) };
}

function reviewInProcess({ request, signer, first, clock = systemClock }: ReviewOptions): Review {
  const script = fileURLToPath(new URL('./review-process.js', import.meta.url));
  const folder = mkdtempSync(join(tmpdir(), 'fedsign-'));
  const file = join(folder, 'review.json');
  let reply: string;
  try {
    writeFileSync(file, JSON.stringify({ request, signer, first, now: clock() }));
    execFileSync(process.execPath, [script, file], { stdio: 'pipe' });
    reply = readFileSync(file, 'utf8');
  } catch (error) {
    throw classify(error);
  } finally {
    remove(folder);
  }
  const { review, error } = JSON.parse(reply);
  if (review) return review;
  const Kind = [Refusal, UsageError][error.exitCode - 1] ?? EnvironmentError;
  throw new Kind(error.code as never, error.message, error);
}
