import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { deserialize, serialize } from 'node:v8';
import { classify, EnvironmentError, Refusal, UsageError } from '../core/base/errors.js';
import { remove } from '../core/base/files.js';
import { systemClock } from '../core/base/time.js';
import type { Reviewed } from '../signer/review/review-request.js';
import type { ReviewOptions } from '../signer/review/review-types.js';
import { refusalOf } from '../signer/review/review-types.js';
import type { ReviewReply } from './review-process.js';

/**
 * As `reviewRequestAsync`, but it waits for a second Node process, since a review is asynchronous.
 *
 * @deprecated Use `reviewRequestAsync`.
 * @throws {FedsignError} Whatever `reviewRequestAsync` throws.
 * @example
 * const { review, refusal } = reviewRequest({ request: 'request', signer: 'signer.yaml' });
 */
export function reviewRequest(options: ReviewOptions): Reviewed {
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
  if ('review' in reply) return { review: reply.review, refusal: refusalOf(reply.review, []) };
  const { error } = reply;
  const Kind = [Refusal, UsageError][error.exitCode - 1] ?? EnvironmentError;
  throw new Kind(error.code as never, error.message, error);
}
