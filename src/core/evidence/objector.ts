import { BUILD_VERSION } from '../base/code-hash.js';
import { sha256 } from '../base/hash.js';
import type { Difference } from '../entities/changes.js';
import { deltasBetween, describeDeltas } from '../entities/differences.js';
import { registrarsOf } from '../entities/entity.js';
import { field } from '../entities/places.js';
import type { FeedEntity } from '../entities/signed-feed.js';
import { summarise } from '../entities/summary.js';
import { type EntityHead, isOwn } from '../formats/entity-index.js';
import type { Provenance, StatedSource } from '../formats/provenance.js';
import type { XmlElement } from '../xml/tree.js';
import type { Acceptances, Objection } from './acceptances.js';
import { departureFrom } from './copy-comparison.js';
import { describeEvidence, type Evidence, type VouchingContext } from './evidence.js';
import type { KeptOut } from './kept-out.js';
import { ENDORSE_AGAIN } from './removals.js';
import type { WayOut } from './unvouched.js';

/** At a first ceremony, this many entities without a copy are described in full. */
const MOST_DESCRIBED = 100;
const NAMES_US = 'names us as its registrar, so no upstream can vouch for it';

export interface PublishedEntity extends Pick<EntityHead, 'entityID' | 'digest' | 'registrar'> {
  readonly calledOurs: boolean;
  readonly source?: StatedSource;
  element(): XmlElement;
}

/** What has been decided so far. The evidence that vouches for an entity is added to `vouchedBy`. */
interface Standing {
  readonly steering: string;
  readonly accepted: Acceptances;
  readonly keptOut: KeptOut;
  readonly vouchedBy: Map<string, string>;
  readonly objections: ReadonlyMap<string, Objection>;
}

/** Holds one entity at a time against the evidence, and says why that does not vouch for it. */
export class Objector {
  /** The pairs of a copy and an entity that need not be compared again. */
  readonly agreed: string[] = [];
  readonly #context: VouchingContext;
  readonly #standing: Standing;
  readonly #agreedBefore: ReadonlySet<string>;

  constructor(context: VouchingContext, standing: Standing) {
    const memory = context.previous?.memory.evidence;
    this.#context = context;
    this.#standing = standing;
    // Version 2 also noted agreements that held only while a key was compromised.
    this.#agreedBefore = new Set(
      memory?.ofVersion2 && memory.withdrawn?.length ? [] : memory?.agreed,
    );
  }

  objectionTo(entity: PublishedEntity): Objection | undefined {
    return entity.calledOurs ? this.#objectionToOurs(entity) : this.#objectionToImport(entity);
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
      const isShown = objection && !this.#standing.accepted.has(entityID, objection);
      if (isShown || !this.#standing.keptOut.isUndone(entity, summary, endorsement))
        return objection;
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
    const describe = !previous && this.#standing.objections.size < MOST_DESCRIBED;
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
        this.#standing.vouchedBy.set(entity.entityID, evidence.name);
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
      [this.#standing.steering, evidence.kind, name, copy.hash, entity.digest].join(' '),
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
    this.agreed.push(agreement);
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

export function describeVersions({ software }: Provenance): string {
  return `The request was built by ${software ? `fedsign ${field(software)}` : 'an older fedsign'}, this is fedsign ${BUILD_VERSION}`;
}
