import { type Assessment, assess, type Proposal } from '../../core/assessment.js';
import { byCodePoint } from '../../core/base/text.js';
import { formatTime, isInFuture } from '../../core/base/time.js';
import type { Edition } from '../../core/entities/documents.js';
import { EntitySet } from '../../core/entity-set.js';
import type { Voucher } from '../../core/evidence/vouching.js';
import type { Configuration } from '../../core/formats/configuration-types.js';
import type { IndexedEntity } from '../../core/formats/entity-index.js';
import type { Memory, UsedEvidence } from '../../core/formats/memory.js';
import type { PastRelease, Release, ReleaseManifest } from '../../core/formats/release.js';
import type { Request } from '../../core/formats/request.js';
import { claimedRecordIn } from '../../core/formats/response.js';
import { asCached } from '../../core/gates/propagation.js';
import { KeyChangeLog, type Past } from '../migrations/key-changes.js';
import { memoryWithoutFutureDates, withoutFutureDates } from '../migrations/wrong-clock.js';

/** The release that a new one follows, with no date in the future. */
export interface Predecessor {
  readonly release: Release;
  readonly entities: EntitySet;
  readonly past: Past;
  /** The evidence that its request carried. */
  readonly carried: readonly UsedEvidence[];
}

/** A request, assessed against the release that it follows. */
export interface Succession {
  readonly previous: Predecessor | undefined;
  readonly assessment: Assessment;
  /** When that was done. */
  readonly at: Date;
}

/** What release.json hands on from one release to the next. */
export type Lineage = Pick<ReleaseManifest, 'history' | 'keyChanges'>;

/** `lengths` is as for `EntitySet.ofRelease`. */
export function predecessorOf(
  release: Release | undefined,
  { validUntil }: Edition,
  at: Date,
  lengths?: ReadonlyMap<string, number>,
): Predecessor | undefined {
  if (!release) return undefined;
  const indexed = EntitySet.ofRelease(release, lengths);
  const { evidence, ...rest } = indexed.memory;
  const carried = evidence?.used ?? [];
  // The record says which keys the signer knows as compromised, and which evidence it has used on what terms.
  const signed: Memory | undefined = claimedRecordIn(release.manifest.record).memory;
  const used = signed?.evidence?.used?.length ? signed.evidence.used : carried;
  const memory = { ...rest, compromised: signed?.compromised, evidence: { ...evidence, used } };
  if (!isInFuture(release.manifest.releasedAt, at))
    return { release, carried, entities: indexed.withMemory(memory), past: release.manifest };
  return {
    release,
    carried,
    entities: indexed
      .redated((since) => (isInFuture(since, at) ? at.toISOString() : since))
      .withMemory(memoryWithoutFutureDates(memory, validUntil)),
    past: withoutFutureDates(release.manifest, at),
  };
}

/** The online side takes its releases for what the signer remembers. */
export function assessSuccession(
  previous: Predecessor | undefined,
  proposal: Proposal,
  { publisher, maxRemoved }: Configuration,
  at: Date,
  evidence?: Voucher,
): Succession {
  const policy = {
    publisher,
    maxRemoved,
    now: at,
    editions: asCached(previous?.past.history ?? []),
  };
  const assessment = assess(previous?.entities, proposal, policy, evidence);
  const { memory } = assessment.next;
  const declared = new Set(proposal.manifest.compromised);
  const undeclared = memory.compromised?.filter((key) => !declared.has(key));
  return {
    previous,
    at,
    assessment: { ...assessment, next: assessment.next.withMemory({ ...memory, undeclared }) },
  };
}

/** For a request that was built by another process, from its own index. */
export function successionOfRequest(
  request: Request,
  latest: Release | undefined,
  configuration: Configuration,
  at: Date,
): Succession {
  const { manifest } = request;
  const built = EntitySet.ofRequest(request);
  const entities = built.heads().map(({ entityID, digest, source, own }) => ({
    entityID,
    digest,
    source,
    fromRegistry: own,
    summary: () => built.get(entityID) as IndexedEntity,
    element: () => built.element(entityID),
  }));
  const proposal = { manifest, signingKeys: [], entities, members: built.members };
  const previous = predecessorOf(latest, manifest, at);
  const { assessment } = assessSuccession(previous, proposal, configuration, at);
  // Only the build had the evidence, but another release may have gone out since.
  const follows = manifest.previous?.request === latest?.manifest.request;
  const remembered = follows ? built.memory : { evidence: built.memory.evidence };
  const next = assessment.next.withMemory({ ...assessment.next.memory, ...remembered });
  return { previous, at, assessment: { ...assessment, next } };
}

/** The index of a release. What is new in it, or leaves with it, counts from when it goes out. */
export function indexAsReleased(
  { assessment: { next }, at }: Succession,
  edition: Edition,
  now: Date,
): Iterable<Buffer | string> {
  const [assessedAt, releasedAt] = [at.toISOString(), now.toISOString()];
  const { validUntil: foreseen = edition.validUntil, formerlyOurs, losses } = next.memory;
  // In one order, so that `run` writes the same bytes as `build` and `release` do.
  const members = Object.entries(next.memory).sort(([a], [b]) => byCodePoint(a, b));
  const validity = Date.parse(edition.validUntil) - Date.parse(edition.createdAt);
  const validUntil = formatTime(Math.max(now.getTime() + validity, Date.parse(foreseen)));
  const postponed = <T extends { readonly until: string }>(entry: T): T =>
    entry.until === foreseen ? { ...entry, until: validUntil } : entry;
  return next
    .withMemory({
      ...Object.fromEntries(members),
      validUntil,
      compromised: undefined,
      formerlyOurs: formerlyOurs?.map(postponed),
      losses: losses?.map(postponed),
    })
    .lines((since) => (since === assessedAt ? releasedAt : since));
}

/** `at` is when the release `id` goes out, or would. */
export function lineageOf(
  { previous, assessment: { next, changes } }: Succession,
  id: string,
  { validUntil, cacheDuration }: Edition,
  at: Date,
): Lineage {
  const log = previous && new KeyChangeLog(previous.past, at);
  for (const entityID of changes.map((change) => change.entityID).sort(byCodePoint)) {
    const before = previous?.entities.get(entityID);
    if (before) log?.note(before, next.get(entityID));
  }
  const heads = next.heads();
  const release = {
    id,
    releasedAt: at.toISOString(),
    validUntil,
    cacheDuration,
    entities: heads.length,
    idps: heads.filter(({ roles }) => roles.includes('idp')).length,
    sps: heads.filter(({ roles }) => roles.includes('sp')).length,
  };
  return {
    history: [...thinned(previous?.past.history ?? [], at), release],
    keyChanges: log?.changes() ?? [],
  };
}

/** Every release that a consumer may still hold dates key changes. Of the rest, the last of each day draws the chart. */
function thinned(history: readonly PastRelease[], now: Date): PastRelease[] {
  const day = (release: PastRelease | undefined): string | undefined =>
    release?.releasedAt.slice(0, 10);
  return history.filter(
    (release, index) =>
      Date.parse(release.validUntil) > now.getTime() || day(release) !== day(history[index + 1]),
  );
}
