import { join } from 'node:path';
import { Refusal } from '../../core/base/errors.js';
import {
  type ComparedEntity,
  Comparison,
  type Differences,
} from '../../core/comparison/comparison.js';
import { AggregateTexts } from '../../core/comparison/entity-texts.js';
import { type EntityChange, ranked } from '../../core/entities/changes.js';
import type { Edition } from '../../core/entities/documents.js';
import type { EntitySummary } from '../../core/entities/summary.js';
import { EntityIndex, type IndexedEntity, IndexWriter } from '../../core/formats/entity-index.js';
import type { EvidenceMemory } from '../../core/formats/memory.js';
import {
  type KeyChange,
  latestRelease,
  type PastRelease,
  type Release,
} from '../../core/formats/release.js';
import { INDEX_FILE } from '../../core/formats/request.js';
import { Gates, type TrippedGate } from '../../core/gates/gates.js';
import { asCached, cacheLengthAt } from '../../core/gates/propagation.js';
import { suspectImports } from '../../core/gates/suspicious-imports.js';
import { KeyChangeLog } from '../migrations/key-changes.js';
import { isInFuture, memoryWithoutFutureDates, withoutFutureDates } from './wrong-clock.js';

export type ListedEntity = Pick<EntitySummary, 'entityID' | 'name' | 'registrar' | 'roles'>;

export interface NextRelease {
  readonly id: string;
  readonly edition: Edition;
  /** When it is, or would be, released. */
  readonly at: Date;
  readonly entities: Iterable<ListedEntity & ComparedEntity>;
  readonly aggregates: ReadonlyMap<string, readonly string[]>;
  readonly groupNames: ReadonlyMap<string, string>;
  /** The fingerprints of keys that are declared compromised. */
  readonly declared: ReadonlySet<string>;
  readonly maxRemoved: string;
  /** The entities that the gate unvouched will stop at. */
  readonly unvouched?: ReadonlySet<string>;
  /** What the signer will have accepted in spite of the evidence. */
  readonly evidence?: EvidenceMemory;
  /** What a comparison of the same entities with the same release has found. */
  readonly described?: readonly EntityChange[];
}

/** What follows from putting a set of entities after a release. */
export interface ReleaseComparison extends Differences {
  readonly first: boolean;
  readonly entities: readonly ListedEntity[];
  readonly gates: readonly TrippedGate[];
  readonly notes: readonly string[];
  readonly keyChanges: readonly KeyChange[];
  readonly history: readonly PastRelease[];
  /** The SHA-256 of the new entities.jsonl. */
  readonly index: string;
}

/** A release with its index open. */
export interface IndexedRelease extends Release {
  readonly index: EntityIndex;
}

export function openIndexOf({ folder, manifest }: Release): EntityIndex {
  const path = join(folder, INDEX_FILE);
  const message = `${path} is missing or damaged. Restore that release from a backup or a mirror.`;
  return new EntityIndex(path, manifest.index, () => new Refusal('bad-release', message));
}

export function withIndex(release: Release | undefined): IndexedRelease | undefined {
  return release && { ...release, index: openIndexOf(release) };
}

/** Gives `work` the release that a new one would follow, if there is one. */
export async function withLatestRelease<T>(
  releases: string,
  work: (release: IndexedRelease | undefined) => Promise<T>,
): Promise<T> {
  const release = withIndex(latestRelease(releases));
  try {
    return await work(release);
  } finally {
    release?.index.close();
  }
}

/** The entities of a request, by its own index. */
export function* entitiesOfRequest(folder: string, index: EntityIndex): NextRelease['entities'] {
  const texts = new AggregateTexts(folder, index);
  for (const head of index.heads())
    yield {
      entityID: head.entityID,
      digest: head.digest,
      name: head.name,
      registrar: head.registrar,
      roles: head.roles,
      source: head.source,
      fromRegistry: head.own,
      summary: () => index.get(head.entityID),
      element: () => texts.elementOf(head),
    };
}

/** Compares `next` with the release before it, and writes its entities.jsonl into `folder`. */
export function compareWithRelease(
  release: IndexedRelease | undefined,
  next: NextRelease,
  folder: string,
): ReleaseComparison {
  const { edition, at, declared, maxRemoved } = next;
  const previous = release?.index;
  const clockWasWrong = release !== undefined && isInFuture(release.manifest.releasedAt, at);
  const past =
    release && (clockWasWrong ? withoutFutureDates(release.manifest, at) : release.manifest);
  if (previous && clockWasWrong)
    previous.memory = memoryWithoutFutureDates(previous.memory, edition.validUntil);
  const log = past && new KeyChangeLog(past, at);
  const cacheLength = cacheLengthAt(asCached(past?.history ?? []), at, edition.cacheDuration);
  const gates = new Gates({ previous, edition, now: at, cacheLength, declared, maxRemoved });
  const writer = new IndexWriter(join(folder, INDEX_FILE));
  try {
    const comparison = new Comparison({
      previous,
      texts: release && new AggregateTexts(release.folder, release.index),
      publisher: edition.publisher,
      now: at.toISOString(),
      redate: clockWasWrong
        ? (since) => (isInFuture(since, at) ? at.toISOString() : since)
        : undefined,
      writer,
      described: new Map(
        next.described?.map(({ entityID, differences }) => [entityID, differences]),
      ),
      latelyOurs: gates.latelyOurs,
      onChange(before: IndexedEntity | undefined, after: IndexedEntity | undefined) {
        if (before) log?.note(before, after);
        gates.see(before, after);
      },
    });
    const entities: ListedEntity[] = [];
    for (const entity of next.entities) {
      const { entityID, name, registrar, roles } = entity;
      comparison.addEntity(entity);
      entities.push({ entityID, name, registrar, roles });
    }
    for (const [name, members] of next.aggregates) comparison.addAggregate(name, members);
    const differences = comparison.finish(next.groupNames);
    const results = gates.finish(differences.aggregates, next.unvouched);
    const { changes, notes } = suspectImports(differences.changes, previous, results);
    writer.addMemory({ ...results.memory, evidence: next.evidence });
    return {
      ...differences,
      changes: ranked(changes),
      first: !release,
      entities,
      gates: results.gates,
      notes,
      keyChanges: log?.changes() ?? [],
      history: [...thinned(past?.history ?? [], at), asPast(next, entities)],
      index: writer.finish(),
    };
  } finally {
    writer.close();
  }
}

function asPast({ id, at, edition }: NextRelease, entities: readonly ListedEntity[]): PastRelease {
  return {
    id,
    releasedAt: at.toISOString(),
    validUntil: edition.validUntil,
    cacheDuration: edition.cacheDuration,
    entities: entities.length,
    idps: entities.filter(({ roles }) => roles.includes('idp')).length,
    sps: entities.filter(({ roles }) => roles.includes('sp')).length,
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
