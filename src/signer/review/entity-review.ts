import { sha256 } from '../../core/base/hash.js';
import { counted, detached } from '../../core/base/text.js';
import type { Comparison } from '../../core/comparison/comparison.js';
import { entityIdOf } from '../../core/entities/entity.js';
import { KEY_ELEMENTS } from '../../core/entities/entity-keys.js';
import { field } from '../../core/entities/places.js';
import { isPlainlyCanonical } from '../../core/entities/published-form.js';
import { type EntitySummary, summarise } from '../../core/entities/summary.js';
import type { Vouching } from '../../core/evidence/vouching.js';
import type { EntityIndex } from '../../core/formats/entity-index.js';
import type { StatedSource } from '../../core/formats/provenance.js';
import { unaccounted } from '../../core/formats/unsigned-aggregate.js';
import type { XmlElement } from '../../core/xml/tree.js';
import type { SignedTexts } from '../state/last-signed-entities.js';
import type { Reviewer } from './digests.js';
import { type AccountedEntity, EntityReader } from './entity-reader.js';

const MOST_KEYS = 1000;

export interface EntityReviewParts {
  readonly comparison: Comparison;
  readonly previous: EntityIndex | undefined;
  readonly texts: SignedTexts;
  readonly vouching: Vouching | undefined;
  /** Where the request says that each entity came from. */
  readonly sources: ReadonlyMap<string, StatedSource>;
}

/** Has each entity of a request compared with the last ceremony and with the evidence, once, however many aggregates hold it. */
export class EntityReview implements Reviewer {
  readonly #parts: EntityReviewParts;
  readonly #reader = new EntityReader();
  /** The entities met so far in any aggregate: entityID by the SHA-256 of its text, and the other way round. */
  readonly #names = new Map<string, string>();
  readonly #digests = new Map<string, string>();

  constructor(parts: EntityReviewParts) {
    this.#parts = parts;
  }

  addEntity(piece: Buffer, where: string): { entityID: string; canonical: Buffer } {
    const digest = sha256(piece);
    let parsed: AccountedEntity | undefined;
    const parse = (): AccountedEntity => (parsed ??= this.#reader.read(piece, where));
    // Bytes that this signer has accounted for, today or last time, need not be parsed again.
    const entityID =
      this.#names.get(digest) ??
      this.#parts.previous?.entityWith(digest) ??
      detached(entityIdOf(parse().element));
    const met = this.#digests.get(entityID);
    if (met === undefined) {
      this.#names.set(digest, entityID);
      this.#digests.set(entityID, digest);
      this.#compare(entityID, digest, () => parse().element, where);
      this.#parts.texts.keep(digest, piece);
    } else if (met !== digest)
      throw unaccounted(where, `repeats the entityID ${entityID} with other content`);
    return {
      entityID,
      canonical: !parsed && isPlainlyCanonical(piece) ? piece : parse().canonical,
    };
  }

  addAggregate(name: string, members: readonly string[]): void {
    this.#parts.comparison.addAggregate(name, members);
  }

  #compare(entityID: string, digest: string, element: () => XmlElement, where: string): void {
    const { comparison, vouching, sources } = this.#parts;
    const source = sources.get(entityID);
    const { own, registrar } = comparison.addEntity({
      entityID,
      digest,
      source: source?.name,
      fromRegistry: source && source.kind === 'registry',
      summary: () => requireReadableKeys(summarise(element(), digest), where),
      element,
    });
    vouching?.check({ entityID, digest, registrar, calledOurs: own, source, element });
  }
}

/** A consumer may find a key in what we cannot read, and it could be one that is compromised. */
function requireReadableKeys(summary: EntitySummary, where: string): EntitySummary {
  const named = `${where} (${field(summary.entityID)})`;
  const unreadable = summary.keys.find((key) => KEY_ELEMENTS.has(key.unreadable ?? ''))?.unreadable;
  if (unreadable) throw unaccounted(named, `holds a key that cannot be read (${unreadable})`);
  const count = new Set(
    summary.keys.flatMap(({ fingerprint, unreadable: hint }) => (hint ? [] : fingerprint)),
  ).size;
  if (count > MOST_KEYS)
    throw unaccounted(named, `holds ${counted(count, 'key')}, more than the limit of 1,000`);
  return summary;
}
