import { BUILD_VERSION } from '../base/code-hash.js';
import { sha256 } from '../base/hash.js';
import type { Difference } from '../entities/changes.js';
import { deltasBetween, describeDeltas } from '../entities/differences.js';
import { registrarsOf } from '../entities/entity.js';
import { field } from '../entities/places.js';
import type { FeedEntity } from '../entities/signed-feed.js';
import type { EntitySummary } from '../entities/summary.js';
import { summarise } from '../entities/summary.js';
import type { Members } from '../entity-set.js';
import { type EntityHead, isOwn } from '../formats/entity-index.js';
import type { EvidenceMemory } from '../formats/memory.js';
import { withdrawnKeys } from '../formats/memory.js';
import type { Provenance, StatedSource } from '../formats/provenance.js';
import type { TrippedGate } from '../gates/gate.js';
import type { Claims } from '../gates/takeover.js';
import { REPAIRS } from '../repairs/repair.js';
import type { XmlElement } from '../xml/tree.js';
import { Acceptances, type Objection } from './acceptances.js';
import { departureFrom } from './copy-comparison.js';
import {
  describeEvidence,
  type Evidence,
  type RequestEvidence,
  type VouchingContext,
} from './evidence.js';
import { KeptOut } from './kept-out.js';
import type { Ordered } from './order.js';
import { putInOrder } from './order.js';
import { ENDORSE_AGAIN, removalsOfOurs } from './removals.js';
import { compareSettings, type StatedSettings } from './stated-settings.js';
import type { WayOut } from './unvouched.js';
import { gatesFor, type Unvouched } from './unvouched.js';

/** At a first ceremony, this many entities without a copy are described in full. */
const MOST_DESCRIBED = 100;
const NAMES_US = 'names us as its registrar, so no upstream can vouch for it';

interface PublishedEntity extends Pick<EntityHead, 'entityID' | 'digest' | 'registrar'> {
  readonly calledOurs: boolean;
  readonly source?: StatedSource;
  element(): XmlElement;
}

export interface Verdicts extends Pick<Ordered, 'documents' | 'refusals' | 'alarms'> {
  readonly gates: readonly TrippedGate[];
  readonly unvouched: readonly Unvouched[];
  /** The objection to each entity among those. */
  readonly objections: ReadonlyMap<string, Objection>;
  /** The name of the evidence that vouches for each entity, or for its removal. */
  readonly vouchedBy: ReadonlyMap<string, string>;
  /** The scopes that our entities have in an endorsement, where they are not published as endorsed. */
  readonly endorsedClaims: readonly Claims[];
  readonly memory: EvidenceMemory;
  /** Present if another signer has judged these entities: when its feed expires. */
  readonly republishedUntil?: string;
}

/** A request's evidence, ready to vouch. The caller loads this file, so the repairs come beside the key only with evidence. */
export type Voucher = (
  context: Omit<VouchingContext, keyof RequestEvidence>,
) => Pick<Vouching, 'check'> & { finish(members: Members): Verdicts };

export function voucherOf(evidence: RequestEvidence): Voucher {
  return (context) => new Vouching({ ...evidence, ...context });
}

/** Sorts the entities of a request into those that the evidence vouches for, and the rest. */
export class Vouching {
  readonly #context: VouchingContext;
  readonly #settings: StatedSettings;
  readonly #accepted: Acceptances;
  readonly #ordered: Ordered;
  readonly #keptOut: KeptOut;
  readonly #agreedBefore: ReadonlySet<string>;
  readonly #agreed: string[] = [];
  readonly #published = new Set<string>();
  /** The entities that depart from the evidence, whether or not that has been accepted. */
  readonly #departing = new Set<string>();
  readonly #vouchedBy = new Map<string, string>();
  readonly #objections = new Map<string, Objection>();

