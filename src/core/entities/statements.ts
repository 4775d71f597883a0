import { sha256 } from '../base/hash.js';
import { FIXED_PREFIXES, NS, resolvePrefix } from '../xml/namespaces.js';
import {
  attributeOf,
  childElements,
  isElement,
  isNamed,
  textOf,
  type XmlAttribute,
  type XmlElement,
} from '../xml/tree.js';
import { type Role, roleOf } from './entity.js';
import {
  type CertificateReader,
  KEY_ELEMENTS,
  type KeyMaterial,
  type KeyUse,
  keyMaterialOf,
  readKeyMaterial,
  useOf,
} from './entity-keys.js';

/** What one element says. An entity's statements cover each of its elements, attributes and texts, in their order. */
export interface Statement {
  readonly parent: Statement | undefined;
  /** Such as `mdui:Logo`; `{URI}local` in a namespace without a fixed prefix. */
  readonly name: string;
  readonly local: string;
  readonly attributes: ReadonlyMap<string, string>;
  readonly text: string;
  readonly children: readonly Statement[];
  /** Two statements with one parent and one identity are taken for two states of one thing. */
  readonly identity: string;
  /** Counting from 1, which it is among the children of its parent that have its identity. */
  readonly ordinal: number;
  /** No role stands before this role, or no element of its name before any other statement. */
  readonly leading: boolean;
  /** Equal for two statements exactly when they and all below them are. */
  readonly digest: string;
  /** It is on the cosmetic list, and stands where it belongs. */
  readonly cosmetic: boolean;
  /** For a child of the entity that is a role. */
  readonly role?: Role;
  readonly material?: KeyMaterial;
  /** For what stands in the KeyInfo of a role's own KeyDescriptor. */
  readonly use?: KeyUse;
}

/** The whole cosmetic list: for each parent, the children that move no trust. Everything else is significant. */
const COSMETIC: ReadonlyMap<string, readonly string[]> = new Map([
  ['mdui:UIInfo', ['mdui:Description', 'mdui:Keywords', 'mdui:Logo']],
  ['md:AttributeConsumingService', ['md:ServiceDescription']],
  ['md:Extensions', ['mdui:DiscoHints']],
  ['mdui:DiscoHints', ['mdui:IPHint', 'mdui:DomainHint', 'mdui:GeolocationHint']],
  ['md:Organization', ['md:OrganizationName', 'md:OrganizationDisplayName', 'md:OrganizationURL']],
  [
    'md:ContactPerson',
    ['md:Company', 'md:GivenName', 'md:SurName', 'md:EmailAddress', 'md:TelephoneNumber'],
  ],
]);
const COSMETIC_ATTRIBUTES: ReadonlySet<string> = new Set([
  'xml:lang',
  'height',
  'width',
  'contactType',
]);
const CONTAINERS: ReadonlySet<string> = new Set([
  'md:Organization',
  'md:ContactPerson',
  'mdui:DiscoHints',
]);
const IDENTIFYING = [
  'Location',
  'ResponseLocation',
  'Binding',
  'Name',
  'Algorithm',
  'contactType',
  'xml:lang',
];
/** One of these with another text is another one, and no edit of the same. */
const KNOWN_BY_TEXT: ReadonlySet<string> = new Set(['Scope', 'AttributeValue', 'AffiliateMember']);

export function statementOf(entity: XmlElement, readCertificate: CertificateReader): Statement {
  const keyUses = new Map<XmlElement, { material: KeyMaterial; use: KeyUse }>();
  const read = (element: XmlElement, parent: Statement | undefined): Sibling => {
    if (parent?.role && isNamed(element, NS.md, 'KeyDescriptor')) {
      for (const material of keyMaterialOf(element, readCertificate))
        keyUses.set(material.element, { material, use: useOf(element) });
    }
    const { local } = element;
    const name = nameUnderFixedPrefix(element);
    const attributes = attributesOf(element);
    const inKeyInfo = keyUses.get(element);
    const statement = {
      parent,
      name,
      local,
      attributes,
      text: ownText(element),
      children: [] as Statement[],
      identity: '',
      ordinal: 1,
      leading: true,
      digest: '',
      cosmetic: isCosmetic(name, attributes, parent),
      role: parent && !parent.parent ? roleOf(element) : undefined,
      material:
        inKeyInfo?.material ??
        (KEY_ELEMENTS.has(local) ? readKeyMaterial(element, readCertificate) : undefined),
      use: inKeyInfo?.use,
    };
    const children = childElements(element).map((inner) => read(inner, statement));
    if (children.length > 1) numberSiblings(children);
    statement.children = children;
    statement.identity = identityOf(statement, element);
    statement.digest = sha256(
      JSON.stringify([
        name,
        [...attributes],
        statement.text,
        statement.children.map(({ digest }) => digest),
      ]),
    );
    return statement;
  };
  return read(entity, undefined);
}

