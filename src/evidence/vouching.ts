import { sha256 } from '../base/hash.js';
import type { CompromisedKeys } from '../formats/compromised-keys.js';
import { type EntityIndex, isOwn } from '../formats/entity-index.js';
import type { EvidenceMemory } from '../formats/memory.js';
import type { Provenance, StatedSource } from '../formats/provenance.js';
import { deltasBetween, describeDeltas } from '../metadata/differences.js';
import { registrarsOf } from '../metadata/entity.js';
import type { FeedEntity } from '../metadata/signed-feed.js';
import type { XmlElement } from '../xml/tree.js';
import { departureFrom } from './copy-comparison.js';
import { describeEvidence, type Evidence } from './evidence.js';
import type { ExpectedEntities } from './expected-entities.js';
import { compareSettings, type StatedSettings } from './stated-settings.js';
import type { Unvouched } from './unvouched.js';

/** At a first ceremony, this many entities without a copy are described in full. */
const MOST_DESCRIBED = 100;

export interface VouchingContext {
  readonly evidence: readonly Evidence[];
  readonly provenance: Provenance;
  readonly expected: ExpectedEntities;
  readonly publisher: string;
  /** Whether our own entities need an endorsement. Imports always need a feed. */
  readonly endorsed: boolean;
  readonly previous: EntityIndex | undefined;
  readonly latelyOurs: { has(entityID: string): boolean };
  readonly declared: CompromisedKeys;
  /** When the request was made. */
  readonly at: Date;
}

export interface PublishedEntity {
  readonly entityID: string;
  readonly digest: string;
  readonly registrar?: string;
  readonly calledOurs: boolean;
  readonly source?: StatedSource;
  element(): XmlElement;
}

export interface Verdicts {
  readonly unvouched: readonly Unvouched[];
  /** The name of the evidence that vouches for each entity, or for its removal. */
  readonly vouchedBy: ReadonlyMap<string, string>;
  readonly memory: EvidenceMemory;
}

/** Why an entity is not vouched for. `hash` is what an acceptance is remembered by. */
type Objection = Pick<Unvouched, 'reason' | 'differences'> & {
  readonly hash: string;
  /** Of the entity and its copy together, which stays the same when an accepted compromise alters what is expected. */
  readonly pair?: string;
  readonly evidence?: Evidence;
};

/** Sorts the entities of a request into those that the evidence vouches for, and the rest. */
export class Vouching {
  readonly #context: VouchingContext;
  readonly #settings: StatedSettings;
  readonly #settingsHash: string;
  readonly #accepted: Map<string, readonly string[]>;
  readonly #agreedBefore: ReadonlySet<string>;
  readonly #agreed: string[] = [];
  readonly #published = new Set<string>();
  readonly #vouchedBy = new Map<string, string>();
  readonly #unvouched: Unvouched[] = [];

  constructor(context: VouchingContext) {
    const { provenance, endorsed, previous } = context;
    const memory = previous?.memory.evidence;
    const checked = provenance.sources.filter(({ kind }) => endorsed || kind === 'import');
    this.#context = context;
    this.#settings = compareSettings(provenance, checked, memory?.settings);
    this.#settingsHash = sha256(JSON.stringify(this.#settings.hashes));
    this.#accepted = new Map(memory?.accepted);
    this.#agreedBefore = new Set(memory?.agreed);
  }

