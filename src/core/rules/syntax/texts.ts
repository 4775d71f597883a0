import { NS } from '../../xml/namespaces.js';
import { nameOf } from '../../xml/tree.js';
import type { ElementView } from '../element-view.js';
import {
  DISCO_HINTS,
  LANGUAGE_TAG,
  ORGANIZATION_TEXTS,
  SERVICE_TEXTS,
  UI_INFO_TEXTS,
  URI_ELEMENTS,
} from '../vocabulary.js';
import { faultInUri } from './uris.js';

/** The attributes that an element may have, by published name. It needs each whose pattern refuses the empty text. */
type Attributes = Readonly<Record<string, RegExp>>;

const SIZE = /^(?=\+?\d{1,9}$)\+?0*[1-9]/;
const LOCALISED: Attributes = { 'xml:lang': LANGUAGE_TAG };
const CONTACT_TEXTS = [
  'md:Company',
  'md:GivenName',
  'md:SurName',
  'md:EmailAddress',
  'md:TelephoneNumber',
];

const ATTRIBUTES: ReadonlyMap<string, Attributes> = new Map<string, Attributes>([
  ...[...UI_INFO_TEXTS, ...ORGANIZATION_TEXTS, ...SERVICE_TEXTS, 'mdrpi:RegistrationPolicy'].map(
    (name) => [name, LOCALISED] as const,
  ),
  ...[...DISCO_HINTS, ...CONTACT_TEXTS].map((name) => [name, {}] as const),
  [
    'mdui:Logo',
    { height: SIZE, width: SIZE, 'xml:lang': new RegExp(`^$|${LANGUAGE_TAG.source}`, 'i') },
  ],
]);

/** Elements that hold a name, an address or a hint for people. No consumer's trust rests on one. */
export const DESCRIPTIVE_TEXTS: readonly string[] = [...ATTRIBUTES.keys()];

/** Why a validating consumer would refuse one of those, as the end of a sentence. */
export function faultInText(part: ElementView): string | undefined {
  const { text } = part;
  if (part.children.length > 0) return 'has an element inside it';
  if (text === '') return 'is empty';
  return (
    faultInAttributes(part) ?? (URI_ELEMENTS.includes(part.name) ? faultInUri(text) : undefined)
  );
}

function faultInAttributes(part: ElementView): string | undefined {
  const allowed = ATTRIBUTES.get(part.name) ?? {};
  for (const attribute of part.element.attributes) {
    const name =
      attribute.uri === NS.xml ? `xml:${attribute.local}` : attribute.uri || attribute.local;
    if (!Object.hasOwn(allowed, name)) return `has the unknown attribute ${nameOf(attribute)}`;
  }
  for (const name in allowed) {
    const value = name === 'xml:lang' ? part.attribute('lang', NS.xml) : part.attribute(name);
    if (!allowed[name]?.test(value ?? '')) return `has no valid ${name}`;
  }
  return undefined;
}