type Sibling = Statement & { ordinal: number; leading: boolean };

function numberSiblings(siblings: readonly Sibling[]): void {
  const counts = new Map<string, number>();
  const kinds = new Set<string>();
  for (const sibling of siblings) {
    sibling.ordinal += counts.get(sibling.identity) ?? 0;
    counts.set(sibling.identity, sibling.ordinal);
    sibling.leading = kinds.size < kinds.add(sibling.role ? 'a role' : sibling.name).size;
  }
}

/** The statements at or below this one that hold a key, or stand where one should. */
export function keysBelow(statement: Statement): Statement[] {
  return statement.material ? [statement] : statement.children.flatMap(keysBelow);
}

export function isPattern({ attributes }: Statement): boolean {
  return /^(?:true|1)$/.test(attributes.get('regexp') ?? '');
}

/** A contact with any further attribute, such as the one that marks a security contact, is significant. */
function isCosmetic(
  name: string,
  attributes: Statement['attributes'],
  parent: Statement | undefined,
): boolean {
  if (!parent || ![...attributes.keys()].every((attribute) => COSMETIC_ATTRIBUTES.has(attribute)))
    return false;
  if (name === 'md:Organization' || name === 'md:ContactPerson')
    return !parent.parent || parent.role !== undefined;
  return (
    (COSMETIC.get(parent.name)?.includes(name) ?? false) &&
    (parent.cosmetic || !CONTAINERS.has(parent.name))
  );
}

function identityOf(statement: Statement, element: XmlElement): string {
  const { name, local, attributes, text, material } = statement;
  const marks: unknown[] = IDENTIFYING.map((attribute) => attributes.get(attribute));
  if (material) marks.push(material.key?.fingerprint ?? text);
  else if (local === 'KeyDescriptor')
    marks.push(keysBelow(statement).find((key) => key.material?.key)?.identity);
  else if (local === 'AttributeConsumingService') marks.push(attributeOf(element, 'index'));
  else if (KNOWN_BY_TEXT.has(local)) marks.push(text, isPattern(statement));
  return JSON.stringify([name, marks]);
}

function nameUnderFixedPrefix({ uri, local }: Pick<XmlAttribute, 'uri' | 'local'>): string {
  const prefix = FIXED_PREFIXES.get(uri);
  return prefix ? `${prefix}:${local}` : uri === '' ? local : `{${uri}}${local}`;
}

function attributesOf(element: XmlElement): Map<string, string> {
  const entries = element.attributes.map((attribute): [string, string] => [
    nameUnderFixedPrefix(attribute),
    valueIn(attribute, element),
  ]);
  return new Map(entries.sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** The prefix in an xsi:type means nothing by itself. */
function valueIn({ uri, local, value }: XmlAttribute, { scope }: XmlElement): string {
  if (uri !== NS.xsi || local !== 'type') return value;
  const colon = value.indexOf(':');
  const namespace = resolvePrefix(scope, value.slice(0, Math.max(colon, 0)));
  return namespace
    ? nameUnderFixedPrefix({ uri: namespace, local: value.slice(colon + 1) })
    : value;
}

/** Where text and elements are mixed, U+FFFF, which XML cannot hold, marks the place of each element. */
function ownText(element: XmlElement): string {
  const text = textOf(element);
  if (text === '' || !element.children.some(isElement)) return text;
  return element.children.map((child) => (typeof child === 'string' ? child : '\uffff')).join('');
}
