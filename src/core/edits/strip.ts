import { parseEntity } from '../entities/documents.js';
import { type PublishedEntity, publishedForm } from '../entities/published-form.js';
import type { Strip } from '../formats/strip-settings.js';
import { NS } from '../xml/namespaces.js';
import { childElements, isBlank, isElement, textOf, type XmlElement } from '../xml/tree.js';
import { removeEntityAttribute } from './attribute-edits.js';

/** Nothing is taken from inside a key, a scope or an attribute, since that would change its value. */
const LEFT_WHOLE: ReadonlySet<string> = new Set([NS.ds, NS.saml, NS.shibmd]);
const CONTAINERS: ReadonlySet<string> = new Set(['Extensions', 'UIInfo', 'DiscoHints']);

/**
 * Gives the stripped copy of an entity's published text, or undefined if the strip cannot affect it.
 * The signer and `release` each derive the copy from the one form that was reviewed.
 */
export function stripperOf(
  strip: Strip | undefined,
): (entity: Buffer) => PublishedEntity | undefined {
  const { attributes = [], extensions = [] } = strip ?? {};
  const namespaces = new Set(extensions);
  const signs = [
    ...extensions.map((uri) => [uri]),
    ...attributes.map(({ name, value }) => (value === undefined ? [name] : [name, value])),
  ].map((texts) => texts.map(neverEscapedStart));
  return (entity) => {
    if (!signs.some((texts) => texts.every((text) => entity.includes(text)))) return undefined;
    const element = parseEntity(entity.toString());
    // Some registrants put entity attributes in a role.
    for (const holder of [element, ...childElements(element)])
      for (const pattern of attributes) removeEntityAttribute(holder, pattern);
    removeExtensions(element, namespaces);
    return publishedForm(element);
  };
}

/** The entities of an aggregate as they are published. */
export function* strippedTexts(
  entities: Iterable<Buffer>,
  settings: Strip | undefined,
): Generator<Buffer> {
  const strip = stripperOf(settings);
  for (const entity of entities) {
    const stripped = strip(entity);
    yield stripped ? Buffer.from(stripped.text) : entity;
  }
}

/** The start of a text, as far as XML writes it as it is. */
function neverEscapedStart(text: string): Buffer {
  return Buffer.from(text.replace(/["&<>].*/s, ''));
}

/** Says whether `element` is a container that this has left empty, and so should go too. */
function removeExtensions(element: XmlElement, namespaces: ReadonlySet<string>): boolean {
  if (LEFT_WHOLE.has(element.uri)) return false;
  element.attributes = element.attributes.filter(({ uri }) => !namespaces.has(uri));
  // Taking an element out of a text would join its halves into a value that nobody reviewed.
  if (!isBlank(textOf(element))) return false;
  const before = element.children.length;
  element.children = element.children.filter(
    (child) =>
      !isElement(child) || !(namespaces.has(child.uri) || removeExtensions(child, namespaces)),
  );
  const isContainer =
    (element.uri === NS.md || element.uri === NS.mdui) && CONTAINERS.has(element.local);
  return isContainer && before > 0 && element.children.length === 0;
}
