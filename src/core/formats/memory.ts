import { sha256 } from '../base/hash.js';
import type { EntityKey } from '../entities/summary.js';
import type { EntityHead } from './entity-index.js';

/** Each record goes into the journal, so it cannot list a whole registry that has left. */
const MOST_DEPARTURES_RECORDED = 200;

/** An entity of ours that was removed, was relabelled as an import, or lost a role that issues assertions. */
export interface FormerEntity {
  readonly entityID: string;
  /** When the last document that could still hold it as it was expires. */
  readonly until: string;
  /** The signing keys of the roles that it had. */
  readonly keys: readonly EntityKey[];
  readonly scopes?: readonly string[];
}

/** An entity of ours that left an aggregate without an endorsement, and without tripping a gate. */
export interface Loss {
  readonly aggregate: string;
  readonly entityID: string;
  readonly until: string;
}

/** What signer.yaml asks of a source's evidence. The record has it, which is how `build` knows. */
export interface Terms {
  /** The only registration authorities that a feed may vouch for. */
  readonly registrars?: readonly string[];
  readonly quorum?: number;
  readonly maxAge?: string;
}

/** One edition of a feed or of a registry. */
export interface Dated {
  readonly createdAt?: string;
  readonly validUntil?: string;
  /** The SHA-256 of what was signed: a feed's digest, or a registry's entities. Version 2 did not keep it. */
  readonly content?: string;
}

/** The newest evidence that was used for one source. Nothing older is taken after it. */
export interface UsedEvidence extends Dated {
  readonly name: string;
  readonly kind: 'feed' | 'endorsement';
  readonly terms?: Terms;
  /** Its age counts from here, if it has no date or has been accepted as stale. */
  readonly agedFrom?: string;
  /** Of a feed: the key that signed it, and whether `createdAt` is that of an earlier edition. */
  readonly key?: string;
  readonly undated?: boolean;
  /** Of an endorsement: what tells its registry from any other, and whom it is for. */
  readonly registry?: string;
  readonly publisher?: string;
  /** The last word of each endorser's key. */
  readonly spoken?: readonly (readonly [key: string, edition: Dated])[];
  /** The `markOf` each endorsement that a later one has set aside in spite of its date. */
  readonly superseded?: readonly string[];
}

/** When a person last accepted an entity of ours, or its absence, without an endorsement. */
export interface TakenAway {
  /** Empty for all of them, for the last release before endorsements were asked for. */
  readonly entityID: string;
  readonly at: string;
  /** The signer was restored from an earlier release, so its last set does not show what was decided. */
  readonly restored?: true;
}

export interface EvidenceMemory {
  readonly used?: readonly UsedEvidence[];
  /** The SHA-256 of each accepted setting, by its name. */
  readonly settings?: readonly (readonly [name: string, hash: string])[];
  /** For each entity that departs from its evidence, hashes of the difference that was accepted. */
  readonly accepted?: readonly (readonly [entityID: string, hashes: readonly string[]])[];
  readonly takenAway?: readonly TakenAway[];
  /** Compromised keys whose removal was accepted, and so needs no acceptance in another entity. */
  readonly withdrawn?: readonly string[];
  /** A SHA-256 of each entity together with its evidence and settings, if the two agree. They are not compared again. */
  readonly agreed?: readonly string[];
  /** Our own entities needed no endorsement. */
  readonly byEye?: boolean;
  /** Set when an index of version 2 is read, whose acceptances did not name the evidence's copy. */
  readonly ofVersion2?: boolean;
}

/** The last line of an index: what one ceremony or release hands on to the next, beyond the entities that it holds. */
export interface Memory {
  /** The latest that any earlier document is valid. */
  readonly validUntil?: string;
  readonly formerlyOurs?: readonly FormerEntity[];
  readonly losses?: readonly Loss[];
  /** Every key that a signed request has declared compromised. */
  readonly compromised?: readonly string[];
  /** The online side's: those of them that the request did not declare, as after an undo that no entity showed. */
  readonly undeclared?: readonly string[];
  readonly evidence?: EvidenceMemory;
  /** A SHA-256 of the entityIDs that are ours, by which a restore can believe a release's index. */
  readonly ours?: string;
}

/** What a ceremony's record carries, so that a signer that has lost its state gets it back under its own signature. */
export function lastingPartOf(memory: Memory): Memory {
  const { compromised, evidence, ours, formerlyOurs, losses } = memory;
  return {
    ours,
    compromised,
    formerlyOurs: formerlyOurs?.slice(-MOST_DEPARTURES_RECORDED),
    losses: losses?.slice(-MOST_DEPARTURES_RECORDED),
    evidence: {
      used: evidence?.used,
      settings: evidence?.settings,
      byEye: evidence?.byEye,
      takenAway: evidence?.takenAway?.slice(-MOST_DEPARTURES_RECORDED),
    },
  };
}

/** The keys that may be taken out of an entity unasked: their removal was accepted, and their declaration stands. */
export function withdrawnKeys({ evidence, compromised }: Memory = {}): string[] {
  return (evidence?.withdrawn ?? []).filter((key) => compromised?.includes(key) ?? true);
}

/** A registry's earlier folders stay known, so that none can come back under another name. */
export function withLater(
  earlier: readonly UsedEvidence[],
  later: readonly UsedEvidence[],
): UsedEvidence[] {
  const isReplaced = ({ name, kind, registry }: UsedEvidence): boolean =>
    later.some((one) => one.name === name && one.kind === kind && one.registry === registry);
  return [...earlier.filter((one) => !isReplaced(one)), ...later];
}

export function hashOfOurs(heads: readonly Pick<EntityHead, 'entityID' | 'own'>[]): string {
  const entityIDs = heads.flatMap(({ entityID, own }) => (own ? entityID : []));
  return sha256(entityIDs.sort().join('\n'));
}
