import { sha256 } from '../base/hash.js';
import { deltasBetween, describeDeltas } from '../entities/differences.js';
import { registrarsOf } from '../entities/entity.js';
import type { FeedEntity } from '../entities/signed-feed.js';
import { summarise } from '../entities/summary.js';
import { type EntityHead, isOwn } from '../formats/entity-index.js';
import { type EvidenceMemory, withLater } from '../formats/memory.js';
import type { StatedSource } from '../formats/provenance.js';
import type { TrippedGate } from '../gates/gate.js';
import type { XmlElement } from '../xml/tree.js';
import { Acceptances, type Objection } from './acceptances.js';
import { departureFrom } from './copy-comparison.js';
import { EmergencyRemovals } from './emergency-removals.js';
import {
  asUsed,
  describeEvidence,
  type Evidence,
  type RequestEvidence,
  type VouchingContext,
} from './evidence.js';
import { removalsOfOurs } from './removals.js';
import { compareSettings, type StatedSettings } from './stated-settings.js';
import { gatesFor, missingEvidence, type Unvouched } from './unvouched.js';

/** At a first ceremony, this many entities without a copy are described in full. */
const MOST_DESCRIBED = 100;

interface PublishedEntity extends Pick<EntityHead, 'entityID' | 'digest' | 'registrar'> {
  readonly calledOurs: boolean;
  readonly source?: StatedSource;
  element(): XmlElement;
}

export interface Verdicts {
  readonly gates: readonly TrippedGate[];
  readonly unvouched: readonly Unvouched[];
  /** The name of the evidence that vouches for each entity, or for its removal. */
  readonly vouchedBy: ReadonlyMap<string, string>;
  readonly memory: EvidenceMemory;
}

/** A request's evidence, ready to vouch. The caller loads this file, so the repairs come beside the key only with evidence. */
export type Voucher = (context: Omit<VouchingContext, keyof RequestEvidence>) => Vouching;

export function voucherOf(evidence: RequestEvidence): Voucher {
  return (context) => new Vouching({ ...evidence, ...context });
}

/** Sorts the entities of a request into those that the evidence vouches for, and the rest. */
export class Vouching {
  readonly #context: VouchingContext;
  readonly #settings: StatedSettings;
  readonly #accepted: Acceptances;
  readonly #emergencies: EmergencyRemovals;
  readonly #agreedBefore: ReadonlySet<string>;
  readonly #agreed: string[] = [];
  readonly #published = new Set<string>();
  readonly #vouchedBy = new Map<string, string>();
  readonly #unvouched: Unvouched[] = [];

  constructor(context: VouchingContext) {
    const memory = context.previous?.memory.evidence;
    this.#context = context;
    this.#settings = compareSettings(context, memory?.settings);
    this.#accepted = new Acceptances(memory?.accepted);
    this.#emergencies = new EmergencyRemovals(context);
    this.#agreedBefore = new Set(memory?.agreed);
  }

  check(head: EntityHead, elementOf: () => XmlElement | undefined): void {
    const { entityID, digest, registrar, own: calledOurs = false } = head;
    const source = this.#context.provenance.sources.find(({ name }) => name === head.source);
    const element = (): XmlElement => {
      const found = elementOf();
      if (!found) throw new Error(`the text of ${entityID} is not at hand`);
      return found;
    };
    const entity = { entityID, digest, registrar, calledOurs, source, element };
    this.#published.add(entityID);
    const objection = calledOurs ? this.#objectionToOurs(entity) : this.#objectionToImport(entity);
    this.#settle(entityID, objection, entity);
  }

