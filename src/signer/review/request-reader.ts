import { createHash } from 'node:crypto';
import { join } from 'node:path';
import type { Proposal } from '../../core/assessment.js';
import type { Lent } from '../../core/base/files.js';
import { sha256 } from '../../core/base/hash.js';
import type { Observer } from '../../core/base/observer.js';
import { byCodePoint, counted, detached } from '../../core/base/text.js';
import type { NextEntity } from '../../core/comparison/comparison.js';
import { stripperOf } from '../../core/edits/strip.js';
import type { Edition } from '../../core/entities/documents.js';
import {
  afterStartTag,
  aggregateRoot,
  entityRoot,
  GROUP_END,
} from '../../core/entities/documents.js';
import { entityIdOf } from '../../core/entities/entity.js';
import { KEY_ELEMENTS } from '../../core/entities/entity-keys.js';
import { field } from '../../core/entities/places.js';
import { isPlainlyCanonical } from '../../core/entities/published-form.js';
import type { EntitySummary } from '../../core/entities/summary.js';
import { summarise } from '../../core/entities/summary.js';
import type { EntitySet } from '../../core/entity-set.js';
import { piecesOfAggregate, unaccounted } from '../../core/formats/aggregate-file.js';
import type { Provenance, StatedSource } from '../../core/formats/provenance.js';
import { sourcesByEntity } from '../../core/formats/provenance.js';
import type { Manifest, Request } from '../../core/formats/request.js';
import { signingCertificatesOf } from '../../core/formats/request.js';
import type { RequestedAggregate, TreeFolder } from '../../core/formats/requested-documents.js';
import { documentExpiry, treeFoldersOf } from '../../core/formats/requested-documents.js';
import type { Reference } from '../../core/signature/make.js';
import type { SignedTexts } from '../state/last-signed-entities.js';
import type { AccountedEntity } from './entity-reader.js';
import { EntityReader } from './entity-reader.js';

const MOST_KEYS = 1000;

/** What there is to sign, computed from the very bytes that were reviewed. */
export interface Digests {
  /** By the aggregate's name. Its copy under next/ differs only in its signature. */
  readonly aggregates: ReadonlyMap<string, Reference>;
  /** By the path of the MDQ tree: the documents that are not carried over, in their aggregate's order. */
  readonly trees: ReadonlyMap<string, readonly Reference[]>;
}

/** Reads each aggregate of a request once. The same pass feeds the assessment and the digests. */
export class RequestReader implements Proposal {
  readonly manifest: Manifest;
  readonly signingKeys: readonly string[];
  readonly entities = this.#read();
  readonly members = new Map<string, readonly string[]>();
  /** Whole once the last entity has been read. */
  readonly digests = {
    aggregates: new Map<string, Reference>(),
    trees: new Map<string, Reference[]>(),
  };
  readonly #request: Request;
  readonly #sources: ReadonlyMap<string, StatedSource>;
  readonly #texts: SignedTexts;
  readonly #observer: Observer | undefined;
  readonly #parser = new EntityReader();
  /** By SHA-256, the entityID of each text that this signer has accounted for, today or last time. */
  readonly #accounted: Map<string, string>;
  /** The SHA-256 of each entity met so far, in any aggregate. */
  readonly #met = new Map<string, string>();

  constructor(
    request: Request,
    provenance: Provenance,
    previous: EntitySet | undefined,
    texts: SignedTexts,
    observer?: Observer,
  ) {
    this.manifest = request.manifest;
    this.signingKeys = signingCertificatesOf(request.manifest).map(({ key }) => key.fingerprint);
    this.#request = request;
    this.#sources = sourcesByEntity(provenance);
    this.#accounted = new Map(previous?.heads().map(({ digest, entityID }) => [digest, entityID]));
    this.#texts = texts;
    this.#observer = observer;
  }

  *#read(): Generator<NextEntity> {
    const trees = treeFoldersOf(this.manifest).map((tree) => ({ ...tree, documents: [] }));
    for (const { path, documents } of trees) this.digests.trees.set(path, documents);
    for (const aggregate of this.manifest.aggregates) {
      this.#observer?.progress?.(`Reviewing ${aggregate.name}.xml`);
      yield* this.#readAggregate(
        aggregate,
        trees.filter((tree) => tree.aggregate === aggregate),
      );
    }
  }

  *#readAggregate(
    aggregate: RequestedAggregate,
    trees: readonly (TreeFolder & { readonly documents: Reference[] })[],
  ): Generator<NextEntity> {
    const { id, canonicalStart, extensions } = aggregateRoot(this.manifest, aggregate);
    const file = join(this.#request.folder, `${aggregate.name}.xml`);
    const strip = stripperOf(aggregate.strip);
    const hash = createHash('sha256').update(canonicalStart).update(extensions);
    const members: string[] = [];
    for (const piece of piecesOfAggregate(this.#request, aggregate)) {
      const position = members.length;
      const { entityID, canonical } = yield* this.#accountFor(
        piece,
        `${file}: entity ${position + 1}`,
      );
      requireInOrder(members.at(-1), entityID, file);
      members.push(entityID);
      const signed = strip(piece) ?? { text: piece, canonical };
      hash.update(signed.canonical).update('\n');
      for (const tree of trees)
        if (!tree.isCarried(position)) tree.documents.push(documentOf(this.manifest, tree, signed));
    }
    this.members.set(aggregate.name, members);
    for (const { name, next } of trees) if (!next) this.members.set(name, members);
    this.digests.aggregates.set(aggregate.name, {
      id,
      digest: hash.update(GROUP_END).digest('hex'),
    });
  }

  /** Refuses a piece that is not exactly one entity in the published form, and yields one that is met for the first time. */
  *#accountFor(
    piece: Lent,
    where: string,
  ): Generator<NextEntity, { entityID: string; canonical: Lent }> {
    const digest = sha256(piece);
    let parsed: AccountedEntity | undefined;
    const parse = (): AccountedEntity => (parsed ??= this.#parser.read(piece, where));
    const entityID = this.#accounted.get(digest) ?? detached(entityIdOf(parse().element));
    const met = this.#met.get(entityID);
    if (met === undefined) {
      this.#accounted.set(digest, entityID);
      this.#met.set(entityID, digest);
      const source = this.#sources.get(entityID);
      yield {
        entityID,
        digest,
        source: source?.name,
        fromRegistry: source && source.kind === 'registry',
        summary: () => requireReadableKeys(summarise(parse().element, digest), where),
        element: () => parse().element,
      };
      this.#texts.keep(digest, piece);
    } else if (met !== digest)
      throw unaccounted(where, `repeats the entityID ${entityID} with other content`);
    return {
      entityID,
      canonical: !parsed && isPlainlyCanonical(piece) ? piece : parse().canonical,
    };
  }
}

function requireInOrder(before: string | undefined, entityID: string, file: string): void {
  if (before === undefined || byCodePoint(before, entityID) < 0) return;
  throw unaccounted(
    file,
    before === entityID
      ? `repeats the entityID ${entityID}`
      : `has ${entityID} out of order, or twice`,
  );
}

function documentOf(
  edition: Edition,
  tree: TreeFolder,
  entity: { readonly text: Buffer | string; readonly canonical: Buffer | string },
): Reference {
  const text = entity.text.toString();
  const canonical = entity.canonical === entity.text ? text : entity.canonical.toString();
  const { id, canonicalStart } = entityRoot(text, edition.cacheDuration, (entityID) =>
    documentExpiry(edition, tree, entityID),
  );
  return { id, digest: sha256(canonicalStart + afterStartTag(canonical)) };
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
