import { describeDuration, formatTime } from '../base/time.js';
import type { FeedEntity, SignedFeed } from '../entities/signed-feed.js';
import type { EntitySet } from '../entity-set.js';
import type { CompromisedKeys } from '../formats/compromised-keys.js';
import type { UsedEvidence } from '../formats/memory.js';
import type { Provenance } from '../formats/provenance.js';
import type { RequestedAggregate } from '../formats/requested-documents.js';
import type { ExpectedEntities } from './expected-entities.js';

/** A dated, signed document of entities that a ceremony relied on. */
export interface EvidenceReport
  extends Pick<UsedEvidence, 'name' | 'kind' | 'createdAt' | 'validUntil'> {
  /** The fingerprint of the upstream's key, or the names of the endorsers. */
  readonly signedBy: readonly string[];
  readonly sha256: string;
}

/** An upstream's feed or a registry's endorsement, with its entities. */
export interface Evidence extends EvidenceReport, UsedEvidence {
  /** The copies of each entity, by entityID. A feed may hold more than one. */
  readonly copies: ReadonlyMap<string, readonly FeedEntity[]>;
  /** The entityIDs in a feed that have no copy, because they are over a limit. */
  readonly unread?: ReadonlySet<string | null | undefined>;
  /** The only registration authorities that it may vouch for. */
  readonly registrars?: readonly string[];
}

/** The evidence in a request that has passed, and what is asked for. */
export interface RequestEvidence {
  readonly documents: readonly Evidence[];
  readonly provenance: Provenance;
  readonly expected: ExpectedEntities;
  /** The names of the sources whose publisher is pinned. */
  readonly upstreams: readonly string[];
  /** Whether our own entities need an endorsement. Imports always need a feed. */
  readonly endorsed: boolean;
  /** By registry, why its endorsement does not count. */
  readonly shortOfQuorum?: ReadonlyMap<string, string>;
}

/** What a request's entities are held against. */
export interface VouchingContext extends RequestEvidence {
  readonly previous: EntitySet | undefined;
  readonly publisher: string;
  readonly now: Date;
  readonly latelyOurs: { has(entityID: string): boolean };
  readonly declared: CompromisedKeys;
  readonly aggregates: readonly RequestedAggregate[];
}

export function copiesIn({
  entities,
  overLimit,
}: Pick<SignedFeed, 'entities' | 'overLimit'>): Pick<Evidence, 'copies' | 'unread'> {
  return {
    copies: byEntityId(entities),
    unread: new Set(overLimit.map(({ entityID }) => entityID)),
  };
}

export function byEntityId(entities: readonly FeedEntity[]): Map<string, FeedEntity[]> {
  const copies = new Map<string, FeedEntity[]>();
  for (const entity of entities) {
    // As it is published: a repair takes carriage returns out.
    const entityID = entity.entityID.replaceAll('\r', '');
    copies.get(entityID)?.push(entity) ?? copies.set(entityID, [entity]);
  }
  return copies;
}

export function reportOf({
  name,
  kind,
  signedBy,
  createdAt,
  validUntil,
  sha256,
}: EvidenceReport): EvidenceReport {
  return { name, kind, signedBy, createdAt, validUntil, sha256 };
}

export function describeEvidence({ name, kind }: Pick<UsedEvidence, 'name' | 'kind'>): string {
  return `the ${kind} of ${name}`;
}

/** Who vouched, and how old that was at the time `at`. */
export function describeVouching(
  { kind, signedBy, createdAt, validUntil }: EvidenceReport,
  at: Date,
): string {
  const who =
    kind === 'feed'
      ? `feed signed by ${signedBy.map((key) => `the key ${key.slice(0, 16)}`).join('') || 'its upstream'}`
      : `endorsed by ${signedBy.join(' and ')}`;
  if (createdAt)
    return `${who}, ${describeDuration(Math.max(at.getTime() - Date.parse(createdAt), 0))} old`;
  return `${who}, undated${validUntil ? ` and valid until ${formatTime(validUntil)}` : ''}`;
}

/** The dates that no later evidence may go behind. */
export function asUsed({
  name,
  kind,
  createdAt,
  validUntil,
  registry,
  publisher,
}: Evidence): UsedEvidence {
  return { name, kind, createdAt, validUntil, registry, publisher };
}
