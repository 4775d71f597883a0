import { sha1 } from '../base/hash.js';
import { formatTime } from '../base/time.js';
import { Canonicaliser, EXCLUSIVE, INCLUSIVE } from '../xml/canonical.js';
import { NS, type Scope } from '../xml/namespaces.js';
import { parseElement } from '../xml/parser.js';
import { createElement, type XmlElement } from '../xml/tree.js';
import { entityIdOf } from './entity.js';
import { withLineReferences } from './published-form.js';

/** What a request says of every document in it. */
export interface Edition {
  readonly publisher: string;
  readonly createdAt: string;
  readonly validUntil: string;
  readonly cacheDuration: string;
}

export const XML_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n';
export const GROUP_END = '</md:EntitiesDescriptor>';
export const ENTITY_END = '</md:EntityDescriptor>';

/** What is in scope for an entity in an aggregate, as far as it may rely on it. */
export const GROUP_SCOPE: Scope = { declared: new Map([['md', NS.md]]), parent: undefined };
/** eduGAIN's metadata profile wants these declared on the root. */
const EDUGAIN_SCOPE: Scope = {
  declared: new Map((['mdrpi', 'mdui', 'shibmd'] as const).map((prefix) => [prefix, NS[prefix]])),
  parent: GROUP_SCOPE,
};

/** The start tag of a signed document's root. The signature goes straight after it. */
export interface Root {
  readonly id: string;
  readonly start: string;
  readonly canonicalStart: string;
}

/**
 * An aggregate is XML_DECLARATION, `start`, `extensions`, each entity and a line feed, GROUP_END and a line feed.
 * Everything but the entities follows from the request's manifest, so the signer writes it for itself and compares.
 */
export function aggregateRoot(
  edition: Edition,
  aggregate: {
    readonly name: string;
    readonly groupName?: string;
    readonly profile?: string;
    readonly validUntil?: string;
  },
): Root & { readonly extensions: string } {
  const { publisher, cacheDuration } = edition;
  const creationInstant = formatTime(edition.createdAt);
  const id = `_${creationInstant.replace(/[-:]/g, '')}-${aggregate.name}`;
  const attributes = {
    ID: id,
    Name: aggregate.groupName ?? publisher,
    cacheDuration,
    validUntil: formatTime(aggregate.validUntil ?? edition.validUntil),
  };
  const root = rootElement(aggregate.profile, attributes);
  const info = createElement(NS.mdrpi, 'PublicationInfo', { publisher, creationInstant });
  const form = new Canonicaliser(EXCLUSIVE);
  return {
    id,
    start: new Canonicaliser(INCLUSIVE).open(root),
    canonicalStart: form.open(root),
    extensions: `${form.node(createElement(NS.md, 'Extensions', {}, [info]))}\n`,
  };
}

function rootElement(profile: string | undefined, attributes: Record<string, string>): XmlElement {
  const scope = profile === 'edugain' ? EDUGAIN_SCOPE : GROUP_SCOPE;
  return { ...createElement(NS.md, 'EntitiesDescriptor', attributes), scope };
}

const START_TAG = /^<md:EntityDescriptor(?: [^ =]+="[^"]*")*>/;

const PLAIN_START_TAG = /^<md:EntityDescriptor entityID="([^"&]*)">/;

/** The entityID in an entity's published text, of which the start tag is enough. */
export function entityIdIn(text: string): string {
  return PLAIN_START_TAG.exec(text)?.[1] ?? entityIdOf(startTagOf(text));
}

function startTagOf(text: string): XmlElement {
  return parseEntity(`${START_TAG.exec(text)?.[0]}${ENTITY_END}`);
}

/** Reads an entity's published text. */
export function parseEntity(text: string): XmlElement {
  return parseElement(text, { name: 'an entity', scope: GROUP_SCOPE });
}

/** An entity's published or canonical text after its start tag. */
export function afterStartTag(text: string): string {
  return text.replace(START_TAG, '');
}

/** The root of the document that holds one entity alone (MDQ): its own start tag, with an ID and times. */
export function entityRoot(
  text: string,
  cacheDuration: string,
  validUntilOf: (entityID: string) => string,
): Root & { readonly entityID: string; readonly validUntil: string } {
  const root = startTagOf(text);
  const entityID = entityIdOf(root);
  const id = `_${sha1(entityID)}`;
  const validUntil = validUntilOf(entityID);
  const added = { ID: id, cacheDuration, validUntil };
  root.attributes.push(...createElement(NS.md, root.local, added).attributes);
  const start = withLineReferences(new Canonicaliser(INCLUSIVE).open(root));
  const canonicalStart = new Canonicaliser(EXCLUSIVE).open(root);
  return { entityID, validUntil, id, start, canonicalStart };
}
