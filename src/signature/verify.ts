import { createHash, type Hash } from 'node:crypto';
import { Refusal } from '../base/errors.js';
import { type Clock, describeDuration, formatTime, lengthOf, parseTime, systemClock } from '../base/time.js';
import type { Trust } from '../trust/trust.js';
import { Canonicaliser } from '../xml/canonical.js';
import { NS } from '../xml/namespaces.js';
import type { XmlEvent } from '../xml/parser.js';
import { type Chunks, readXml } from '../xml/reader.js';
import { requireMetadata } from '../xml/root.js';
import { attributeOf, childNamed, isElement, isNamed, walk, type XmlElement } from '../xml/tree.js';
import { type Allowance, findSigner, weakness } from './signer-check.js';
import { readSignature, type SignatureClaim } from './structure.js';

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
  readonly entities: number;
}

/** Comments and instructions before the signature are held until it says how to digest them. */
const MOST_HELD = 1024 * 1024;

/**
 * Verifies signed metadata in one pass. `onEvent` sees the document as it is read, before anything is known about
 * it: what it collects must stay unused until this function has returned.
 */
export async function verifyDocument(
  chunks: Chunks,
  name: string,
  policy: VerifyPolicy,
  onEvent?: (event: XmlEvent) => void,
): Promise<VerifiedDocument> {
  const now = (policy.clock ?? systemClock)();
  const allow = policy.allow ?? [];
  const document = new SignedDocument(name);
  let keyFingerprint = '';
  for await (const whole of readXml(chunks, { name, strict: true })) {
    for (const event of opened(whole)) {
      const claim = document.accept(event);
      if (!claim) continue;
      keyFingerprint = findSigner(claim, await policy.trust.keysFor(claim.certificates, now), allow, name).fingerprint;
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
  } as VerifiedDocument;
}

/** The creationInstant of the PublicationInfo in an element, if that is an md:Extensions. */
export function creationInstantIn(element: XmlElement | undefined): string | undefined {
  if (!element || !isNamed(element, NS.md, 'Extensions')) return undefined;
  const instant = attributeOf(childNamed(element, NS.mdrpi, 'PublicationInfo'), 'creationInstant');
  return parseTime(instant ?? '')
    ?.toISOString()
    .replace('.000', '');
}

/** A lone entity arrives whole; it is taken apart so that its children can be treated as a group's are. */
function opened(event: XmlEvent): XmlEvent[] {
  const { kind, node, depth } = event;
  if (kind !== 'node' || depth > 0 || !isElement(node)) return [event];
  return [
    { kind: 'open', node, depth, source: '' },
    ...node.children.map((child): XmlEvent => ({ kind: 'node', node: child, depth: 1, source: '' })),
    { kind: 'close', node, depth, source: '' },
  ];
}

/** Finds the root's one signature, and digests everything else as that signature prescribes. */
class SignedDocument {
  readonly #name: string;
  #root: XmlElement | undefined;
  #rootId: string | undefined;
  #held: XmlEvent[] | undefined = [];
  #heldLength = 0;
  #signed: { claim: SignatureClaim; form: Canonicaliser; hash: Hash; rootSeen: boolean } | undefined;
  entities = 0;
  createdAt: string | undefined;

  constructor(name: string) {
    this.#name = name;
  }

  /** Returns the signature's claim when the event is the signature. */
  accept(event: XmlEvent): SignatureClaim | undefined {
    const { kind, node, depth } = event;
    if (kind !== 'close' && isElement(node)) {
      this.#inspect(node, depth);
      if (depth === 1 && isNamed(node, NS.ds, 'Signature')) return this.#begin(node);
      if (depth > 0) this.#held = undefined;
    }
    if (this.#signed) this.#digest(event);
    else if (this.#held) {
      this.#held.push(event);
      this.#heldLength += event.source.length;
      if (this.#heldLength > MOST_HELD) this.#held = undefined;
    }
    return undefined;
  }

  checkDigest(): { root: XmlElement; digest: string } {
    if (!this.#signed || !this.#root) {
      throw new Refusal('unsigned', `${this.#name} has no signature on its root element. Fetch the signed edition.`);
    }
    const digest = this.#signed.hash.digest();
    if (!digest.equals(this.#signed.claim.digest)) {
      throw new Refusal('digest-mismatch', `${this.#name} was changed after it was signed. Fetch it again.`);
    }
    return { root: this.#root, digest: digest.toString('hex') };
  }

  #inspect(element: XmlElement, depth: number): void {
    if (isNamed(element, NS.md, 'EntityDescriptor')) this.entities++;
    if (depth === 0) {
      requireMetadata(element, this.#name);
      this.#root = element;
      this.#rootId = attributeOf(element, 'ID');
      return;
    }
    if (depth === 1) this.createdAt ??= creationInstantIn(element);
    walk(element, ({ attributes, line }) => {
      for (const { local, value } of attributes) {
        if (local.length !== 2 || local.toLowerCase() !== 'id' || value.trim() !== this.#rootId) continue;
        const risk = 'so a consumer could check one element and use another. Do not use the document';
        throw new Refusal('repeated-id', `${this.#name}:${line}: the root's ID is used again, ${risk}.`, { line });
      }
    });
  }

  #begin(signature: XmlElement): SignatureClaim {
    const where = `${this.#name}:${signature.line}`;
    if (this.#signed)
      throw new Refusal('multiple-signatures', `${where}: the root has a second signature. Do not use the document.`);
    if (!this.#held || !this.#root) {
      throw new Refusal(
        'signature-misplaced',
        `${where}: the signature must come first in the root. Tell its publisher.`,
      );
    }
    const claim = readSignature(signature, this.#root, this.#name);
    this.#signed = {
      claim,
      form: new Canonicaliser(claim.canonicalMethod),
      hash: createHash(claim.digestHash),
      rootSeen: false,
    };
    for (const event of this.#held) this.#digest(event);
    this.#held = undefined;
    return claim;
  }

  #digest({ kind, node, depth }: XmlEvent): void {
    if (!this.#signed) return;
    const { claim, form, hash, rootSeen } = this.#signed;
    if (kind !== 'node') {
      hash.update(kind === 'open' ? form.open(node) : form.close(node));
      this.#signed.rootSeen = true;
    } else if (depth > 0) hash.update(form.node(node));
    else if (claim.wholeDocument && typeof node !== 'string' && node.kind === 'instruction') {
      hash.update(rootSeen ? `\n${form.node(node)}` : `${form.node(node)}\n`);
    }
  }
}

function checkValidity(root: XmlElement, now: Date, policy: VerifyPolicy, name: string): string | undefined {
  const written = attributeOf(root, 'validUntil');
  if (written === undefined) {
    if (policy.allow?.includes('no-expiry')) return undefined;
    throw weakness('no-expiry', `${name} has no validUntil, so an old copy could be replayed for ever`);
  }
  const validUntil = parseTime(written);
  if (!validUntil)
    throw new Refusal('bad-time', `${name} has validUntil="${written}", which is no time. Tell its publisher.`);
  const left = validUntil.getTime() - now.getTime();
  if (left <= 0) {
    const advice = `Fetch a fresh copy, or check this machine's clock (${formatTime(now)})`;
    throw new Refusal('expired', `${name} expired at ${formatTime(validUntil)}. ${advice}.`);
  }
  if (policy.maxValidity && left > lengthOf(policy.maxValidity)) {
    const problem = `is valid for another ${describeDuration(left)}, longer than the ${policy.maxValidity} allowed`;
    throw new Refusal('validity-too-long', `${name} ${problem}. Ask its publisher why before you raise the bound.`);
  }
  return formatTime(validUntil);
}
