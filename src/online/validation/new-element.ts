import { FIXED_PREFIXES, NS, type Scope } from '../../core/xml/namespaces.js';
import { createElement, type XmlElement } from '../../core/xml/tree.js';

const NAME = /^(?:\{([^{}\s]+)\}|([^:]+):)?((?!xmlns$)[\p{L}_][\p{L}\p{N}_.-]*)$/u;
/** So that an xsi:type may use the published prefixes. */
const PUBLISHED_SCOPE: Scope = { declared: new Map(Object.entries(NS)), parent: undefined };

/** Reads a name as an operator writes it: `md:Organization`, `{urn:example}Name` or `contactType`. */
export function resolveName(name: string): { uri: string; local: string } {
  const [, uri = '', prefix, local] = NAME.exec(name) ?? [];
  if (local === undefined) throw new RangeError(`"${name}" is no XML name`);
  if (prefix === undefined) return { uri, local };
  if (!Object.hasOwn(NS, prefix))
    throw new RangeError(`the prefix of ${name} is none of ${Object.keys(NS).join(', ')}`);
  return { uri: NS[prefix as keyof typeof NS], local };
}

export function newElement(
  name: string,
  attributes: Readonly<Record<string, string | number | boolean | undefined>>,
  children: readonly (XmlElement | string)[],
): XmlElement {
  const { uri, local } = resolveName(name);
  if (uri === '') throw new RangeError(`the element ${name} needs a prefix, such as md:`);
  if (typeof attributes !== 'object' || Array.isArray(attributes) || isXmlElement(attributes))
    throw new TypeError(
      `the attributes of ${name} must come before its children; give {} for none`,
    );
  if (!children.every((child) => typeof child === 'string' || isXmlElement(child)))
    throw new TypeError(`a child of ${name} is neither an element nor a string`);
  const element = createElement(uri, local, {}, [...children]);
  element.scope = PUBLISHED_SCOPE;
  for (const [key, value] of Object.entries(attributes)) {
    const attribute = resolveName(key);
    const prefix = FIXED_PREFIXES.get(attribute.uri) ?? '';
    if (value !== undefined) element.attributes.push({ ...attribute, prefix, value: `${value}` });
  }
  return element;
}

/** A module is plain JavaScript, and may pass anything. */
export function isXmlElement(value: unknown): value is XmlElement {
  return (value as XmlElement | undefined)?.kind === 'element';
}
