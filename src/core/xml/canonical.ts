import { byCodePoint, detached } from '../base/text.js';
import { LIMITS } from './limits.js';
import { inScope } from './namespaces.js';
import { isElement, nameOf, type XmlAttribute, type XmlElement, type XmlNode } from './tree.js';

export interface CanonicalMethod {
  /**
   * The prefixes that are written where they are declared, used or not ('' is the default
   * namespace). 'all' is Canonical XML 1.0; a set is Exclusive XML Canonicalization with that
   * InclusiveNamespaces PrefixList.
   */
  readonly inclusive: 'all' | ReadonlySet<string>;
  readonly comments: boolean;
}

export const EXCLUSIVE: CanonicalMethod = { inclusive: new Set(), comments: false };
export const INCLUSIVE: CanonicalMethod = { inclusive: 'all', comments: false };

const ESCAPES: Readonly<Record<string, string>> = {
  '&': '&amp;',
  '<': '&lt;',
  '>': '&gt;',
  '"': '&quot;',
  '\t': '&#x9;',
  '\n': '&#xA;',
  '\r': '&#xD;',
};

function escapeCharacter(character: string): string {
  return ESCAPES[character] ?? character;
}

/** One replacement holds all its matches at once, at many times their size. */
const MOST_ESCAPED_AT_ONCE = 64 * 1024;

function escaped(text: string, special: RegExp): string {
  let result = '';
  for (let at = 0; at < text.length; at += MOST_ESCAPED_AT_ONCE)
    result += text.slice(at, at + MOST_ESCAPED_AT_ONCE).replace(special, escapeCharacter);
  return result;
}

export function escapeText(text: string): string {
  return /[&<>\r]/.test(text) ? escaped(text, /[&<>\r]/g) : text;
}

export function escapeValue(value: string): string {
  return /[&<"\t\n\r]/.test(value) ? escaped(value, /[&<"\t\n\r]/g) : value;
}

/** V8 copies a substring up to this length; a longer one keeps its whole chunk alive. */
const SLICED_LENGTH = 12;
/** Well above the number that can be in scope at once. */
const MOST_PREFIXES = 4 * LIMITS.depth * LIMITS.attributes;

/** A prefix that an open element wrote, with the namespace that it had before. */
type Shadowed = [prefix: string, uri: string | undefined];

/**
 * Writes the canonical form piece by piece, so that a document can be digested while it is read.
 */
export class Canonicaliser {
  readonly #method: CanonicalMethod;
  #written = new Map<string, string | undefined>([['', '']]);
  readonly #open: (Shadowed[] | undefined)[] = [];

  constructor(method: CanonicalMethod) {
    this.#method = method;
  }

  open(element: XmlElement, name = nameOf(element)): string {
    let tag = `<${name}`;
    for (const [prefix] of this.#enter(element) ?? [])
      tag += ` ${prefix === '' ? 'xmlns' : `xmlns:${prefix}`}="${escapeValue(this.#written.get(prefix) ?? '')}"`;
    for (const attribute of inCanonicalOrder(element.attributes))
      tag += ` ${nameOf(attribute)}="${escapeValue(attribute.value)}"`;
    return `${tag}>`;
  }

  close(element: XmlElement, name = nameOf(element)): string {
    this.#leave();
    return `</${name}>`;
  }

  /**
   * Whether the canonical form of an element, here, has the very declarations and attributes that
   * it and those below it were written with, in the same order.
   */
  keepsStartTags(element: XmlElement): boolean {
    const { attributes, declared, children } = element;
    const needed = this.#enter(element);
    const kept =
      inCanonicalOrder(attributes) === attributes &&
      needed?.length === declared?.size &&
      (!declared ||
        [...declared.keys()].every((prefix, index) => prefix === needed?.[index]?.[0])) &&
      children.every((child) => !isElement(child) || this.keepsStartTags(child));
    this.#leave();
    return kept;
  }

  node(node: XmlNode): string {
    if (typeof node === 'string') return escapeText(node);
    if (node.kind === 'comment') return this.#method.comments ? `<!--${node.text}-->` : '';
    if (node.kind === 'instruction')
      return `<?${node.target}${node.body === '' ? '' : ` ${node.body}`}?>`;
    const name = nameOf(node);
    let text = this.open(node, name);
    for (const child of node.children) text += this.node(child);
    return text + this.close(node, name);
  }

  /** Returns the prefixes that the element has to declare, in their order. */
  #enter(element: XmlElement): Shadowed[] | undefined {
    let shadowed = this.#need(element.prefix, element.uri, undefined);
    for (const { prefix, uri } of element.attributes)
      if (prefix !== '') shadowed = this.#need(prefix, uri, shadowed);
    const { inclusive } = this.#method;
    if (inclusive === 'all' || inclusive.size > 0) {
      // The outermost element also brings in what its ancestors declared.
      const declared = this.#open.length === 0 ? inScope(element.scope) : element.declared;
      for (const [prefix, uri] of declared ?? []) {
        if (inclusive === 'all' || inclusive.has(prefix))
          shadowed = this.#need(prefix, uri, shadowed);
      }
    }
    this.#open.push(shadowed);
    if (shadowed && shadowed.length > 1) shadowed.sort(([a], [b]) => byCodePoint(a, b));
    return shadowed;
  }

  #leave(): void {
    const shadowed = this.#open.pop();
    if (!shadowed) return;
    // Deleting and adding one key again and again takes V8 time in proportion to the size of the
    // map.
    for (const [prefix, uri] of shadowed) this.#written.set(prefix, uri);
    if (this.#written.size > MOST_PREFIXES)
      this.#written = new Map([...this.#written].filter(([, uri]) => uri !== undefined));
  }

  #need(prefix: string, uri: string, shadowed: Shadowed[] | undefined): Shadowed[] | undefined {
    const before = this.#written.get(prefix);
    if (before === uri || prefix === 'xml') return shadowed;
    this.#written.set(
      before === undefined && prefix.length > SLICED_LENGTH ? detached(prefix) : prefix,
      uri,
    );
    const list = shadowed ?? [];
    list.push([prefix, before]);
    return list;
  }
}

export function canonicalForm(element: XmlElement, method: CanonicalMethod = EXCLUSIVE): string {
  return new Canonicaliser(method).node(element);
}

/** In a canonical form, "<" is markup or stands in an instruction, and declarations come first in a tag. */
const DECLARATIONS = /<\?.*?\?>|(<[^ >]+(?: xmlns(?::[^=]+)?="[^"]*")+)/gs;

/** A canonical form with each "&" in a namespace written otherwise than as "&amp;". */
export function respelt(canonical: string, ampersand: string): string {
  return canonical.replace(DECLARATIONS, (text, tag) =>
    tag ? text.replaceAll('&amp;', ampersand) : text,
  );
}

function byName(a: XmlAttribute, b: XmlAttribute): number {
  return a.uri === b.uri ? byCodePoint(a.local, b.local) : byCodePoint(a.uri, b.uri);
}

export function inCanonicalOrder(attributes: XmlAttribute[]): XmlAttribute[] {
  let previous: XmlAttribute | undefined;
  for (const attribute of attributes) {
    if (previous && byName(previous, attribute) > 0) return attributes.toSorted(byName);
    previous = attribute;
  }
  return attributes;
}