  constructor(offered: VouchingContext) {
    const memory = offered.previous?.memory.evidence;
    this.#ordered = putInOrder(offered);
    this.#context = { ...offered, documents: this.#ordered.documents };
    this.#settings = compareSettings(this.#context, memory);
    this.#accepted = new Acceptances(memory);
    this.#keptOut = new KeptOut(this.#context);
    // Version 2 also noted agreements that held only while a key was compromised.
    this.#agreedBefore = new Set(
      memory?.ofVersion2 && memory.withdrawn?.length ? [] : memory?.agreed,
    );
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
    const objected = [...this.#objections].map(([entityID, objection]) => ({
      entityID,
      ...objection,
    }));
    const { changed, hashes } = this.#settings;
    const removedKeys = objected
      .flatMap(({ differences }) => differences)
      .flatMap(({ subject, change, value }) =>
        subject === 'key' && change === 'removed' ? value : [],
      );
    const withdrawn = [
      ...withdrawnKeys(previous?.memory),
      ...removedKeys.filter((key) => declared.has(key)),
    ];
    const isKnown = (entityID: string): boolean =>
      this.#published.has(entityID) || documents.some(({ copies }) => copies.has(entityID));
    const { refusals, alarms, used } = this.#ordered;
    return {
      documents: this.#ordered.documents,
      refusals: [...unknownRepairsIn(this.#context.provenance), ...refusals],
      alarms,
      gates: [...this.#ordered.gates, ...gatesFor([...changed, ...objected])],
      unvouched: [
        ...changed,
        ...objected.map(({ entityID, reason, differences }) => ({ entityID, reason, differences })),
      ],
      objections: this.#objections,
      vouchedBy: this.#vouchedBy,
      endorsedClaims: this.#endorsedClaims(),
      memory: {
        settings: hashes,
        accepted: this.#accepted.memory(isKnown),
        withdrawn: [...new Set(withdrawn)],
        takenAway: this.#keptOut.memory(),
        byEye: !endorsed,
        agreed: this.#agreed,
        used,
      },
    };
  }

  #endorsedClaims(): Claims[] {
    return this.#context.documents
      .flatMap(({ kind, copies }) => (kind === 'endorsement' ? [...copies.keys()] : []))
      .filter((entityID) => this.#departing.has(entityID) || !this.#published.has(entityID))
      .flatMap((entityID) => endorsedCopiesOf(entityID, this.#context))
      .map(({ entityID, scopes }) => ({ entityID, scopes: scopes.map(({ value }) => value) }));
  }

  #settle(entityID: string, objection: Objection | undefined, entity?: PublishedEntity): void {
    if (!objection) {
      this.#accepted.forget(entityID);
      return;
    }
    const { evidence, missing } = objection;
    this.#departing.add(entityID);
    if (!this.#accepted.accept(entityID, objection)) {
      this.#objections.set(entityID, objection);
      this.#vouchedBy.delete(entityID);
      if (this.#context.endorsed && (!entity || entity.calledOurs)) this.#keptOut.accept(entityID);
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
      return this.#whole(entity, 'is or was lately ours, so no upstream can vouch for it', {
        rule: 'takeover',
      });
    if (!feed) return this.#withoutCopy(entity, 'feed');
    if (namesUs(registrar, publisher))
      return this.#whole(entity, NAMES_US, { rule: 'registrar-is-us' });
    if (feed.terms.registrars?.includes(registrar ?? '') === false)
      return this.#whole(entity, `names a registrar that ${feed.name} may not vouch for`, {
        advice:
          'Give the source in fedsign.yaml the same registrars as its upstream in signer.yaml, and build again',
        notToAccept: true,
      });
    return this.#compare(entity, feed);
  }

  #objectionToOurs(entity: PublishedEntity): Objection | undefined {
    const { previous, publisher, endorsed, expected, documents } = this.#context;
    const { entityID, source } = entity;
    const endorsement = this.#evidenceFor(entity, 'endorsement');
    if (endorsement) {
      const objection = this.#compare(entity, endorsement);
      const summary = () => summarise(entity.element(), entity.digest);
      const isShown = objection && !this.#accepted.has(entityID, objection);
      if (isShown || !this.#keptOut.isUndone(entity, summary, endorsement)) return objection;
      return this.#whole(
        entity,
        `gets back what was taken away after ${describeEvidence(endorsement)} was made`,
        {
          advice: 'If it is to come back, have the registry endorsed again, and build again',
          notToAccept: true,
        },
      );
    }
    if (source?.kind === 'import')
      return this.#whole(entity, NAMES_US, { rule: 'registrar-is-us' });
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
    const { documents, upstreams } = this.#context;
    const { entityID, source } = entity;
    const ofKind = documents.filter((one) => one.kind === kind);
    const evidence = ofKind.find(({ name }) => name === source?.name);
    const unread = ofKind.find((one) => one.unread?.has(entityID));
    // Padding that no signature covers can hide a copy, and with it whatever its owner has changed.
    if (unread)
      return this.#whole(entity, `cannot be read in ${describeEvidence(unread)}`, {
        copies: unread.content,
      });
    const needed = kind === 'feed' ? 'no feed of a pinned upstream' : 'no endorsement that counts';
    const reason = evidence
      ? `is not in ${describeEvidence(evidence)}`
      : source
        ? `comes from ${source.name}, for which there is ${needed}`
        : `is in ${needed}`;
    const isUnpinned = kind === 'feed' && source?.evidence && !upstreams.includes(source.name);
    const wayOut: WayOut = isUnpinned
      ? {
          advice: `List ${source.name} under upstreams in signer.yaml, and sign again`,
          notToAccept: true,
        }
      : { advice: kind === 'endorsement' ? ENDORSE_AGAIN : undefined };
    return this.#whole(entity, reason, {
      ...wayOut,
      evidence: evidence ?? ofKind[0],
      missing: true,
    });
  }

  /** An objection to all of the entity. How it differs from the last ceremony is shown as a change of ours. */
  #whole(entity: PublishedEntity, reason: string, more: Partial<Objection> = {}): Objection {
    const { previous, documents } = this.#context;
    const describe = !previous && this.#objections.size < MOST_DESCRIBED;
    const copies = documents.flatMap((one) => one.copies.get(entity.entityID) ?? []);
    return {
      reason,
      hash: entity.digest,
      copies: copies.map(({ hash }) => hash).join(''),
      differences: describe
        ? structuredClone(describeDeltas(deltasBetween(undefined, entity.element())))
        : [],
      ...more,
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
      const { digest, changeable, expired, withheld } = expected.of(name, copy);
      if (expired)
        return this.#whole(entity, `has expired in ${describeEvidence(evidence)}`, {
          rule: 'entity-expired',
          advice: 'Build again',
        });
      const departure =
        digest === entity.digest
          ? undefined
          : departureFrom((without) => expected.repaired(name, copy, without), entity.element());
      if (departure)
        return {
          ...departure,
          copies: departure.differences.some(givesPower) ? copy.hash : undefined,
          advice: this.#adviceOn(departure.differences, evidence),
          pair: agreement,
          evidence,
          reason: `differs from its copy in ${describeEvidence(evidence)}`,
        };
      if (withheld)
        return this.#whole(entity, 'lacks a key that it needs, since that is compromised', {
          pair: agreement,
          evidence,
        });
      if (changeable) return undefined;
    }
    this.#agreed.push(agreement);
    return undefined;
  }

  #adviceOn(differences: readonly Difference[], { kind }: Evidence): string | undefined {
    const { declared, provenance } = this.#context;
    if (differences.every(({ change, value }) => change === 'removed' && declared.has(value)))
      return undefined;
    const versions =
      provenance.software === BUILD_VERSION
        ? []
        : `${describeVersions(provenance)}, and their repairs may differ. Install the same on both machines, the signer first`;
    return [kind === 'endorsement' ? ENDORSE_AGAIN : [], versions].flat().join('. ') || undefined;
  }
}

