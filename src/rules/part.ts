import { FIXED_PREFIXES } from '../xml/namespaces.js';
import { attributeOf, nameOf, textOf, type XmlElement } from '../xml/tree.js';

/** An element that knows its parent and its name under the fixed prefix, whatever prefix the registrant chose. */
export class Part {
  readonly element: XmlElement;
  readonly parent: Part | undefined;
  /** Such as `mdui:Logo`; `{URI}local` in a namespace without a fixed prefix. */
  readonly name: string;
  readonly depth: number;
  readonly line: number;
  children: Part[] = [];
  removed = false;

  constructor(element: XmlElement, parent: Part | undefined) {
    const prefix = FIXED_PREFIXES.get(element.uri);
    this.element = element;
    this.parent = parent;
    this.name = prefix ? `${prefix}:${element.local}` : `{${element.uri}}${element.local}`;
    this.depth = parent ? parent.depth + 1 : 1;
    // What an edit adds has no line of its own.
    this.line = element.line || (parent?.line ?? 0);
  }

  /** Its name for a message. */
  get label(): string {
    return FIXED_PREFIXES.has(this.element.uri) ? this.name : nameOf(this.element);
  }

  get text(): string {
    return textOf(this.element);
  }

  set text(text: string) {
    this.element.children = [text, ...this.children.map(({ element }) => element)];
  }

  attribute(local: string, uri = ''): string | undefined {
    return attributeOf(this.element, local, uri);
  }

  child(name: string): Part | undefined {
    return this.children.find((child) => child.name === name);
  }

  named(name: string): Part[] {
    return this.children.filter((child) => child.name === name);
  }

  extensions(name: string): Part[] {
    return this.child('md:Extensions')?.named(name) ?? [];
  }

  /** The element in whose md:Extensions it stands. */
  get extended(): Part | undefined {
    return this.parent?.name === 'md:Extensions' ? this.parent.parent : undefined;
  }

  within(test: (ancestor: Part) => boolean): boolean {
    return this.parent !== undefined && (test(this.parent) || this.parent.within(test));
  }
}