  finish(): Verdicts {
    const { documents, previous, declared, endorsed } = this.#context;
    for (const removal of endorsed ? removalsOfOurs(this.#context, this.#published) : []) {
      if ('objection' in removal) this.#settle(removal.entityID, removal.objection);
      else this.#vouchedBy.set(removal.entityID, removal.vouchedBy.name);
    }
    const unvouched = [...this.#settings.changed, ...this.#unvouched];
    const removedKeys = unvouched
      .flatMap(({ differences }) => differences)
      .filter(({ subject, change }) => subject === 'key' && change === 'removed');
    const withdrawn = [
      ...(previous?.memory.evidence?.withdrawn ?? []),
      ...removedKeys.map(({ value }) => value),
    ].filter((key) => declared.has(key));
    const isKnown = (entityID: string): boolean =>
      this.#published.has(entityID) || documents.some(({ copies }) => copies.has(entityID));
    return {
      gates: [...missingEvidence(this.#context), ...gatesFor(unvouched)],
      unvouched,
      vouchedBy: this.#vouchedBy,
      memory: {
        settings: this.#settings.hashes,
        accepted: this.#accepted.memory(isKnown),
        withdrawn: [...new Set(withdrawn)],
        takenAway: this.#emergencies.memory(),
        agreed: this.#agreed,
        used: withLater(previous?.memory.evidence?.used ?? [], documents.map(asUsed)),
      },
    };
  }

  #settle(entityID: string, objection: Objection | undefined, entity?: PublishedEntity): void {
    if (!objection) {
      this.#accepted.forget(entityID);
      return;
    }
    const { reason, differences, evidence, missing } = objection;
    if (!this.#accepted.accept(entityID, objection)) {
      this.#unvouched.push({ entityID, reason, differences });
      this.#vouchedBy.delete(entityID);
      if (this.#context.endorsed && (!entity || entity.calledOurs))
        this.#emergencies.accept(entityID, entity && summarise(entity.element(), entity.digest));
    } else if (evidence && !missing) this.#vouchedBy.set(entityID, evidence.name);
  }

  #objectionToImport(entity: PublishedEntity): Objection | undefined {
    const { previous, publisher, latelyOurs } = this.#context;
    const { entityID, registrar } = entity;
    const head = previous?.head(entityID);
    const feed = this.#evidenceFor(entity, 'feed');
    if (
      this.#evidenceFor(entity, 'endorsement') ||
      (head ? isOwn(head, publisher) : latelyOurs.has(entityID))
    )
      return this.#whole(entity, 'is or was lately ours, so no upstream can vouch for it');
    if (!feed) return this.#withoutCopy(entity, 'feed');
    if (namesUs(registrar, publisher))
      return this.#whole(entity, 'names us as its registrar, so no upstream can vouch for it');
    if (feed.registrars && !feed.registrars.includes(registrar ?? ''))
      return this.#whole(entity, `names a registrar that ${feed.name} may not vouch for`);
    return this.#compare(entity, feed);
  }

  #objectionToOurs(entity: PublishedEntity): Objection | undefined {
    const { previous, publisher, endorsed, expected, documents } = this.#context;
    const { entityID, source } = entity;
    const endorsement = this.#evidenceFor(entity, 'endorsement');
    if (endorsement) {
      const objection = this.#compare(entity, endorsement);
      const summary = () => summarise(entity.element(), entity.digest);
      if (objection || !this.#emergencies.isUndone(entityID, summary, endorsement))
        return objection;
      return this.#whole(
        entity,
        `gets back what was taken away after ${describeEvidence(endorsement)} was made`,
      );
    }
    if (source?.kind === 'import')
      return this.#whole(entity, 'names us as its registrar, so no upstream can vouch for it');
    if (endorsed) return this.#withoutCopy(entity, 'endorsement');
    // Our own entities are reviewed by eye, so a forged copy of an import must not pass by being called one of them.
    const head = previous?.head(entityID);
    if (head && isOwn(head, publisher)) return undefined;
    const feed = this.#evidenceFor(entity, 'feed');
    const isForeign = (copy: FeedEntity): boolean =>
      feed !== undefined &&
      registrarsOf(expected.repaired(feed.name, copy).element).join(' ') !== publisher;
    const unread = documents.some((one) => one.unread?.has(entityID));
    return head || unread || feed?.copies.get(entityID)?.some(isForeign)
      ? this.#whole(entity, "is someone else's, and is now called ours")
      : undefined;
  }

  /** The evidence of the source that the request names, or else any that has a copy. */
  #evidenceFor(
    { entityID, source }: PublishedEntity,
    kind: Evidence['kind'],
  ): Evidence | undefined {
    const having = this.#context.documents.filter(
      (evidence) => evidence.kind === kind && evidence.copies.has(entityID),
    );
    return having.find(({ name }) => name === source?.name) ?? having[0];
  }

  #withoutCopy(entity: PublishedEntity, kind: Evidence['kind']): Objection {
    const { source } = entity;
    const ofKind = this.#context.documents.filter((one) => one.kind === kind);
    const evidence = ofKind.find(({ name }) => name === source?.name);
    const needed = kind === 'feed' ? 'no feed of a pinned upstream' : 'no endorsement that counts';
    const reason = evidence
      ? `is not in ${describeEvidence(evidence)}`
      : source
        ? `comes from ${source.name}, for which there is ${needed}`
        : `is in ${needed}`;
    return { ...this.#whole(entity, reason), evidence: evidence ?? ofKind[0], missing: true };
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
    const { expected } = this.#context;
    const { name } = evidence;
    const agreement = sha256(
      [this.#settings.steering, evidence.kind, name, copy.hash, entity.digest].join(' '),
    );
    if (!this.#agreedBefore.has(agreement)) {
      const { digest, dated, expired } = expected.of(name, copy);
      if (expired) return this.#whole(entity, `has expired in ${describeEvidence(evidence)}`);
      const departure =
        digest === entity.digest
          ? undefined
          : departureFrom((without) => expected.repaired(name, copy, without), entity.element());
      if (departure)
        return {
          ...departure,
          pair: agreement,
          evidence,
          reason: `differs from its copy in ${describeEvidence(evidence)}`,
        };
      // A copy with an expiry of its own is looked at each time.
      if (dated) return undefined;
    }
    this.#agreed.push(agreement);
    return undefined;
  }
}

/** People read these as one name, though software does not. */
function namesUs(registrar: string | undefined, publisher: string): boolean {
  const plain = (uri: string): string => uri.toLowerCase().replace(/\/$/, '');
  return registrar?.split(' ').some((name) => plain(name) === plain(publisher)) ?? false;
}
