import { Refusal } from '../base/errors.js';
import {
  type Clock,
  describeDuration,
  formatTime,
  lengthOf,
  parseTime,
  systemClock,
} from '../base/time.js';
import type { Trust } from '../trust/trust.js';
import type { XmlEvent } from '../xml/parser.js';
import { type Chunks, XmlReader } from '../xml/reader.js';
import { attributeOf, type XmlElement } from '../xml/tree.js';
import { opened, SignedDocument } from './signed-document.js';
import { type Allowance, findSigner, weakness } from './signer-check.js';

export interface VerifyPolicy {
  readonly trust: Trust;
  readonly allow?: readonly Allowance[];
  /** The furthest that `validUntil` may lie in the future, such as P28D. */
  readonly maxValidity?: string;
  /** How long after its `validUntil` a document still passes. The caller decides whether this one may. */
  readonly grace?: string;
  readonly clock?: Clock;
}

declare const verified: unique symbol;

/** Only a Verification makes one. */
export interface VerifiedDocument {
  readonly [verified]: true;
  readonly keyFingerprint: string;
  /**
   * The signed digest, in hexadecimal: equal for two documents exactly when their signed content
   * is.
   */
  readonly digest: string;
  /** The root's Name, or its entityID. */
  readonly name?: string;
  readonly validUntil?: string;
  /** PublicationInfo's creationInstant. */
  readonly createdAt?: string;
  /** Every entity, expired or not. */
  readonly entities: number;
  /** The entities whose own validUntil, or that of a group around them, has passed. */
  readonly expiredEntities: number;
}

/**
 * Verifies signed metadata in one pass. `onEvent` sees the document as it is read, before anything
 * is known about it: what it collects must stay unused until this function has returned.
 *
 * @example
 * const trust = pinnedCertificates(['federation.pem']);
 * const { entities } = await verifyDocument(chunksOf(path), path, { trust });
 */
export async function verifyDocument(
  chunks: Chunks,
  name: string,
  policy: VerifyPolicy,
  onEvent?: (event: XmlEvent) => void,
): Promise<VerifiedDocument> {
  const verification = new Verification(name, policy, onEvent);
  const reader = new XmlReader({ name, strict: true });
  for await (const chunk of chunks) await verification.accept(reader.write(chunk));
  await verification.accept(reader.end());
  return verification.finish();
}

/** The steps of `verifyDocument`, for a caller that drives the reader itself. */
export class Verification {
  readonly #name: string;
  readonly #policy: VerifyPolicy;
  readonly #onEvent: ((event: XmlEvent) => void) | undefined;
  readonly #now: Date;
  #keyFingerprint: string | undefined;
  readonly document: SignedDocument;

  constructor(name: string, policy: VerifyPolicy, onEvent?: (event: XmlEvent) => void) {
    this.#name = name;
    this.#policy = policy;
    this.#onEvent = onEvent;
    this.#now = (policy.clock ?? systemClock)();
    this.document = new SignedDocument(name, this.#now);
  }

  /** Digests events, and checks the signer as soon as the signature is among them. */
  async accept(events: Iterable<XmlEvent>): Promise<void> {
    const { trust, allow = [] } = this.#policy;
    for (const whole of events) {
      for (const event of opened(whole)) {
        const claim = this.document.accept(event);
        if (!claim) continue;
        const keys = await trust.keysFor(claim.certificates, this.#now);
        this.#keyFingerprint = findSigner(claim, { ...trust, keys }, allow, this.#name).fingerprint;
      }
      this.#onEvent?.(whole);
    }
  }

  finish(): VerifiedDocument {
    const { root, digest } = this.document.checkDigest();
    if (this.#keyFingerprint === undefined) throw new Error('the signer has not been checked');
    const { createdAt, entities, expiredEntities } = this.document;
    return {
      keyFingerprint: this.#keyFingerprint,
      digest,
      name: attributeOf(root, 'Name') ?? attributeOf(root, 'entityID'),
      validUntil: checkValidity(root, this.#now, this.#policy, this.#name),
      createdAt,
      entities,
      expiredEntities,
    } as VerifiedDocument;
  }
}

function checkValidity(
  root: XmlElement,
  now: Date,
  policy: VerifyPolicy,
  name: string,
): string | undefined {
  const written = attributeOf(root, 'validUntil');
  if (written === undefined) {
    if (policy.allow?.includes('no-expiry')) return undefined;
    throw weakness(
      'no-expiry',
      `${name} has no validUntil, so an old copy could be replayed for ever`,
    );
  }
  const validUntil = parseTime(written);
  if (!validUntil)
    throw new Refusal(
      'bad-time',
      `${name} has validUntil="${written.slice(0, 60)}", which is no time. Tell its publisher.`,
    );
  const left = validUntil.getTime() - now.getTime();
  if (left + (policy.grace ? lengthOf(policy.grace) : 0) <= 0) {
    const advice = `Fetch a fresh copy, or check this machine's clock (${formatTime(now)})`;
    throw new Refusal('expired', `${name} expired at ${formatTime(validUntil)}. ${advice}.`);
  }
  if (policy.maxValidity && left > lengthOf(policy.maxValidity)) {
    const problem = `is valid for another ${describeDuration(left)}, longer than the ${policy.maxValidity} allowed`;
    throw new Refusal(
      'validity-too-long',
      `${name} ${problem}. Ask its publisher why before you raise the bound.`,
    );
  }
  return formatTime(validUntil);
}
