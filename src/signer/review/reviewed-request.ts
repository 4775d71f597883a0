import { tmpdir } from 'node:os';
import { type Assessment, assess } from '../../core/assessment.js';
import type { Refusal } from '../../core/base/errors.js';
import type { Observer } from '../../core/base/observer.js';
import { Spool } from '../../core/base/spool.js';
import { counted } from '../../core/base/text.js';
import type { EntitySet } from '../../core/entity-set.js';
import { type Provenance, readProvenance } from '../../core/formats/provenance.js';
import { readRequest, spokenCode } from '../../core/formats/request.js';
import type { RequestedAggregate, TreeFolder } from '../../core/formats/requested-documents.js';
import type { Cached } from '../../core/gates/propagation.js';
import type { Reference } from '../../core/signature/make.js';
import { readSignerConfiguration, type SignerConfiguration } from '../configuration.js';
import { asPublished, editionsOf } from '../state/key-publication-dates.js';
import { SignedTexts } from '../state/last-signed-entities.js';
import { signedSetOf } from '../state/signed-set.js';
import { SignerState } from '../state/state.js';
import { checkApprovals } from './approvals.js';
import {
  checkEarlierRelease,
  checkEntityKeys,
  checkPolicy,
  type Situation,
  situationOf,
} from './policy.js';
import { type Digests, RequestReader } from './request-reader.js';
import { earliestExpiryOf, requestedKeysOf } from './requested-keys.js';
import { type Review, type ReviewOptions, refusalOf } from './review.js';
import { rolloverChanges, settingChanges } from './setting-changes.js';
import type { VerifiedEvidence } from './verify-evidence.js';

const MOST_KEYS_NAMED = 3;

/** What a request is reviewed against. Nothing in the signer's state is written unless `texts` is writable. */
interface Grounds {
  readonly situation: Situation;
  readonly provenance: Provenance;
  readonly previous: EntitySet | undefined;
  readonly editions: readonly Cached[];
  readonly texts: SignedTexts;
  readonly state: Pick<SignerState, 'knows' | 'rollover'>;
}

export function groundsOf(situation: Situation, state: SignerState, texts: SignedTexts): Grounds {
  return {
    situation,
    provenance: readProvenance(situation.request),
    previous: asPublished(signedSetOf(state, texts), situation, state.ceremonies),
    editions: editionsOf(situation, state.ceremonies),
    texts,
    state,
  };
}

export function asksForEvidence({ upstreams, endorsers }: SignerConfiguration): boolean {
  return upstreams.length > 0 || endorsers !== undefined;
}

/** A request that has been reviewed. Making one is the review, and nothing else can be signed. */
export class ReviewedRequest {
  readonly situation: Situation;
  readonly assessment: Assessment;
  readonly review: Review;
  readonly #digests: Digests;

  /** Verifies the evidence first. Its code is loaded only if signer.yaml asks for any. */
  static async of(grounds: Grounds, observer?: Observer): Promise<ReviewedRequest> {
    const { situation, provenance, previous, texts } = grounds;
    if (!asksForEvidence(situation.signer)) return new ReviewedRequest(grounds, observer);
    observer?.progress?.('Verifying the evidence');
    const { verifyEvidence } = await import('./verify-evidence.js');
    const spool = new Spool(texts.writable ? situation.signer.state : tmpdir());
    try {
      const evidence = await verifyEvidence(
        situation,
        provenance,
        previous?.memory,
        spool,
        texts.writable,
      );
      return new ReviewedRequest(grounds, observer, evidence);
    } finally {
      spool.close();
    }
  }

  constructor(
    { situation, provenance, previous, editions, texts, state }: Grounds,
    observer?: Observer,
    evidence = noEvidence(situation.signer),
  ) {
    const { request, signer, last, now } = situation;
    const reader = new RequestReader(request, provenance, previous, texts, observer);
    const policy = {
      publisher: signer.publisher,
      maxRemoved: signer.policy.maxRemoved,
      now,
      editions,
    };
    const assessment = assess(previous, reader, policy, evidence.voucher);
    const quorum = checkApprovals(request, signer, assessment.gates.length > 0);
    const { publisher, createdAt, validUntil, cacheDuration } = request.manifest;
    const { changes, aggregates, memberships, gates, unvouched, declared, suspicions, next } =
      assessment;
    this.situation = { ...situation, republishedUntil: assessment.republishedUntil };
    this.assessment = assessment;
    this.#digests = reader.digests;
    this.review = {
      hash: request.hash,
      code: spokenCode(request.hash),
      publisher,
      createdAt,
      validUntil,
      cacheDuration,
      earliestExpiry: earliestExpiryOf(request),
      lastSignedAt: last?.signedAt,
      keys: requestedKeysOf(request),
      checks: [
        ...checkPolicy(this.situation),
        ...checkEarlierRelease(situation, state),
        checkEntityKeys(next, situation),
        quorum.check,
        evidence.check(assessment),
      ],
      gates,
      approvals: quorum.approvals,
      evidence: assessment.evidence,
      declared,
      unvouched,
      notes: [
        ...settingChanges(this.situation),
        ...(last ? rolloverChanges(state.rollover, request.manifest) : []),
        ...declarationNotes(declared),
        ...suspicions,
        ...quorum.notes,
      ],
      changes,
      aggregates,
      memberships,
    };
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

function declarationNotes(declared: readonly string[]): string[] {
  if (declared.length === 0) return [];
  const more = declared.length > MOST_KEYS_NAMED ? ', and more, which --all lists' : '';
  const named = declared
    .slice(0, MOST_KEYS_NAMED)
    .map((key) => key.slice(0, 32))
    .join(', ');
  return [
    `the request newly declares ${counted(declared.length, 'key')} compromised: ${named}${more}`,
  ];
}

function noEvidence(signer: SignerConfiguration): VerifiedEvidence {
  if (asksForEvidence(signer)) throw new Error('the evidence was not verified');
  const message = `${signer.file} pins no upstream and lists no endorser`;
  return { check: () => ({ check: 'evidence', result: 'skipped', message }) };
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
    const { review } = await ReviewedRequest.of(
      groundsOf(situation, state, texts),
      options.observer,
    );
    return { review, refusal: refusalOf(review, []) };
  } finally {
    texts.close();
  }
}
