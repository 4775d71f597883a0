import { EMPTY_SCOPE, FIXED_PREFIXES, type Scope } from './namespaces.js';

export interface XmlAttribute {
  prefix: string;
  readonly local: string;
  /** '' for an attribute in no namespace. */
  readonly uri: string;
  value: string;
}

export interface XmlElement {
  readonly kind: 'element';
  prefix: string;
  readonly local: string;
  readonly uri: string;
  /** Without namespace declarations. */
  attributes: XmlAttribute[];
  /** The namespace declarations written on this element. */
  declared: ReadonlyMap<string, string> | undefined;
  scope: Scope;
  children: XmlNode[];
  /** Where its start tag begins in the file that it was read from. */
  readonly line: number;
  /** The line of the first character of its own text that is not white space; else 0. */
  textLine?: number;
  /** Some of its own text was written as a CDATA section. */
  hasCdata?: true;
}

export interface XmlComment {
  readonly kind: 'comment';
  readonly text: string;
}

export interface XmlInstruction {
  readonly kind: 'instruction';
  readonly target: string;
  readonly body: string;
}

/** Text is a plain string, with references and CDATA sections resolved. */
export type XmlNode = XmlElement | XmlComment | XmlInstruction | string;

/**
 * A document arrives in pieces. A group (md:EntitiesDescriptor) opens and closes and keeps no
 * children; everything else arrives whole, as a tree.
 */
export type XmlEvent = (
  | { readonly kind: 'open' | 'close'; readonly node: XmlElement }
  | { readonly kind: 'node'; readonly node: XmlNode }
) & {
  /** The number of elements around it. */
  readonly depth: number;
  /** Its text as written. */
  readonly source: string;
  /** The line on which an element that arrives whole ends. */
  readonly lastLine?: number;
  /** If true, as in ParsedElement. */
  readonly canonicalSyntax?: boolean;
  /**
   * The entity that this is, or is a part of, if that is being skipped for being over a limit. Its
   * elements open and close as groups do, so that it can be digested without being held.
   */
  readonly skipped?: XmlElement;
  /** When a skipped entity closes: which limit it is over. */
  readonly overLimit?: string;
};

export function isElement(node: XmlNode): node is XmlElement {
  return typeof node !== 'string' && node.kind === 'element';
}

export function isNamed(node: XmlNode, uri: string, local: string): boolean {
  return isElement(node) && node.local === local && node.uri === uri;
}

export function childElements(parent: XmlElement): XmlElement[] {
  return parent.children.filter(isElement);
}

export function childrenNamed(
  parent: XmlElement | undefined,
  uri: string,
  local: string,
): XmlElement[] {
  return (parent?.children.filter((node) => isNamed(node, uri, local)) ?? []) as XmlElement[];
}

export function childNamed(
  parent: XmlElement | undefined,
  uri: string,
  local: string,
): XmlElement | undefined {
  return parent?.children.find((node) => isNamed(node, uri, local)) as XmlElement | undefined;
}

/** Visits an element and every element below it, in document order. */
export function walk(element: XmlElement, visit: (element: XmlElement) => void): void {
  visit(element);
  for (const child of element.children) if (isElement(child)) walk(child, visit);
}

export function attributeOf(
  element: XmlElement | undefined,
  local: string,
  uri = '',
): string | undefined {
  if (element === undefined) return undefined;
  for (const attribute of element.attributes) {
    if (attribute.local === local && attribute.uri === uri) return attribute.value;
  }
  return undefined;
}

/**
 * All of an element's own text. A comment in the middle, which no signature covers, does not cut it
 * short.
 */
export function textOf(element: XmlElement): string {
  let text = '';
  for (const child of element.children) if (typeof child === 'string') text += child;
  return text;
}

export function isBlank(text: string): boolean {
  return !/[^ \t\r\n]/.test(text);
}

/** The name as it was written, for messages. */
export function nameOf({ prefix, local }: { prefix: string; local: string }): string {
  return prefix === '' ? local : `${prefix}:${local}`;
}

/** A new element under its namespace's fixed prefix. Attributes that are undefined are left out. */
export function createElement(
  uri: string,
  local: string,
  attributes: Readonly<Record<string, string | undefined>> = {},
  children: XmlNode[] = [],
  line = 0,
): XmlElement {
  return {
    kind: 'element',
    prefix: FIXED_PREFIXES.get(uri) ?? '',
    local,
    uri,
    attributes: Object.entries(attributes).flatMap(([name, value]) =>
      value === undefined ? [] : [{ prefix: '', local: name, uri: '', value }],
    ),
    declared: undefined,
    scope: EMPTY_SCOPE,
    children,
    line,
    textLine: 0,
  };
}
