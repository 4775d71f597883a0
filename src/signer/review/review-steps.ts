import { systemClock } from '../../core/base/time.js';
import { Comparison } from '../../core/comparison/comparison.js';
import { groupNamesOf } from '../../core/comparison/membership.js';
import { type EntityChange, ranked } from '../../core/entities/changes.js';
import { reportOf } from '../../core/evidence/evidence.js';
import { gatesFor } from '../../core/evidence/unvouched.js';
import type { Verdicts } from '../../core/evidence/vouching.js';
import { readCompromisedKeys } from '../../core/formats/compromised-keys.js';
import type { EntityIndex } from '../../core/formats/entity-index.js';
import { hashOfEntityIDs } from '../../core/formats/memory.js';
import { type Provenance, readProvenance, sourcesByEntity } from '../../core/formats/provenance.js';
import type { Request } from '../../core/formats/request.js';
import { spokenCode } from '../../core/formats/request-code.js';
import { Gates } from '../../core/gates/gates.js';
import { cacheLengthAt } from '../../core/gates/propagation.js';
import { suspectImports } from '../../core/gates/suspicious-imports.js';
import type { SignerConfiguration } from '../configuration.js';
import { heldKeysOf } from '../held-keys.js';
import { editionsOf, publicationTimes } from '../state/key-publication-dates.js';
import { SignedTexts } from '../state/last-signed-entities.js';
import type { NextState, SignerState } from '../state/state.js';
import { checkApprovals } from './approvals.js';
import { CompromisedHolders } from './compromised-holders.js';
import { computeDigests } from './digests.js';
import { EntityReview } from './entity-review.js';
import type { EvidenceReview } from './evidence-review.js';
import { type CheckResult, checkPolicy, type Situation } from './policy.js';
import { requestedKeysOf } from './requested-keys.js';
import type { Review, ReviewedRequest, ReviewOptions } from './review-types.js';
import { settingChanges } from './setting-changes.js';

/** Works out the review of one request: `readEvidence`, then `finish`, then `close`. */
export class RequestReview {
  readonly #situation: Situation;
  readonly #state: SignerState;
  readonly #options: ReviewOptions;
  readonly #next: NextState | undefined;
  readonly #provenance: Provenance;
  readonly #previous: EntityIndex | undefined;
  readonly #texts: SignedTexts;
  #evidence: EvidenceReview | undefined;

