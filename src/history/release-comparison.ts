import { join } from 'node:path';
import { Refusal } from '../base/errors.js';
import { EntityIndex, IndexWriter } from '../formats/entity-index.js';
import type { KeyChange, PastRelease, Release } from '../formats/release.js';
import { INDEX_FILE } from '../formats/request.js';
import type { Edition } from '../metadata/documents.js';
import type { EntitySummary } from '../metadata/summary.js';
import { Comparison, type Differences } from './comparison.js';
import { type AbruptChange, abruptKeyChange } from './gates.js';
import { KeyChangeLog } from './key-changes.js';
import { asCached, cacheLengthAt } from './propagation.js';

export interface NextRelease {
  readonly id: string;
  readonly edition: Edition;
  /** When it is, or would be, released. */
  readonly at: Date;
  readonly entities: Iterable<EntitySummary>;
  readonly aggregates: ReadonlyMap<string, readonly string[]>;
  /** The fingerprints of keys that are declared compromised. */
  readonly declared: ReadonlySet<string>;
}

export type ListedEntity = Pick<EntitySummary, 'entityID' | 'name' | 'registrar' | 'roles'>;

/** What follows from putting a set of entities after a release. */
export interface ReleaseComparison extends Differences {
  readonly first: boolean;
  readonly entities: readonly ListedEntity[];
  readonly abrupt: readonly AbruptChange[];
  readonly keyChanges: readonly KeyChange[];
  readonly history: readonly PastRelease[];
  /** The SHA-256 of the new entities.jsonl. */
  readonly index: string;
}

export function openIndexOf({ folder, manifest }: Release): EntityIndex {
  const path = join(folder, INDEX_FILE);
  const message = `${path} is missing or damaged. Restore that release from a backup or a mirror.`;
  return new EntityIndex(path, manifest.index, () => new Refusal('bad-release', message));
}

/** Compares `next` with the release before it, and writes its entities.jsonl into `folder`. */
export function compareWithRelease(
  release: Release | undefined,
  next: NextRelease,
  folder: string,
): ReleaseComparison {
  const previous = release && openIndexOf(release);
  const writer = new IndexWriter(join(folder, INDEX_FILE));
  try {
    const { edition, at, declared } = next;
    const { publisher } = edition;
    const log = release && new KeyChangeLog(release.manifest, at);
    const cacheLength = cacheLengthAt(
      asCached(release?.manifest.history ?? []),
      at,
      edition.cacheDuration,
    );
    const abrupt: AbruptChange[] = [];
    const onChange = (before: EntitySummary, after: EntitySummary | undefined): void => {
      log?.note(before, after);
      const change = abruptKeyChange(before, after, { publisher, now: at, cacheLength, declared });
      if (change) abrupt.push(change);
    };
    const comparison = new Comparison({
      previous,
      publisher,
      now: at.toISOString(),
      writer,
      onChange,
    });
    const entities: ListedEntity[] = [];
    for (const summary of next.entities) {
      const { entityID, digest, name, registrar, roles } = summary;
      comparison.addEntity(entityID, digest, () => summary);
      entities.push({ entityID, name, registrar, roles });
    }
    for (const [name, members] of next.aggregates) comparison.addAggregate(name, members);
    return {
      ...comparison.finish(),
      first: !release,
      entities,
      abrupt,
      keyChanges: log?.changes() ?? [],
      history: [...thinned(release?.manifest.history ?? [], at), asPast(next, entities)],
      index: writer.finish(),
    };
  } finally {
    writer.close();
    previous?.close();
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
