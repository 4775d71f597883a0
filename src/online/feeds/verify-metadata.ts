import { Refusal, UsageError } from '../../core/base/errors.js';
import { detached } from '../../core/base/text.js';
import { type Clock, formatTime, parseTime, systemClock } from '../../core/base/time.js';
import { EntityFinder, type FoundEntity, type Inherited } from '../../core/entities/entities.js';
import { entityIdOf } from '../../core/entities/entity.js';
import type { TrustSettings } from '../../core/formats/configuration-types.js';
import { policyFrom } from '../../core/formats/trust-policy.js';
import { type VerifiedDocument, verifyDocument } from '../../core/signature/verify.js';
import { canonicalForm, INCLUSIVE } from '../../core/xml/canonical.js';
import { NS } from '../../core/xml/namespaces.js';
import { parseElement } from '../../core/xml/parser.js';
import { decompressed } from '../../core/xml/reader.js';
import { attributeOf, isNamed } from '../../core/xml/tree.js';

export type { Clock, Inherited, TrustSettings, VerifiedDocument };

/** A document's bytes, plain or gzipped: all at once, or as a stream of Node's or of the web's. */
export type MetadataInput = Uint8Array | Iterable<Uint8Array> | AsyncIterable<Uint8Array>;

export interface VerifyMetadataOptions extends TrustSettings {
  /** What to call the document in errors, such as its URL. */
  readonly name?: string;
  /**
   * The most that the document may come to, decompressed, since it is held in memory. 512 MiB by
   * default.
   */
  readonly maxBytes?: number;
  readonly clock?: Clock;
}

export interface VerifiedEntity {
  readonly entityID: string;
  /**
   * The md:EntityDescriptor as a document of its own, in canonical form. It has no comments, which
   * nothing signs, and it is worked out each time that it is read.
   */
  readonly xml: string;
  /** The earliest validUntil of the entity, the groups around it and the root. */
  readonly validUntil: string | undefined;
  /** Whether that time has passed. An expired entity must not be relied on. */
  readonly expired: boolean;
  /** What the groups around it say about it. */
  readonly inherited: Inherited;
}

export interface VerifiedMetadata {
  readonly document: VerifiedDocument;
  /** In the order of the document, the expired ones included. */
  readonly entities: readonly VerifiedEntity[];
}

const DEFAULT_MAX_BYTES = 512 * 1024 * 1024;

/**
 * Verifies signed metadata as a relying party should, and returns the very entities that were
 * verified. None is handed out unless the whole document passes.
 *
 * @throws {Refusal} If the document is not well-formed, too large, not signed by a trusted key,
 * changed or expired.
 * @throws {UsageError} If the input is not bytes, a certificate is missing, or the settings are
 * wrong.
 * @example
 * const stream = createReadStream('all.xml');
 * const { entities } = await verifyMetadata(stream, { trust: ['federation.pem'] });
 * const live = entities.filter((entity) => !entity.expired);
 */
export async function verifyMetadata(
  input: MetadataInput,
  options: VerifyMetadataOptions,
): Promise<VerifiedMetadata> {
  const { name = 'metadata', maxBytes = DEFAULT_MAX_BYTES, clock = systemClock } = options;
  if (!(maxBytes > 0)) throw new UsageError('usage', 'maxBytes must be a number above zero.');
  const now = clock();
  // A stream that fails to open while the certificates are read would otherwise end the process.
  (input as Partial<NodeJS.EventEmitter> | undefined)?.on?.('error', () => {});
  const policy = await policyFrom(options, () => now);
  const finder = new EntityFinder(name);
  const entities: VerifiedEntity[] = [];
  const chunks = atMost(maxBytes, decompressed(buffersOf(input), name), name);
  const document = await verifyDocument(chunks, name, policy, (event) => {
    const found = finder.accept(event);
    if (found) entities.push(describe(found, finder.validUntil, event.depth === 0, now));
  });
  return { document, entities };
}

function describe(
  { element, source, inherited }: FoundEntity,
  rootValidUntil: string | undefined,
  isRoot: boolean,
  now: Date,
): VerifiedEntity {
  const written = [attributeOf(element, 'validUntil'), ...inherited.validUntil, rootValidUntil];
  const times = written.flatMap((text) => parseTime(text ?? '')?.getTime() ?? []);
  const bytes = Buffer.from(source);
  const scope = element.declared ? element.scope.parent : element.scope;
  const entityID = detached(entityIdOf(element));
  return {
    entityID,
    get xml() {
      const entity = parseElement(bytes.toString(), { name: entityID, scope });
      // The root's signature is the one part of a lone entity that it does not cover.
      if (isRoot)
        entity.children = entity.children.filter((node) => !isNamed(node, NS.ds, 'Signature'));
      return canonicalForm(entity, INCLUSIVE);
    },
    validUntil: times.length > 0 ? formatTime(Math.min(...times)) : undefined,
    expired: times.some((time) => time <= now.getTime()),
    inherited,
  };
}

async function* buffersOf(input: MetadataInput): AsyncGenerator<Buffer> {
  const isStream = Symbol.asyncIterator in Object(input) || Symbol.iterator in Object(input);
  for await (const chunk of input instanceof Uint8Array || !isStream ? [input] : input) {
    if (!(chunk instanceof Uint8Array)) {
      const advice = 'Read the file or stream without an encoding, or give verifyFile its path';
      throw new UsageError('usage', `verifyMetadata takes bytes or a stream of bytes. ${advice}.`);
    }
    // A copy, since the caller may fill the same buffer again.
    yield Buffer.from(chunk);
  }
}

async function* atMost(
  maxBytes: number,
  chunks: AsyncIterable<Buffer>,
  name: string,
): AsyncGenerator<Buffer> {
  let size = 0;
  for await (const chunk of chunks) {
    size += chunk.length;
    if (size > maxBytes) {
      const message = `${name} is larger than ${maxBytes} bytes. If it is the right document, raise maxBytes.`;
      throw new Refusal('document-too-large', message);
    }
    yield chunk;
  }
}
