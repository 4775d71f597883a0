import { describeDuration, formatTime } from '../base/time.js';
import type { FeedEntity, SignedFeed } from '../entities/signed-feed.js';
import type { EntitySet } from '../entity-set.js';
import type { CompromisedKeys } from '../formats/compromised-keys.js';
import type { Terms, UsedEvidence } from '../formats/memory.js';
import type { Provenance, SnapshotHeading } from '../formats/provenance.js';
import type { ProposedAggregate } from '../formats/requested-documents.js';
import type { ExpectedEntities } from './expected-entities.js';
import type { Snapshot } from './snapshot.js';

/** A dated, signed document of entities that a ceremony relied on. */
export interface EvidenceReport
  extends Pick<UsedEvidence, 'name' | 'kind' | 'createdAt' | 'validUntil'> {
  /** The fingerprint of the upstream's key, or the names of the endorsers. */
  readonly signedBy: readonly string[];
  readonly sha256: string;
}

/** One person's signature of an endorsement. */
export interface Endorser extends SnapshotHeading {
  readonly name: string;
  readonly key: string;
  /** The same for all the keys of one person. */
  readonly person: string;
}

/** An upstream's feed or a registry's endorsement, with its entities. */
export interface Evidence extends EvidenceReport {
  readonly content: string;
  readonly terms: Terms;
  /** The ID of a feed's root. */
  readonly id?: string;
  /** The copies of each entity, by entityID. A feed may hold more than one. */
  readonly copies: ReadonlyMap<string, readonly FeedEntity[]>;
  /** The entityIDs in a feed that have no copy, because they could not be read. */
  readonly unread?: ReadonlySet<string>;
  /** Of an endorsement. Its date, its registry and who counts follow from these once it is put in order. */
  readonly endorsers?: readonly Endorser[];
  readonly registry?: string;
  /** What its source was called when it was last used, if that has changed. */
  readonly formerName?: string;
}

/** The evidence in a request whose signatures have passed, and what is asked for. */
export interface RequestEvidence {
  readonly documents: readonly Evidence[];
  readonly provenance: Provenance;
  readonly expected: ExpectedEntities;
  /** The names of the sources whose publisher is pinned. */
  readonly upstreams: readonly string[];
  /** Whether our own entities need an endorsement. Imports always need a feed. */
  readonly endorsed: boolean;
}

/** What a request's entities are held against. */
export interface VouchingContext extends RequestEvidence {
  readonly previous: EntitySet | undefined;
  readonly publisher: string;
  readonly now: Date;
  readonly latelyOurs: { has(entityID: string): boolean };
  readonly declared: CompromisedKeys;
  readonly aggregates: readonly ProposedAggregate[];
  /** When the previous set went out. */
  readonly previousAt: string | undefined;
}

export function feedAsEvidence(
  name: string,
  feed: SignedFeed,
  sha256: string,
  terms: Terms,
): Evidence {
  const { keyFingerprint, createdAt, validUntil, digest: content } = feed.document;
  const unread = new Set(feed.overLimit.map(({ entityID }) => entityID));
  const dates = { createdAt, validUntil, content };
  return {
    name,
    kind: 'feed',
    id: feed.id,
    signedBy: [keyFingerprint],
    ...dates,
    sha256,
    terms,
    copies: byEntityId(feed.entities),
    unread,
  };
}

export function endorsementAsEvidence(
  name: string,
  { heading, content, entities }: Snapshot,
  sha256: string,
  terms: Terms,
  endorsers: readonly Endorser[],
): Evidence {
  const signedBy = endorsers.map((one) => one.name);
  const { createdAt } = heading;
  return {
    name,
    kind: 'endorsement',
    signedBy,
    createdAt,
    content,
    sha256,
    terms,
    copies: byEntityId(entities),
    endorsers,
  };
}

function byEntityId(entities: readonly FeedEntity[]): Map<string, FeedEntity[]> {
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
