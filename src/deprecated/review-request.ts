import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { deserialize, serialize } from 'node:v8';
import { classify, EnvironmentError, Refusal, UsageError } from '../core/base/errors.js';
import { remove } from '../core/base/files.js';
import { systemClock } from '../core/base/time.js';
import { readRequest } from '../core/formats/request.js';
import { readSignerConfiguration, type SignerConfiguration } from '../signer/configuration.js';
import { situationOf } from '../signer/review/policy.js';
import { type Review, type ReviewOptions, refusalOf } from '../signer/review/review.js';
import {
  asksForEvidence,
  groundsOf,
  type Reviewed,
  ReviewedRequest,
} from '../signer/review/reviewed-request.js';
import { SignedTexts } from '../signer/state/last-signed-entities.js';
import { SignerState } from '../signer/state/state.js';
import type { ReviewReply } from './review-process.js';

/**
 * As `reviewRequestAsync`. Evidence is verified asynchronously, so if signer.yaml asks for any, this
 * waits for a second Node process.
 *
 * @deprecated Use `reviewRequestAsync`.
 * @throws {FedsignError} Whatever `reviewRequestAsync` throws.
 * @example
 * const { review, refusal } = reviewRequest({ request: 'request', signer: 'signer.yaml' });
 */
export function reviewRequest(options: ReviewOptions): Reviewed {
  const signer = readSignerConfiguration(options.signer);
  const review = asksForEvidence(signer) ? reviewInProcess(options) : reviewHere(signer, options);
  return { review, refusal: refusalOf(review, []) };
}

function reviewHere(signer: SignerConfiguration, options: ReviewOptions): Review {
  const request = readRequest(options.request);
  const state = new SignerState(signer);
  const situation = situationOf(request, signer, state.last?.seal.record, options);
  const texts = new SignedTexts(signer.state, false);
  try {
    return new ReviewedRequest(groundsOf(situation, state, texts), options.observer).review;
  } finally {
    texts.close();
  }
}

function reviewInProcess(options: ReviewOptions): Review {
  const { request, signer, first, clock = systemClock, observer } = options;
  const script = fileURLToPath(new URL('./review-process.js', import.meta.url));
  const folder = mkdtempSync(join(tmpdir(), 'fedsign-'));
  const file = join(folder, 'review');
  let reply: ReviewReply;
  try {
    writeFileSync(file, serialize({ request, signer, first, now: clock() }));
    execFileSync(process.execPath, [script, file], { stdio: 'pipe' });
    reply = deserialize(readFileSync(file));
  } catch (error) {
    throw classify(error);
  } finally {
    remove(folder);
  }
  for (const message of reply.progress) observer?.progress?.(message);
  if ('review' in reply) return reply.review;
  const { error } = reply;
  const Kind = [Refusal, UsageError][error.exitCode - 1] ?? EnvironmentError;
  throw new Kind(error.code as never, error.message, error);
}
