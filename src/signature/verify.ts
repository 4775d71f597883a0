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
import { type Chunks, readXml } from '../xml/reader.js';
import { attributeOf, type XmlElement } from '../xml/tree.js';
import { opened, SignedDocument } from './signed-document.js';
import { type Allowance, findSigner, weakness } from './signer-check.js';

export interface VerifyPolicy {
  readonly trust: Trust;
  readonly allow?: readonly Allowance[];
  /** The furthest that `validUntil` may lie in the future, such as P28D. */
  readonly maxValidity?: string;
  readonly clock?: Clock;
}

declare const verified: unique symbol;

/** Only `verifyDocument` makes one. */
export interface VerifiedDocument {
  readonly [verified]: true;
  readonly keyFingerprint: string;
  /** The signed digest, in hexadecimal: equal for two documents exactly when their signed content is. */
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
 * Verifies signed metadata in one pass. `onEvent` sees the document as it is read, before anything is known about
 * it: what it collects must stay unused until this function has returned.
 *
 * @example
 * const { entities } = await verifyDocument(chunksOf(path), path, { trust: pinnedCertificates(['federation.pem']) });
 */
export async function verifyDocument(
  chunks: Chunks,
  name: string,
  policy: VerifyPolicy,
  onEvent?: (event: XmlEvent) => void,
): Promise<VerifiedDocument> {
  const now = (policy.clock ?? systemClock)();
  const allow = policy.allow ?? [];
  const document = new SignedDocument(name, now);
  let keyFingerprint = '';
  for await (const whole of readXml(chunks, { name, strict: true })) {
    for (const event of opened(whole)) {
      const claim = document.accept(event);
      if (!claim) continue;
      keyFingerprint = findSigner(
        claim,
        await policy.trust.keysFor(claim.certificates, now),
        allow,
        name,
      ).fingerprint;
    }
    onEvent?.(whole);
  }
  const { root, digest } = document.checkDigest();
  const validUntil = checkValidity(root, now, policy, name);
  return {
    keyFingerprint,
    digest,
    name: attributeOf(root, 'Name') ?? attributeOf(root, 'entityID'),
    validUntil,
    createdAt: document.createdAt,
    entities: document.entities,
    expiredEntities: document.expiredEntities,
  } as VerifiedDocument;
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
  if (left <= 0) {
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
