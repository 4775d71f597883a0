import { Refusal, type RefusalCode } from '../base/errors.js';
import { sha256 } from '../base/hash.js';
import { parseTime } from '../base/time.js';
import { Canonicaliser, type CanonicalMethod, respelt } from '../xml/canonical.js';
import { NS } from '../xml/namespaces.js';
import { inEntity, type XmlEvent } from '../xml/parser.js';
import { requireMetadata } from '../xml/root.js';
import { attributeOf, childNamed, isElement, isNamed, type XmlElement } from '../xml/tree.js';
import { Digest } from './digest.js';
import { AMPERSAND, type Fault, Inspector } from './inspector.js';
import { readSignature, type SignatureClaim } from './structure.js';
import { unusableContentIn } from './unusable-signature.js';

/** Comments and instructions before the signature are held until it says how to digest them. */
const MOST_HELD = 1024 * 1024;

/** The creationInstant of the PublicationInfo in an element, if that is an md:Extensions. */
export function creationInstantIn(element: XmlElement | undefined): string | undefined {
  if (!element || !isNamed(element, NS.md, 'Extensions')) return undefined;
  const instant = attributeOf(childNamed(element, NS.mdrpi, 'PublicationInfo'), 'creationInstant');
  return parseTime(instant ?? '')
    ?.toISOString()
    .replace('.000', '');
}

/** Whether a validUntil, as written, is now or earlier. One that is no time has not passed. */
export function hasPassed(validUntil: string | undefined, now: Date): boolean {
  const time = validUntil === undefined ? undefined : parseTime(validUntil);
  return time !== undefined && time <= now;
}

/**
 * A lone entity arrives whole; it is taken apart so that its children can be treated as a group's
 * are.
 */
export function opened(event: XmlEvent): XmlEvent[] {
  const { kind, node, depth } = event;
  if (kind !== 'node' || depth > 0 || !isElement(node)) return [event];
  return [
    { kind: 'open', node, depth, source: '' },
    ...node.children.map(
      (child): XmlEvent => ({ kind: 'node', node: child, depth: 1, source: '' }),
    ),
    { kind: 'close', node, depth, source: '' },
  ];
}

/**
 * All that verification needs of an entity that it has checked once, to check it again without
 * parsing it.
 */
export interface DigestedEntity {
  readonly canonical: Buffer;
  /** The values of its ID attributes, none of which may be the root's. */
  readonly ids: readonly string[];
  readonly validUntil: string | undefined;
}

/** Finds the root's one signature, and digests everything else as that signature prescribes. */
export class SignedDocument {
  readonly #name: string;
  readonly #now: Date;
  #root: XmlElement | undefined;
  readonly #inspector = new Inspector();
  #held: XmlEvent[] | undefined = [];
  #heldLength = 0;
  #signed:
    | {
        signature: XmlElement;
        claim: SignatureClaim;
        form: Canonicaliser;
        hash: Digest;
        rootSeen: boolean;
      }
    | undefined;
  /** For each open group, whether it or a group around it has expired. */
  readonly #expired: boolean[] = [];
  /** The context in each open group, once the signature has been read. */
  readonly #contexts: string[] = [];
  #scratch = Buffer.alloc(0);
  /** The first element that libxml2 would digest differently, and that is not skipped. */
  #disputed: XmlElement | undefined;
  /**
   * Is set by a caller that takes the entities out, so that no consumer meets the document itself.
   * With `skipOverLimit`, an entity of a group that has a fault is left to the caller to skip.
   */
  takenApart: { readonly skipOverLimit?: boolean } | undefined;
  /** The last event, if that was a sound, whole entity in a group. It lasts only until the next. */
  lastEntity: DigestedEntity | undefined;
  /** What is wrong with the last event, if that was an entity to skip. */
  lastFault: string | undefined;
  entities = 0;
  expiredEntities = 0;
  createdAt: string | undefined;

  constructor(name: string, now: Date) {
    this.#name = name;
    this.#now = now;
  }

  /**
   * A hash of all that decides the canonical form of an entity at this point, apart from its own
   * text: the method, and how each open group declares and uses namespaces.
   */
  get context(): string | undefined {
    return this.#contexts.at(-1);
  }

