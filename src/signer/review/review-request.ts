import { tmpdir } from 'node:os';
import type { Assessment } from '../../core/assessment.js';
import { assess } from '../../core/assessment.js';
import type { Refusal } from '../../core/base/errors.js';
import type { Observer } from '../../core/base/observer.js';
import { Spool } from '../../core/base/spool.js';
import { reportOf } from '../../core/evidence/evidence.js';
import { readProvenance } from '../../core/formats/provenance.js';
import { readRequest } from '../../core/formats/request.js';
import { spokenCode } from '../../core/formats/request-code.js';
import type { RequestedAggregate, TreeFolder } from '../../core/formats/requested-documents.js';
import type { Reference } from '../../core/signature/make.js';
import type { SignerConfiguration } from '../configuration.js';
import { readSignerConfiguration } from '../configuration.js';
import { asPublished, editionsOf } from '../state/key-publication-dates.js';
import { SignedTexts } from '../state/last-signed-entities.js';
import { SignerState } from '../state/state.js';
import { checkApprovals } from './approvals.js';
import type { CheckResult, Situation } from './policy.js';
import { checkEntityKeys, checkPolicy, situationOf } from './policy.js';
import type { Digests } from './request-reader.js';
import { RequestReader } from './request-reader.js';
import { requestedKeysOf } from './requested-keys.js';
import type { Review, ReviewOptions } from './review-types.js';
import { refusalOf } from './review-types.js';
import { settingChanges } from './setting-changes.js';

/** A request that has been reviewed. Only `ReviewedRequest.review` makes one, and nothing else can be signed. */
export class ReviewedRequest {
  readonly situation: Situation;
  readonly review: Review;
  readonly assessment: Assessment;
  readonly #digests: Digests;

  private constructor(
    situation: Situation,
    review: Review,
    assessment: Assessment,
    digests: Digests,
  ) {
    this.situation = situation;
    this.review = review;
    this.assessment = assessment;
    this.#digests = digests;
  }

  /** Nothing in the signer's state is written unless `texts` is writable. */
  static async review(
    situation: Situation,
    state: SignerState,
    texts: SignedTexts,
    observer?: Observer,
  ): Promise<ReviewedRequest> {
    const { request, signer, last, now } = situation;
    const provenance = readProvenance(request);
    const previous = asPublished(state.entities(texts), situation, state.ceremonies);
    const asksForEvidence = signer.upstreams.length > 0 || signer.endorsers !== undefined;
    const spool = asksForEvidence ? new Spool(texts.writable ? signer.state : tmpdir()) : undefined;
    try {
      if (spool) observer?.progress?.('Verifying the evidence');
      const { check, evidence } = spool
        ? await (await import('./verify-evidence.js')).verifyEvidence(
            situation,
            provenance,
            previous?.memory,
            spool,
            texts.writable,
          )
        : { check: noEvidence(signer), evidence: undefined };
      const reader = new RequestReader(request, provenance, previous, texts, observer);
      const policy = {
        publisher: signer.publisher,
        now,
        maxRemoved: signer.policy.maxRemoved,
        editions: editionsOf(situation, state.ceremonies),
      };
      const assessment = await assess(previous, reader, policy, evidence);
      const quorum = checkApprovals(request, signer);
      const { publisher, createdAt, validUntil, cacheDuration } = request.manifest;
      const { changes, aggregates, memberships, gates, unvouched, suspicions } = assessment;
      const review: Review = {
        hash: request.hash,
        code: spokenCode(request.hash),
        publisher,
        createdAt,
        validUntil,
        cacheDuration,
        lastSignedAt: last?.signedAt,
        keys: requestedKeysOf(request),
        checks: [
          ...checkPolicy(situation),
          checkEntityKeys(assessment.next, situation),
          quorum.check,
          check,
        ],
        gates,
        approvals: quorum.approvals,
        evidence: evidence?.documents.map(reportOf) ?? [],
        unvouched,
        notes: [...settingChanges(last, request), ...suspicions, ...quorum.notes],
        changes,
        aggregates,
        memberships,
      };
      return new ReviewedRequest(situation, review, assessment, reader.digests);
    } finally {
      spool?.close();
    }
  }

  digestOf({ name }: RequestedAggregate): Reference {
    const reference = this.#digests.aggregates.get(name);
    if (!reference) throw new Error(`the aggregate ${name} was not reviewed`);
    return reference;
  }

  documentsIn({ path }: TreeFolder): readonly Reference[] {
    const documents = this.#digests.trees.get(path);
    if (!documents) throw new Error(`the MDQ tree ${path} was not reviewed`);
    return documents;
  }
}

function noEvidence({ file }: SignerConfiguration): CheckResult {
  const message = `${file} pins no upstream and lists no endorser`;
  return { check: 'evidence', result: 'skipped', message };
}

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
  const signer = readSignerConfiguration(options.signer);
  const request = readRequest(options.request);
  const state = new SignerState(signer);
  const situation = situationOf(request, signer, state.last?.seal.record, options);
  const texts = new SignedTexts(signer.state, false);
  try {
    const { review } = await ReviewedRequest.review(situation, state, texts, options.observer);
    return { review, refusal: refusalOf(review, []) };
  } finally {
    texts.close();
  }
}
