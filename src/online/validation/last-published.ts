import type { Spool } from '../../core/base/spool.js';
import { SECOND } from '../../core/base/time.js';
import { removeCompromisedKeys } from '../../core/edits/key-removal.js';
import { isSelected } from '../../core/edits/selection.js';
import { parsePublished, publishedForm } from '../../core/entities/published-form.js';
import { EntitySet } from '../../core/entity-set.js';
import type { Aggregate } from '../../core/formats/configuration-types.js';
import { type EntityHead, isOwn } from '../../core/formats/entity-index.js';
import type { Memory } from '../../core/formats/memory.js';
import type { Release } from '../../core/formats/release.js';
import type { XmlElement } from '../../core/xml/tree.js';
import { Arena } from '../threads/arena.js';
import type { AcceptedEntity } from './accept.js';
import type { BuildSetup, SourceSettings } from './check-entity.js';
import type { JudgedEntity } from './judged-entity.js';
import type { CheckedEntity } from './outcome.js';
import { type RecordReader, spoolRecord, storeEntity } from './stored-entity.js';

/** A published text has no validUntil, so the online side's index says when each entity that may be held expires. */
interface HoldingMemory extends Memory {
  readonly expiries?: readonly (readonly [entityID: string, expires: number])[];
}

export function withExpiries(set: EntitySet, entities: readonly AcceptedEntity[]): EntitySet {
  const expiries = entities.flatMap(({ entityID, expires }) =>
    expires === undefined ? [] : [[entityID, expires - (expires % SECOND)] as const],
  );
  const memory: HoldingMemory = { ...set.memory, expiries };
  return expiries.length > 0 ? set.withMemory(memory) : set;
}

/** Our entities as the current release has them. Nothing is read until one is to be held. */
export class LastPublished {
  readonly now: Date;
  readonly aggregates: readonly Aggregate[];
  readonly #release: Release | undefined;
  readonly #setup: BuildSetup;
  readonly #spool: Spool;
  readonly #arena = new Arena();
  #index: ReturnType<typeof indexOf> | undefined;
  #stripped: ReadonlyMap<string, AcceptedEntity> | undefined;

  constructor(release: Release | undefined, setup: BuildSetup, spool: Spool) {
    this.now = setup.now;
    this.aggregates = setup.configuration.aggregates;
    this.#release = release;
    this.#setup = setup;
    this.#spool = spool;
  }

  sourceOf(entityID: string): string | undefined {
    return this.#head(entityID)?.source;
  }

  /** The entityIDs that came from a registry, or may have, under a name that is gone. */
  entitiesOf({ name }: SourceSettings): string[] {
    const { sources, publisher } = this.#setup.configuration;
    const others = new Set(sources.flatMap((one) => (one.name === name ? [] : one.name)));
    return (this.#opened()?.set.heads() ?? [])
      .filter((head) => isOwn(head, publisher) && !others.has(head.source ?? ''))
      .map(({ entityID }) => entityID);
  }

  /**
   * The entity as it last was, less any compromised key, in the aggregates that had it, or are new, select
   * it and have no profile of their own, unless they now exclude it. `present` are the faulty copies that the source has of it.
   */
  async copyOf(
    entityID: string,
    source: SourceSettings,
    present: readonly JudgedEntity[],
  ): Promise<{ entity: CheckedEntity; read: RecordReader } | undefined> {
    const { compromised, configuration } = this.#setup;
    const [index, head] = [this.#opened(), this.#head(entityID)];
    if (!index || !head) return undefined;
    const same = present.find(({ entity }) => entity.digest === head.digest);
    const element = same?.read
      ? parsePublished(same.read(same.entity.layout.text).toString())
      : (index.set.element(entityID) ?? (await this.#strippedCopyOf(entityID)));
    if (!element || !isSelected({ exclude: source.exclude }, element, source.name))
      return undefined;
    const { keys, withheld, observations } = removeCompromisedKeys(element, compromised);
    const stored = storeEntity(element, publishedForm(element).text, this.#arena, {
      discovery: Boolean(configuration.discovery),
    });
    // A faulty file can end the entity's life early, but not prolong it.
    const only = present.length === 1 ? present[0] : undefined;
    const isCurrent =
      only && only === same && !only.findings.some(({ rule }) => rule === 'entity-expired');
    const dates = [isCurrent ? undefined : index.expiries.get(entityID), only?.entity.expires];
    const entity: CheckedEntity = {
      ...stored,
      held: true,
      expires: dates.filter((date) => date !== undefined).sort((a, b) => a - b)[0],
      editedByModule: same?.entity.editedByModule ?? false,
      publicSuffixes: (same ?? present[0])?.entity.publicSuffixes,
      observations: observations.map((one) => ({ ...one, line: 1 })),
      selectedBy: this.aggregates
        .filter(
          (one) =>
            index.members.get(one.name)?.has(entityID) ??
            (!one.profile && isSelected(one, element, source.name)),
        )
        .map(({ name }) => name),
      excludedBy: this.aggregates.flatMap(({ name, exclude }) =>
        isSelected({ exclude }, element, source.name) ? [] : name,
      ),
      withdrawn: [...(same?.entity.withdrawn ?? []), ...keys],
      withheld,
    };
    return { entity, read: spoolRecord(this.#spool, this.#arena.take()) };
  }

  #opened() {
    this.#index ??= this.#release && indexOf(this.#release);
    return this.#index;
  }

  #head(entityID: string): EntityHead | undefined {
    const head = this.#opened()?.set.head(entityID);
    return head && isOwn(head, this.#setup.configuration.publisher) ? head : undefined;
  }

  /** If every aggregate strips it, no text has the digest in the index, and only the signature can prove one. */
  async #strippedCopyOf(entityID: string): Promise<XmlElement | undefined> {
    if (!this.#stripped) {
      const { configuration, compromised } = this.#setup;
      const { acceptFromRelease } = await import('./earlier-release.js');
      const { folder } = this.#release as Release;
      const { published } = await acceptFromRelease(
        folder,
        configuration,
        compromised,
        this.#spool,
      );
      this.#stripped = new Map(published.map((one) => [one.entityID, one]));
    }
    const copy = this.#stripped.get(entityID);
    return copy && parsePublished(copy.read(copy.layout.text).toString());
  }
}

function indexOf(release: Release) {
  const set = EntitySet.ofRelease(release);
  const { expiries }: HoldingMemory = set.memory;
  const members = new Map(Array.from(set.members, ([name, all]) => [name, new Set(all)]));
  return { set, members, expiries: new Map(expiries) };
}