  check(entity: PublishedEntity): void {
    this.#published.add(entity.entityID);
    this.#settle(
      entity.entityID,
      entity.calledOurs ? this.#objectionToOurs(entity) : this.#objectionToImport(entity),
    );
  }

  /** For a build, which knows that it has done nothing to this entity that the signer has not seen. */
  pass(entityID: string): void {
    this.#published.add(entityID);
  }

  finish(): Verdicts {
    const { evidence, previous, declared, endorsed } = this.#context;
    if (endorsed) this.#checkRemovals();
    const unvouched = [...this.#settings.changed, ...this.#unvouched];
    const removedKeys = unvouched
      .flatMap(({ differences }) => differences)
      .filter(({ subject, change }) => subject === 'key' && change === 'removed');
    const withdrawn = [
      ...(previous?.memory.evidence?.withdrawn ?? []),
      ...removedKeys.map(({ value }) => value),
    ].filter((key) => declared.has(key));
    const isKnown = (entityID: string): boolean =>
      this.#published.has(entityID) || evidence.some(({ copies }) => copies.has(entityID));
    return {
      unvouched,
      vouchedBy: this.#vouchedBy,
      memory: {
        settings: this.#settings.hashes,
        accepted: [...this.#accepted].filter(([entityID]) => isKnown(entityID)),
        withdrawn: [...new Set(withdrawn)],
        agreed: this.#agreed,
      },
    };
  }

  #settle(entityID: string, objection: Objection | undefined): void {
    if (!objection) {
      this.#accepted.delete(entityID);
      return;
    }
    const { reason, differences, evidence } = objection;
    const hashes = [sha256(`${reason}\n${objection.hash}`), objection.pair ?? []].flat();
    if (!this.#accepted.get(entityID)?.some((hash) => hashes.includes(hash)))
      this.#unvouched.push({ entityID, reason, differences });
    else if (evidence) this.#vouchedBy.set(entityID, evidence.name);
    this.#accepted.set(entityID, hashes);
  }

  #objectionToImport(entity: PublishedEntity): Objection | undefined {
    const { previous, publisher, latelyOurs, endorsed } = this.#context;
    const { entityID, registrar, source } = entity;
    const head = previous?.head(entityID);
    const feed = this.#evidenceFor(entity, 'feed');
    if (
      this.#evidenceFor(entity, 'endorsement') ||
      (head ? isOwn(head, publisher) : latelyOurs.has(entityID))
    )
      return this.#whole(entity, 'is or was lately ours, so no upstream can vouch for it');
    if (!feed) return this.#whole(entity, this.#withoutCopy(source, 'feed'));
    if (namesUs(registrar, publisher))
      return this.#whole(entity, 'names us as its registrar, so no upstream can vouch for it');
    if (registrar === undefined && endorsed)
      return this.#whole(
        entity,
        'names no other registrar, so it counts as ours and needs an endorsement',
      );
    if (feed.registrars && !feed.registrars.includes(registrar ?? ''))
      return this.#whole(entity, `names a registrar that ${feed.name} may not vouch for`);
    return this.#compare(entity, feed);
  }

  #objectionToOurs(entity: PublishedEntity): Objection | undefined {
    const { previous, publisher, endorsed, expected } = this.#context;
    const { entityID, source } = entity;
    const endorsement = this.#evidenceFor(entity, 'endorsement');
    if (endorsement) return this.#compare(entity, endorsement);
    if (source?.kind === 'import')
      return this.#whole(entity, 'names us as its registrar, so no upstream can vouch for it');
    if (endorsed) return this.#whole(entity, this.#withoutCopy(source, 'endorsement'));
    // Our own entities are reviewed by eye, so a forged copy of an import must not pass by being called one of them.
    const head = previous?.head(entityID);
    if (head && isOwn(head, publisher)) return undefined;
    const feed = this.#evidenceFor(entity, 'feed');
    const isForeign = (copy: FeedEntity): boolean =>
      feed !== undefined &&
      registrarsOf(expected.elementOf(feed.name, copy)).join(' ') !== publisher;
    return head || feed?.copies.get(entityID)?.some(isForeign)
      ? this.#whole(entity, "is someone else's, and is now called ours")
      : undefined;
  }

  /** The evidence of the source that the request names, or else any that has a copy. */
  #evidenceFor(
    { entityID, source }: PublishedEntity,
    kind: Evidence['kind'],
  ): Evidence | undefined {
    const having = this.#context.evidence.filter(
      (evidence) => evidence.kind === kind && evidence.copies.has(entityID),
    );
    return having.find(({ name }) => name === source?.name) ?? having[0];
  }

  #withoutCopy(source: StatedSource | undefined, kind: Evidence['kind']): string {
    const evidence = this.#context.evidence.find(
      (one) => one.kind === kind && one.name === source?.name,
    );
    if (evidence) return `is not in ${describeEvidence(evidence)}`;
    const needed = kind === 'feed' ? 'no feed of a pinned upstream' : 'no endorsement that counts';
    return source ? `comes from ${source.name}, for which there is ${needed}` : `is in ${needed}`;
  }

  /** An objection to all of the entity. How it differs from the last ceremony is shown as a change of ours. */
  #whole(entity: PublishedEntity, reason: string): Objection {
    const describe = !this.#context.previous && this.#unvouched.length < MOST_DESCRIBED;
    return {
      reason,
      hash: entity.digest,
      differences: describe
        ? structuredClone(describeDeltas(deltasBetween(undefined, entity.element())))
        : [],
    };
  }

  #compare(entity: PublishedEntity, evidence: Evidence): Objection | undefined {
    const objections: Objection[] = [];
    for (const copy of evidence.copies.get(entity.entityID) ?? []) {
      const objection = this.#compareCopy(entity, evidence, copy);
      if (objection) objections.push(objection);
      else {
        this.#vouchedBy.set(entity.entityID, evidence.name);
        return undefined;
      }
    }
    return objections[0];
  }

  #compareCopy(
    entity: PublishedEntity,
    evidence: Evidence,
    copy: FeedEntity,
  ): Objection | undefined {
    const { expected, at } = this.#context;
    const { name } = evidence;
    const agreement = sha256(
      [this.#settingsHash, evidence.kind, name, copy.hash, entity.digest].join(' '),
    );
    if (!this.#agreedBefore.has(agreement)) {
      const { digest, expires } = expected.of(name, copy);
      if (expires <= at.getTime())
        return this.#whole(entity, `has expired in ${describeEvidence(evidence)}`);
      const departure =
        digest === entity.digest
          ? undefined
          : departureFrom(
              expected.elementOf(name, copy),
              () => expected.unrepaired(name, copy),
              entity.element(),
            );
      if (departure)
        return {
          ...departure,
          pair: agreement,
          evidence,
          reason: `differs from its copy in ${describeEvidence(evidence)}`,
        };
      // A copy with an expiry of its own is looked at each time.
      if (Number.isFinite(expires)) return undefined;
    }
    this.#agreed.push(agreement);
    return undefined;
  }

  #checkRemovals(): void {
    const { evidence, previous, publisher, expected } = this.#context;
    const endorsements = evidence.filter(({ kind }) => kind === 'endorsement');
    for (const endorsement of endorsements) {
      for (const [entityID, [copy]] of endorsement.copies) {
        if (!copy || this.#published.has(entityID) || expected.of(endorsement.name, copy).withheld)
          continue;
        this.#settle(entityID, {
          reason: `is left out, although it is in ${describeEvidence(endorsement)}`,
          hash: copy.hash,
          differences: [],
        });
      }
    }
    for (const head of previous?.heads() ?? []) {
      const { entityID, source, digest } = head;
      if (
        !isOwn(head, publisher) ||
        this.#published.has(entityID) ||
        endorsements.some(({ copies }) => copies.has(entityID))
      )
        continue;
      const endorsement = endorsements.find(({ name }) => source === undefined || name === source);
      if (endorsement) this.#vouchedBy.set(entityID, endorsement.name);
      else
        this.#settle(entityID, {
          reason: 'is removed without an endorsement',
          hash: digest,
          differences: [],
        });
    }
  }
}

/** People read these as one name, though software does not. */
function namesUs(registrar: string | undefined, publisher: string): boolean {
  const plain = (uri: string): string => uri.toLowerCase().replace(/\/$/, '');
  return registrar?.split(' ').some((name) => plain(name) === plain(publisher)) ?? false;
}
