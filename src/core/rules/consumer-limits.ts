import { NS } from '../xml/namespaces.js';
import { isBlank, walk, type XmlElement } from '../xml/tree.js';
import type { ElementView } from './element-view.js';

/**
 * The default limits of the strictest consumer, where they are below fedsign's own. One entity that
 * passes one makes the whole aggregate unreadable. Java's depth of 100 and libxml2's of 256 are above
 * ours, and libxml2's 10 MB for one text is met when it validates. The other limits of Java, and the
 * only one of Xerces-C, are on what a DTD declares, and we publish none.
 */
export const CONSUMER_LIMITS = {
  /** jdk.xml.maxXMLNameLimit, on a prefix, a local name or a namespace. */
  name: 1000,
  /** jdk.xml.elementAttributeLimit in JDK 25, which counts namespace declarations. */
  attributes: 200,
  /** jdk.xml.totalEntitySizeLimit and maxGeneralEntitySizeLimit in JDK 25, on a whole document. */
  references: 100_000,
  /** libxml2's XML_MAX_DICTIONARY_LIMIT, on the distinct names in a whole document. */
  dictionary: 10_000_000,
} as const;

/** A per-entity document adds ID, validUntil, cacheDuration and namespace declarations to the entity's own tag. */
export const SPARE_ATTRIBUTES = 8;

/** Counts the declarations that the published form may need too. */
export function hasTooManyAttributes({
  element: { uri, attributes },
  parent,
}: ElementView): boolean {
  const room = CONSUMER_LIMITS.attributes - (parent ? 0 : SPARE_ATTRIBUTES);
  if (attributes.length * 2 + 2 <= room) return false;
  const declared = new Set([uri, ...attributes.map((attribute) => attribute.uri)]);
  for (const inScope of ['', NS.xml, NS.md, parent?.element.uri ?? '']) declared.delete(inScope);
  // An xsi:type brings the declaration of the prefix in its value.
  return attributes.length + declared.size + (declared.has(NS.xsi) ? 1 : 0) > room;
}

export function hasLongName({ local, uri }: Pick<XmlElement, 'local' | 'uri'>): boolean {
  return local.length > CONSUMER_LIMITS.name || uri.length > CONSUMER_LIMITS.name;
}

/** The prefix in an xsi:type is the only one that is published as the registrant wrote it. */
export function hasLongTypePrefix(part: ElementView): boolean {
  return (part.attribute('type', NS.xsi)?.indexOf(':') ?? 0) > CONSUMER_LIMITS.name;
}

function matchesIn(text: string, pattern: RegExp): number {
  let count = 0;
  while (pattern.test(text)) count++;
  return count;
}

/** How many references such as `&amp;` Java counts in its published form. A `&quot;` counts twice. */
export function referencesIn(root: XmlElement): number {
  let count = 0;
  walk(root, ({ attributes, children }) => {
    for (const { value } of attributes)
      count += matchesIn(value, /[&<"]/g) + matchesIn(value, /"/g);
    for (const child of children)
      if (typeof child === 'string') count += matchesIn(child, /[&<>]/g);
  });
  return count;
}

/** The names of SAML itself, which all entities share, stay below this in any one of them. */
const USUAL_NAME_CHARACTERS = 1000;

/** What an entity may add to libxml2's dictionary, which also keeps texts of white space alone. */
export function unusualNameCharactersIn(entity: XmlElement): number {
  const names = new Set<string>();
  walk(entity, ({ local, attributes, declared, children }) => {
    names.add(local);
    for (const attribute of attributes) names.add(attribute.local);
    for (const prefix of declared?.keys() ?? []) names.add(prefix);
    for (const child of children) if (typeof child === 'string' && isBlank(child)) names.add(child);
  });
  let characters = 0;
  for (const name of names) characters += name.length;
  return Math.max(0, characters - USUAL_NAME_CHARACTERS);
}