  /** Without `next`, nothing in the signer's state is written. */
  constructor(
    request: Request,
    signer: SignerConfiguration,
    state: SignerState,
    options: ReviewOptions,
    next?: NextState,
  ) {
    const compromised = readCompromisedKeys(signer.compromisedKeys);
    const now = (options.clock ?? systemClock)();
    this.#situation = {
      request,
      signer,
      keys: heldKeysOf(signer),
      compromised,
      last: state.last?.seal.record,
      first: options.first ?? false,
      now,
    };
    this.#state = state;
    this.#options = options;
    this.#next = next;
    this.#provenance = readProvenance(request);
    this.#previous = state.openIndex();
    this.#texts = next?.texts ?? new SignedTexts(signer.state, false);
  }

  /** Verifies the feeds, which can be done only asynchronously. Its code is loaded only if signer.yaml asks for evidence. */
  async readEvidence(): Promise<void> {
    if (!asksForEvidence(this.#situation.signer)) return;
    this.#options.observer?.progress?.('Verifying the evidence');
    await this.use((await import('./evidence-review.js')).EvidenceReview).readFeeds(
      this.#next !== undefined,
    );
  }

  /** In place of `readEvidence`, where no upstream is pinned. */
  use(Review: typeof EvidenceReview): EvidenceReview {
    this.#evidence = new Review(this.#situation, this.#provenance, this.#previous);
    return this.#evidence;
  }

  finish(): ReviewedRequest {
    const [situation, previous, evidence] = [this.#situation, this.#previous, this.#evidence];
    const { request, signer, last } = situation;
    const { publisher, createdAt, validUntil, cacheDuration } = request.manifest;
    const holders = new CompromisedHolders(situation, previous?.memory.compromised);
    const gates = this.#gates();
    const comparison = this.#comparison(gates, holders);
    const vouching = evidence?.vouching(gates.latelyOurs, holders.declared);
    const entities = new EntityReview({
      comparison,
      previous,
      texts: this.#texts,
      vouching,
      sources: sourcesByEntity(this.#provenance),
    });
    const digests = computeDigests(request, entities, this.#options.observer);
    const differences = comparison.finish(groupNamesOf(request.manifest));
    const verdicts = vouching?.finish();
    const unvouched = verdicts?.unvouched ?? [];
    const unvouchedIDs = new Set(unvouched.flatMap(({ entityID }) => entityID ?? []));
    const results = gates.finish(differences.aggregates, unvouchedIDs);
    const { changes, notes: suspicions } = suspectImports(
      differences.changes.map((change) => withVerdict(change, verdicts, unvouchedIDs)),
      previous,
      results,
    );
    const quorum = checkApprovals(request, signer);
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
        holders.check(),
        quorum.check,
        evidence?.documents.check() ?? noEvidence(signer),
      ],
      gates: [
        ...(evidence?.documents.gates() ?? []),
        ...gatesFor(unvouched),
        ...results.gates,
        ...holders.gates(),
      ],
      approvals: quorum.approvals,
      evidence: evidence?.documents.verified.map(reportOf) ?? [],
      unvouched,
      notes: [...settingChanges(last, request), ...suspicions, ...quorum.notes],
      ...differences,
      changes: ranked(changes),
    };
    const memory = {
      ...results.memory,
      ours: hashOfEntityIDs(comparison.ours()),
      compromised: holders.standing(),
      evidence: {
        ...verdicts?.memory,
        used: evidence?.documents.used() ?? previous?.memory.evidence?.used,
      },
    };
    return { situation, digests, review, suspicions, memory } as unknown as ReviewedRequest;
  }

  close(): void {
    this.#previous?.close();
    this.#evidence?.documents.close();
    if (!this.#next) this.#texts.close();
  }

  #gates(): Gates {
    const { request, signer, now } = this.#situation;
    const { manifest } = request;
    return new Gates({
      previous: this.#previous,
      edition: { ...manifest, publisher: signer.publisher },
      now,
      cacheLength: cacheLengthAt(
        editionsOf(this.#situation, this.#state.ceremonies),
        now,
        manifest.cacheDuration,
      ),
      declared: new Set(manifest.compromised),
      maxRemoved: signer.policy.maxRemoved,
    });
  }

  #comparison(gates: Gates, holders: CompromisedHolders): Comparison {
    const { signer, now } = this.#situation;
    const redated = publicationTimes(this.#situation, this.#state.ceremonies);
    return new Comparison({
      previous: this.#previous,
      texts: this.#texts,
      publisher: signer.publisher,
      now: now.toISOString(),
      redate: redated.size > 0 ? (since) => redated.get(since) ?? since : undefined,
      writer: this.#next?.index,
      latelyOurs: gates.latelyOurs,
      onChange: (before, after) => gates.see(before, after),
      onLine: (entityID, line) => holders.see(entityID, line),
    });
  }
}

export function asksForEvidence({ upstreams, endorsers }: SignerConfiguration): boolean {
  return upstreams.length > 0 || endorsers !== undefined;
}

function noEvidence({ file }: SignerConfiguration): CheckResult {
  return {
    check: 'evidence',
    result: 'skipped',
    message: `${file} pins no upstream and lists no endorser`,
  };
}

/** Where evidence is asked for, an entity is an import only if it is vouched for and names another registrar. */
function withVerdict(
  change: EntityChange,
  verdicts: Verdicts | undefined,
  unvouched: ReadonlySet<string>,
): EntityChange {
  if (!verdicts) return change;
  const { entityID, own, registrar } = change;
  return {
    ...change,
    own: own || registrar === undefined || unvouched.has(entityID),
    vouchedBy: verdicts.vouchedBy.get(entityID),
  };
}
