import { describeDuration, formatTime } from '../base/time.js';
import type { UsedEvidence } from '../formats/memory.js';
import type { FeedEntity } from '../metadata/signed-feed.js';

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
  /** The only registration authorities that it may vouch for. */
  readonly registrars?: readonly string[];
}

export function byEntityId(entities: readonly FeedEntity[]): Map<string, FeedEntity[]> {
  const copies = new Map<string, FeedEntity[]>();
  for (const entity of entities)
    copies.get(entity.entityID)?.push(entity) ?? copies.set(entity.entityID, [entity]);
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