/** People read these as one name, though software does not. */
function namesUs(registrar: string | undefined, publisher: string): boolean {
  const plain = (uri: string): string => uri.toLowerCase().replace(/\/$/, '');
  return registrar?.split(' ').some((name) => plain(name) === plain(publisher)) ?? false;
}

/**
 * Another difference stays accepted while its owner changes the rest, or any registrant whose entity a
 * module edits could hold up a release. This kind may be what its owner has since withdrawn.
 */
function givesPower({ subject, change }: Difference): boolean {
  return change !== 'removed' && /^(?:key|scope|endpoint)/.test(subject);
}

function describeVersions({ software }: Provenance): string {
  return `The request was built by ${software ? `fedsign ${field(software)}` : 'an older fedsign'}, this is fedsign ${BUILD_VERSION}`;
}

/** Otherwise the signer would stop only when some import first needed such a repair. */
function unknownRepairsIn(provenance: Provenance): string[] {
  const unknown = provenance.knownRepairs?.find(
    (name) => !REPAIRS.some((repair) => repair.name === name),
  );
  return unknown
    ? [
        `the repair ${unknown} is unknown here. ${describeVersions(provenance)}. Upgrade the signer first`,
      ]
    : [];
}

/** An entity of ours as each endorsement has it. */
function endorsedCopiesOf(
  entityID: string,
  { documents, expected }: VouchingContext,
): EntitySummary[] {
  return documents.flatMap(({ kind, name, copies }) =>
    (kind === 'endorsement' ? (copies.get(entityID) ?? []) : []).map((copy) =>
      summarise(expected.repaired(name, copy).element, ''),
    ),
  );
}
