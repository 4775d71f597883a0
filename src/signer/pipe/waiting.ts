// The one request that waits for a person. It is an ordinary request folder in the signer's state,
// and is read and replaced only under the state's lock.

import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Refusal, UsageError } from '../../core/base/errors.js';
import { flushTree, renameDurably, unlessMissing, writeAtomically } from '../../core/base/files.js';
import { withLock } from '../../core/base/lock.js';
import { formatTime, lengthOf, MINUTE, systemClock } from '../../core/base/time.js';
import { APPROVALS_FOLDER, type Request, readRequest } from '../../core/formats/request.js';
import { readSignerConfiguration, type SignerConfiguration } from '../configuration.js';
import { type ApproveOptions, type Approving, approveRequest } from '../review/approvals.js';
import type { Review, ReviewOptions } from '../review/review.js';
import { type Reviewed, reviewRequestAsync } from '../review/reviewed-request.js';
import { checkUsage, holdCeremony, type Signed, type SignOptions } from '../sign.js';
import { discardWaiting, waitingFolderOf, withState } from '../state/state.js';

const REVIEWED_FILE = 'reviewed';
/** Time to read a review, and then to sign or approve the very request that it showed. */
const HELD_AFTER_REVIEW = 30 * MINUTE;

/** Moves a request to where it waits. If people are at work on the one that is there, it says so instead. */
export function leaveWaiting(
  request: Request,
  signer: SignerConfiguration,
  now: Date,
): string | undefined {
  const folder = waitingFolderOf(signer.state);
  const held = whyHeld(folder, signer, now);
  if (held) return held;
  flushTree(request.folder);
  discardWaiting(signer.state);
  renameDurably(request.folder, folder);
  return undefined;
}

function whyHeld(folder: string, { policy }: SignerConfiguration, now: Date): string | undefined {
  const until = (start: string | undefined, length: number): string | undefined => {
    const time = Date.parse(start ?? '');
    return Math.abs(now.getTime() - time) < length ? formatTime(time + length) : undefined;
  };
  const approved = until(approvedRequestIn(folder)?.manifest.createdAt, lengthOf(policy.maxAge));
  if (approved) return `officers approve it, until ${approved} at most`;
  const reviewedAt = unlessMissing(() => readFileSync(join(folder, REVIEWED_FILE), 'utf8'));
  const reviewed = until(reviewedAt, HELD_AFTER_REVIEW);
  return reviewed && `someone reviews it, until ${reviewed}`;
}

function approvedRequestIn(folder: string): Request | undefined {
  try {
    return existsSync(join(folder, APPROVALS_FOLDER)) ? readRequest(folder) : undefined;
  } catch (error) {
    if (error instanceof Refusal || error instanceof UsageError) return undefined;
    throw error;
  }
}

function requireWaiting({ state }: SignerConfiguration): string {
  const folder = waitingFolderOf(state);
  if (existsSync(folder)) return folder;
  throw new Refusal(
    'nothing-waits',
    `No request waits in ${state}. One does after fedsign run has ended with the code waiting.`,
  );
}

export type SignWaitingOptions = Omit<SignOptions, 'request' | 'out'> & {
  /** The response is not needed, because the next run has its own request signed. */
  readonly out?: string;
};

/**
 * The ceremony for the request that waits. No other can take its place meanwhile.
 *
 * @throws {FedsignError} Whatever `signRequest` throws, and `nothing-waits`.
 * @example
 * const signed = await signWaitingRequest({ signer: 'signer.yaml', confirm: true }).catch(classify);
 */
export async function signWaitingRequest(
  options: SignWaitingOptions,
): Promise<Omit<Signed, 'response'> & { readonly response?: string }> {
  const signer = readSignerConfiguration(options.signer);
  checkUsage(options);
  return withState(signer, async (state) => ({
    response: options.out,
    ...(await holdCeremony(requireWaiting(signer), signer, state, options)),
  }));
}

/**
 * Reviews the request that waits, and keeps it from being replaced for half an hour.
 *
 * @throws {FedsignError} Whatever `reviewRequestAsync` throws, and `nothing-waits`.
 * @example
 * const reviewed = await reviewWaitingRequest({ signer: 'signer.yaml' }).catch(classify);
 */
export function reviewWaitingRequest(options: Omit<ReviewOptions, 'request'>): Promise<Reviewed> {
  return withReviewed(options, async (reviewed) => reviewed);
}

export interface ApproveWaitingOptions
  extends Omit<ReviewOptions, 'request'>,
    Omit<ApproveOptions, 'request'> {
  /** Receives the review before the officer's key is used. If it throws, nothing is approved. */
  readonly onReview?: (review: Review) => void | Promise<void>;
}

/**
 * Adds one officer's approval to the request that waits, which is then not replaced until it is too old to sign.
 *
 * @throws {FedsignError} Whatever `reviewRequestAsync` or `approveRequest` throws, and `nothing-waits`.
 * @example
 * const approved = await approveWaitingRequest({ signer: 'signer.yaml', identity: 'officer.pub' }).catch(classify);
 */
export function approveWaitingRequest(
  options: ApproveWaitingOptions,
): Promise<Approving & { readonly file: string }> {
  return withReviewed(options, async ({ review }, request) => {
    await options.onReview?.(review);
    return approveRequest({ ...options, request });
  });
}

async function withReviewed<T>(
  options: Omit<ReviewOptions, 'request'>,
  work: (reviewed: Reviewed, request: string) => Promise<T>,
): Promise<T> {
  const signer = readSignerConfiguration(options.signer);
  const request = requireWaiting(signer);
  return withLock(signer.state, async () => {
    const reviewed = await reviewRequestAsync({ ...options, request });
    const now = (options.clock ?? systemClock)();
    writeAtomically(join(request, REVIEWED_FILE), now.toISOString(), 'private');
    return work(reviewed, request);
  });
}
