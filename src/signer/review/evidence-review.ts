import { ExpectedEntities } from '../../core/evidence/expected-entities.js';
import { Vouching } from '../../core/evidence/vouching.js';
import type { VouchingContext } from '../../core/evidence/vouching-context.js';
import type { CompromisedKeys } from '../../core/formats/compromised-keys.js';
import type { EntityIndex } from '../../core/formats/entity-index.js';
import { stillWithdrawn } from '../../core/formats/memory.js';
import type { Provenance } from '../../core/formats/provenance.js';
import type { Situation } from './policy.js';
import { RequestEvidence } from './request-evidence.js';

/** The part of a review that holds a request's entities against its evidence. */
export class EvidenceReview {
  readonly documents: RequestEvidence;
  readonly #context: Omit<VouchingContext, 'latelyOurs' | 'declared'>;

  constructor(situation: Situation, provenance: Provenance, previous: EntityIndex | undefined) {
    const {
      request: { manifest },
      signer: { publisher },
      compromised,
    } = situation;
    const memory = previous?.memory.evidence;
    const withdrawn = stillWithdrawn(previous?.memory, new Set(manifest.compromised));
    const expected = new ExpectedEntities(
      provenance,
      publisher,
      new Set([...compromised, ...withdrawn]),
      new Date(manifest.createdAt),
    );
    this.documents = new RequestEvidence(situation, provenance, memory?.used);
    const { verified: evidence, endorsed } = this.documents;
    this.#context = {
      evidence,
      provenance,
      expected,
      publisher,
      endorsed,
      previous,
      aggregates: manifest.aggregates,
      now: situation.now,
    };
  }

  /** With `remember`, what was parsed is kept in the signer's state. */
  readFeeds(remember: boolean): Promise<void> {
    const { previous, expected } = this.#context;
    const comparesAll = !previous?.memory.evidence?.agreed?.length;
    return this.documents.readFeeds(remember, comparesAll ? expected : undefined);
  }

  /** Reads the endorsements. Undefined if no evidence is needed yet. */
  vouching(
    latelyOurs: VouchingContext['latelyOurs'],
    declared: CompromisedKeys,
  ): Vouching | undefined {
    this.documents.readEndorsements();
    return this.documents.required
      ? new Vouching({ ...this.#context, latelyOurs, declared })
      : undefined;
  }
}
