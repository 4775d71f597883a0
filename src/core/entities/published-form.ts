import {
  Canonicaliser,
  type CanonicalMethod,
  EXCLUSIVE,
  INCLUSIVE,
  inCanonicalOrder,
} from '../xml/canonical.js';
import {
  EXTENSION_NS,
  EXTENSION_PREFIXES,
  FIXED_PREFIXES,
  NS,
  resolvePrefix,
} from '../xml/namespaces.js';
import { parseElement } from '../xml/parser.js';
import {
  createElement,
  isBlank,
  isElement,
  type XmlAttribute,
  type XmlElement,
} from '../xml/tree.js';

/** An entity as it stands in an aggregate, where the root has declared `md`. */
export interface PublishedEntity {
  readonly text: string;
  /** What the signature's digest covers. For nearly every entity it is `text` itself. */
  readonly canonical: string;
}

const GROUP = createElement(NS.md, 'EntitiesDescriptor');
/** Raw, xmldom reads these as line feeds, and the signature fails in every consumer built on it. */
const LINE_LIKE = /[\u0085\u2028\u2029]/g;

/** Only its start, since a short text that begins with a rare letter is found soonest. */
const TYPE_ATTRIBUTE = Buffer.from('xsi:t');
const REFERENCE = Buffer.from('&#x');

export interface FormOptions {
  /** With this off, even the prefix in an xsi:type is the fixed one, which is how entities are compared. */
  readonly keepValuePrefixes?: boolean;
  /** Well-known extensions get numbered prefixes, as in a request of version 1. */
  readonly numberExtensions?: boolean;
}

/**
 * Rewrites an entity's tree into the one form that fedsign publishes, and writes it out: fixed prefixes, declared
 * where they are used; no comments, instructions, carriage returns, or white space between elements.
 */
export function publishedForm(entity: XmlElement, options: FormOptions = {}): PublishedEntity {
  const rewriter = new Rewriter(options);
  rewriter.rewrite(entity);
  const canonical = writeInGroup(entity, EXCLUSIVE);
  const text = rewriter.hasValuePrefix ? writeInGroup(entity, INCLUSIVE) : canonical;
  return { text: withLineReferences(text), canonical };
}

/** Whether a text in the published form is sure to be its own canonical form. */
export function isPlainlyCanonical(text: Buffer): boolean {
  return !text.includes(TYPE_ATTRIBUTE) && !text.includes(REFERENCE);
}

export function withLineReferences(text: string): string {
  // Three searches for one character each take a tenth of the time of the pattern.
  if (!text.includes('\u0085') && !text.includes('\u2028') && !text.includes('\u2029')) return text;
  return text.replace(
    LINE_LIKE,
    (character) => `&#x${character.charCodeAt(0).toString(16).toUpperCase()};`,
  );
}

/** An entity's published text as a document of its own. */
export function standalone(text: string): string {
  return text.replace('<md:EntityDescriptor', `$& xmlns:md="${NS.md}"`);
}

export function parsePublished(text: string): XmlElement {
  return parseElement(standalone(text), { name: 'a published entity' });
}

function writeInGroup(entity: XmlElement, method: CanonicalMethod): string {
  const form = new Canonicaliser(method);
  form.open(GROUP);
  return form.node(entity);
}

class Rewriter {
  readonly #keepValuePrefixes: boolean;
  readonly #numberExtensions: boolean;
  readonly #generated = new Map<string, string>();
  hasValuePrefix = false;

  constructor({ keepValuePrefixes = true, numberExtensions = false }: FormOptions) {
    this.#numberExtensions = numberExtensions;
    this.#keepValuePrefixes = keepValuePrefixes;
  }

  rewrite(element: XmlElement): void {
    element.prefix = this.#prefixFor(element.uri);
    element.declared = undefined;
    // Prefixes are numbered as they are met, which must not depend on the order that a registrant chose.
    element.attributes = inCanonicalOrder(element.attributes);
    for (const attribute of element.attributes) {
      attribute.value = withoutCarriageReturns(attribute.value);
      if (attribute.uri === '') continue;
      attribute.prefix = this.#prefixFor(attribute.uri);
      if (attribute.uri === NS.xsi && attribute.local === 'type')
        this.#declareValuePrefix(element, attribute);
    }
    let elements = 0;
    let texts = 0;
    let hasText = false;
    let hasReturn = false;
    for (const child of element.children) {
      if (typeof child === 'string') {
        texts++;
        hasText ||= !isBlank(child);
        hasReturn ||= child.includes('\r');
      } else if (child.kind === 'element') {
        elements++;
        this.rewrite(child);
      }
    }
    const keepsText = elements === 0 || hasText;
    if (!hasReturn && element.children.length === elements + (keepsText ? texts : 0)) return;
    element.children = element.children
      .filter((child) => (typeof child === 'string' ? keepsText : isElement(child)))
      .map((child) => (typeof child === 'string' ? withoutCarriageReturns(child) : child));
  }

  #prefixFor(uri: string): string {
    if (uri === '') return '';
    const known =
      FIXED_PREFIXES.get(uri) ??
      (this.#numberExtensions ? undefined : EXTENSION_PREFIXES.get(uri)) ??
      this.#generated.get(uri);
    if (known) return known;
    const prefix = `ns${this.#generated.size + 1}`;
    this.#generated.set(uri, prefix);
    return prefix;
  }

  /** A prefix inside a value keeps its name, unless that name is one that we give to some other namespace. */
  #declareValuePrefix(element: XmlElement, type: XmlAttribute): void {
    const name = type.value.trim();
    const colon = name.indexOf(':');
    const written = name.slice(0, Math.max(colon, 0));
    const uri = resolvePrefix(element.scope, written);
    if (!uri) return;
    const taken =
      written === '' ||
      Object.hasOwn(NS, written) ||
      (!this.#numberExtensions && Object.hasOwn(EXTENSION_NS, written)) ||
      /^ns\d+$/.test(written);
    const prefix = taken || !this.#keepValuePrefixes ? this.#prefixFor(uri) : written;
    type.value = `${prefix}:${name.slice(colon + 1)}`;
    element.declared = new Map([[prefix, uri]]);
    element.scope = { declared: element.declared, parent: element.scope };
    this.hasValuePrefix = true;
  }
}

function withoutCarriageReturns(text: string): string {
  return text.includes('\r') ? text.replaceAll('\r', '') : text;
}
