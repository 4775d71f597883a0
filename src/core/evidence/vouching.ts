import type { EntitySummary } from '../entities/summary.js';
import { summarise } from '../entities/summary.js';
import type { Members } from '../entity-set.js';
import type { EntityHead } from '../formats/entity-index.js';
import type { EvidenceMemory } from '../formats/memory.js';
import { withdrawnKeys } from '../formats/memory.js';
import type { Provenance } from '../formats/provenance.js';
import type { TrippedGate } from '../gates/gate.js';
import type { Claims } from '../gates/takeover.js';
import { REPAIRS } from '../repairs/repair.js';
import type { XmlElement } from '../xml/tree.js';
import { Acceptances, type Objection } from './acceptances.js';
import type { RequestEvidence, VouchingContext } from './evidence.js';
import { KeptOut } from './kept-out.js';
import { describeVersions, Objector, type PublishedEntity } from './objector.js';
import type { Ordered } from './order.js';
import { putInOrder } from './order.js';
import { removalsOfOurs } from './removals.js';
import { compareSettings, type StatedSettings } from './stated-settings.js';
import { gatesFor, type Unvouched } from './unvouched.js';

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
  readonly #objector: Objector;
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
    this.#objector = new Objector(this.#context, {
      steering: this.#settings.steering,
      accepted: this.#accepted,
      keptOut: this.#keptOut,
      vouchedBy: this.#vouchedBy,
      objections: this.#objections,
    });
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
    this.#settle(entityID, this.#objector.objectionTo(entity), entity);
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
        agreed: this.#objector.agreed,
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
