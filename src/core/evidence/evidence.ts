import { describeDuration, formatTime } from '../base/time.js';
import type { FeedEntity } from '../entities/signed-feed.js';
import type { UsedEvidence } from '../formats/memory.js';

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
