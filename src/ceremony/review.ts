import { Refusal } from '../base/errors.js';
import type { Observer } from '../base/observer.js';
import { type Clock, systemClock } from '../base/time.js';
import { readCompromisedKeys } from '../formats/compromised-keys.js';
import type { IndexWriter } from '../formats/entity-index.js';
import { type Request, readRequest } from '../formats/request.js';
import { spokenCode } from '../formats/request-code.js';
import {
  readSignerConfiguration,
  type SignerConfiguration,
} from '../formats/signer-configuration.js';
import type { Differences } from '../history/comparison.js';
import { massRemovals, sortAbruptChanges, type TrippedGate } from '../history/gates.js';
import type { Edition } from '../metadata/documents.js';
import { type Approval, checkApprovals } from './approvals.js';
import type { Digests } from './digests.js';
import { heldKeysOf } from './held-keys.js';
import { compareWithLast } from './last-signed.js';
import { type CheckResult, checkPolicy, type Situation } from './policy.js';
import { type RequestedKey, requestedKeysOf } from './requested-keys.js';
import { settingChanges } from './setting-changes.js';
import { SignerState } from './state.js';

/** What the operator is shown. Every part of it was worked out on this machine from the bytes that would be signed. */
export interface Review extends Edition, Differences {
  readonly hash: string;
  /** The hash, for reading aloud. */
  readonly code: string;
  /** When the ceremony that this is compared with took place; absent the first time. */
  readonly lastSignedAt?: string;
  /** Each key that is to sign, with the names of what it signs. */
  readonly keys: readonly RequestedKey[];
  readonly checks: readonly CheckResult[];
  readonly gates: readonly TrippedGate[];
  readonly approvals: readonly Approval[];
  /** What is unusual, and stops nothing. */
  readonly notes: readonly string[];
}

declare const reviewed: unique symbol;

/** Only `makeReview` makes one, and nothing else can be signed. */
export interface ReviewedRequest {
  readonly [reviewed]: true;
  readonly situation: Situation;
  readonly digests: Digests;
  readonly review: Review;
}

export interface ReviewOptions {
  /** The request folder. */
  readonly request: string;
  /** The path of signer.yaml. */
  readonly signer: string;
  /** Says that no earlier ceremony is expected. */
  readonly first?: boolean;
  readonly clock?: Clock;
  readonly observer?: Observer;
}

/**
 * Everything that `signRequest` checks and shows, without the token and without changing the signer's state.
 * `refusal` is what signing would end in.
 *
 * @example
 * const { review, refusal } = reviewRequest({ request: 'request', signer: 'signer.yaml' });
 */
export function reviewRequest(options: ReviewOptions): {
  readonly review: Review;
  readonly refusal?: Refusal;
} {
  const signer = readSignerConfiguration(options.signer);
  const { review } = makeReview(
    readRequest(options.request),
    signer,
    new SignerState(signer),
    options,
  );
  return { review, refusal: refusalOf(review, []) };
}

export function makeReview(
  request: Request,
  signer: SignerConfiguration,
  state: SignerState,
  options: ReviewOptions,
  writer?: IndexWriter,
): ReviewedRequest {
  const { manifest, hash } = request;
  const last = state.last?.seal.record;
  const situation: Situation = {
    request,
    signer,
    keys: heldKeysOf(signer),
    compromised: readCompromisedKeys(signer.compromisedKeys),
    last,
    first: options.first ?? false,
    now: (options.clock ?? systemClock)(),
  };
  const checks = checkPolicy(situation);
  const { digests, differences, abrupt, suspicions, entityKeys } = compareWithLast(
    situation,
    state,
    writer,
    options.observer,
  );
  const quorum = checkApprovals(request, signer);
  const keyChanges = sortAbruptChanges(abrupt);
  const review: Review = {
    hash,
    code: spokenCode(hash),
    publisher: manifest.publisher,
    createdAt: manifest.createdAt,
    validUntil: manifest.validUntil,
    cacheDuration: manifest.cacheDuration,
    lastSignedAt: last?.signedAt,
    keys: requestedKeysOf(request),
    checks: [...checks, entityKeys, quorum.check],
    gates: [...massRemovals(differences.aggregates, signer.policy.maxRemoved), ...keyChanges.gates],
    approvals: quorum.approvals,
    notes: [...settingChanges(last, request), ...suspicions, ...quorum.notes, ...keyChanges.notes],
    ...differences,
  };
  return { situation, digests, review } as ReviewedRequest;
}

/** Why a review does not lead to a signature, if it does not. */
export function refusalOf(
  { checks, gates }: Pick<Review, 'checks' | 'gates'>,
  accepted: readonly string[],
): Refusal | undefined {
  const [failed, ...others] = checks
    .filter(({ result }) => result === 'fail')
    .map(({ check, message }) => `${check}: ${message}.`);
  if (failed) return new Refusal('policy', `Refused by the check ${failed}`, { details: others });
  const tripped = gates.filter(({ gate }) => !accepted.includes(gate));
  if (!tripped[0]) return undefined;
  const flags = [...new Set(gates.map(({ gate }) => `--accept ${gate}`))].join(' ');
  const message = `Stopped at the gate ${tripped[0].gate}: ${tripped[0].message}. If that is meant, sign with ${flags} --reason TEXT.`;
  return new Refusal('gate', message, {
    details: tripped.slice(1, 10).map(({ gate, message: more }) => `${gate}: ${more}.`),
  });
}