  /**
   * Takes the white space before an entity that was `lastEntity` in the same `context`, and that
   * entity.
   */
  acceptAgain(space: string, { canonical, ids, validUntil }: DigestedEntity): void {
    if (!this.#signed || !this.#root) throw new Error('an entity came before the signature');
    if (ids.some((id) => this.#inspector.isRootId(id)))
      throw new Error("a remembered entity has the root's ID, and must be parsed");
    this.#countEntity(this.#hasExpired(validUntil, this.#contexts.length));
    this.#signed.hash.update(space);
    this.#signed.hash.update(canonical);
  }

  /** Returns the signature's claim when the event is the signature. */
  accept(event: XmlEvent): SignatureClaim | undefined {
    const { kind, node, depth, skipped } = event;
    this.lastEntity = this.lastFault = undefined;
    if (kind !== 'close' && isElement(node)) {
      if (!skipped || node === skipped) this.#count(node, depth);
      const ids = this.#inspect(event, node);
      if (depth === 1 && isNamed(node, NS.ds, 'Signature')) return this.#begin(node);
      if (depth > 0) this.#held = undefined;
      if (this.#signed && kind === 'node' && isNamed(node, NS.md, 'EntityDescriptor')) {
        const { form } = this.#signed;
        const isCanonical = event.canonicalSyntax && form.keepsStartTags(node);
        const text = isCanonical ? event.source : form.node(node);
        const canonical = this.#encoded(text);
        const disputed = this.#ifDisputed(text, node);
        this.#signed.hash.update(canonical, disputed);
        if (disputed && this.#maySkip(node)) this.lastFault ??= AMPERSAND;
        if (!disputed && !this.lastFault)
          this.lastEntity = { canonical, ids, validUntil: attributeOf(node, 'validUntil') };
        return undefined;
      }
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
      throw new Refusal(
        'unsigned',
        `${this.#name} has no signature on its root element. Fetch the signed edition.`,
      );
    }
    const { signature, claim, hash } = this.#signed;
    const writer = hash.writerOf(claim.digest);
    if (!writer) {
      throw new Refusal(
        'digest-mismatch',
        `${this.#name} was changed after it was signed. Fetch it again.`,
      );
    }
    if (writer === 'libxml2' && this.#disputed)
      this.#refuse('not-well-formed', this.#disputed, AMPERSAND, this.#disputed);
    const unusable = this.takenApart ? undefined : unusableContentIn(signature, claim);
    if (unusable)
      this.#refuse(
        'content-in-signature',
        signature,
        `the signature holds ${unusable}, which nothing signs and consumers refuse`,
      );
    return { root: this.#root, digest: claim.digest.toString('hex') };
  }

  #maySkip(member: XmlElement): boolean {
    const inGroup = this.#root && isNamed(this.#root, NS.md, 'EntitiesDescriptor');
    const isEntity = isNamed(member, NS.md, 'EntityDescriptor');
    return Boolean(this.takenApart?.skipOverLimit && inGroup && isEntity);
  }

  /** A part of a member's canonical form again, if libxml2 would write it differently. */
  #ifDisputed(canonical: string, member: XmlElement): string | undefined {
    if (!this.#inspector.sawAmpersand || respelt(canonical, '') === canonical) return undefined;
    if (!this.#maySkip(member)) this.#disputed ??= member;
    return canonical;
  }

  #count(element: XmlElement, depth: number): void {
    const expired = this.#hasExpired(attributeOf(element, 'validUntil'), depth);
    this.#expired[depth] = expired;
    if (isNamed(element, NS.md, 'EntityDescriptor')) this.#countEntity(expired);
  }

  #countEntity(expired: boolean): void {
    this.entities++;
    if (expired) this.expiredEntities++;
  }

  #hasExpired(validUntil: string | undefined, depth: number): boolean {
    return this.#expired[depth - 1] || hasPassed(validUntil, this.#now);
  }

  /** Returns the IDs in an element below the root. */
  #inspect({ depth, skipped }: XmlEvent, element: XmlElement): string[] {
    if (depth === 0) {
      requireMetadata(element, this.#name);
      this.#root = element;
    } else if (depth === 1) this.createdAt ??= creationInstantIn(element);
    const { ids, fault } =
      depth === 0 ? this.#inspector.inspectRoot(element) : this.#inspector.inspect(element);
    if (fault && !skipped) this.#skipOrRefuse(element, fault);
    return ids;
  }

  /** The digest is of the root whatever an entity holds, so a fault in one puts no other in doubt. */
  #skipOrRefuse(member: XmlElement, { code, element, problem }: Fault): void {
    if (this.#maySkip(member)) this.lastFault = problem;
    else this.#refuse(code, element, problem, member);
  }

  #refuse(code: RefusalCode, { line }: XmlElement, problem: string, member?: XmlElement): never {
    const where = inEntity(attributeOf(member, 'entityID') ?? attributeOf(this.#root, 'entityID'));
    const message = `${this.#name}:${line}: ${problem}${where}. Do not use the document; tell its publisher.`;
    throw new Refusal(code, message, { line });
  }

  #begin(signature: XmlElement): SignatureClaim {
    if (this.#signed)
      this.#refuse('multiple-signatures', signature, 'the root has a second signature');
    if (!this.#held || !this.#root)
      this.#refuse('signature-misplaced', signature, 'the signature is not first in the root');
    const claim = readSignature(signature, this.#root, this.#name);
    if (!this.takenApart) this.#inspector.reserveIdsOf(signature);
    this.#signed = {
      signature,
      claim,
      form: new Canonicaliser(claim.canonicalMethod),
      hash: new Digest(claim.digestHash),
      rootSeen: false,
    };
    for (const event of this.#held) this.#digest(event);
    this.#held = undefined;
    return claim;
  }

  #digest({ kind, node, depth, skipped }: XmlEvent): void {
    if (!this.#signed) return;
    const { claim, form, hash, rootSeen } = this.#signed;
    if (kind !== 'node') {
      const tag = kind === 'open' ? form.open(node) : form.close(node);
      hash.update(tag, this.#ifDisputed(tag, skipped ?? node));
      this.#signed.rootSeen = true;
      if (skipped) return;
      if (kind === 'close') this.#contexts.pop();
      else this.#contexts.push(contextIn(node, this.context, claim.canonicalMethod));
    } else if (depth > 0) {
      const text = form.node(node);
      hash.update(text, isElement(node) ? this.#ifDisputed(text, node) : undefined);
    } else if (claim.wholeDocument && typeof node !== 'string' && node.kind === 'instruction') {
      hash.update(rootSeen ? `\n${form.node(node)}` : `${form.node(node)}\n`);
    }
  }

  #encoded(text: string): Buffer {
    if (this.#scratch.length < 3 * text.length) this.#scratch = Buffer.allocUnsafe(4 * text.length);
    return this.#scratch.subarray(0, this.#scratch.write(text));
  }
}

function contextIn(group: XmlElement, outer: string | undefined, method: CanonicalMethod): string {
  const { inclusive, comments } = method;
  const used = [group, ...group.attributes.filter(({ prefix }) => prefix)].map(
    ({ prefix }) => prefix,
  );
  const around = outer ?? [inclusive === 'all' || [...inclusive], comments];
  return sha256(JSON.stringify([around, [...(group.declared ?? [])], used]));
}
