import { detached, shortened } from '../base/text.js';
import { interned } from '../xml/names.js';
import { FIXED_PREFIXES } from '../xml/namespaces.js';
import { attributeOf, isBlank, nameOf, textOf, type XmlElement } from '../xml/tree.js';

const MOST_NAMES_KEPT = 200;
/** Every element is named twice and its name compared many times, so each name is put together once. */
const NAMES = new Map([...FIXED_PREFIXES.keys()].map((uri) => [uri, new Map<string, string>()]));

function publishedName({ uri, local }: XmlElement): string {
  const names = NAMES.get(uri);
  if (!names) return `{${uri}}${local}`;
  const known = names.get(local);
  if (known) return known;
  const name = interned(`${FIXED_PREFIXES.get(uri)}:${local}`);
  if (names.size < MOST_NAMES_KEPT && local.length < 50) names.set(detached(local), name);
  return name;
}

/** An element that knows its parent and its name under the fixed prefix, whatever prefix the registrant chose. */
export class ElementView {
  readonly element: XmlElement;
  readonly parent: ElementView | undefined;
  /** Such as `mdui:Logo`; `{URI}local` in a namespace without a fixed prefix. */
  readonly name: string;
  readonly depth: number;
  readonly line: number;
  children: ElementView[] = [];
  removed = false;
  #hasText: boolean | undefined;

  constructor(element: XmlElement, parent: ElementView | undefined) {
    this.element = element;
    this.parent = parent;
    this.name = publishedName(element);
    this.depth = parent ? parent.depth + 1 : 1;
    // What an edit adds has no line of its own.
    this.line = element.line || (parent?.line ?? 0);
  }

  /** Its name for a message. */
  get label(): string {
    return shortened(FIXED_PREFIXES.has(this.element.uri) ? this.name : nameOf(this.element));
  }

  get text(): string {
    return textOf(this.element);
  }

  set text(text: string) {
    this.#hasText = undefined;
    this.element.children = [text, ...this.children.map(({ element }) => element)];
  }

  /** More than white space. It is remembered, since each of many children may ask it of their parent. */
  get hasText(): boolean {
    this.#hasText ??= !isBlank(this.text);
    return this.#hasText;
  }

  attribute(local: string, uri = ''): string | undefined {
    return attributeOf(this.element, local, uri);
  }

  child(name: string): ElementView | undefined {
    return this.children.find((child) => child.name === name);
  }

  named(name: string): ElementView[] {
    return this.children.filter((child) => child.name === name);
  }

  extensions(name: string): ElementView[] {
    return this.child('md:Extensions')?.named(name) ?? [];
  }

  /** The element in whose md:Extensions it stands. */
  get extended(): ElementView | undefined {
    return this.parent?.name === 'md:Extensions' ? this.parent.parent : undefined;
  }

  /** Of itself and its ancestors. */
  outermost(test: (part: ElementView) => boolean): ElementView | undefined {
    return this.parent?.outermost(test) ?? (test(this) ? this : undefined);
  }

  within(test: (ancestor: ElementView) => boolean): boolean {
    return this.parent !== undefined && (test(this.parent) || this.parent.within(test));
  }
}
