import { parseTime } from '../base/time.js';
import type { ElementView } from '../rules/element-view.js';
import { at, type Problem, quoted } from '../rules/rule.js';
import type { EntityView } from '../rules/view.js';
import { BOOLEAN_ATTRIBUTES, LANGUAGE_TAG, PLAIN_TYPES } from '../rules/vocabulary.js';
import { NS } from '../xml/namespaces.js';
import { nameOf, type XmlAttribute } from '../xml/tree.js';
import { builtInType } from './extensions.js';
import { ENDPOINTS, INDEXED } from './faulty-services.js';
import { removeAttributes } from './removal.js';

/** Stands for any attribute in another namespace. */
const OTHER = '##other';
const ENDPOINT = [OTHER, 'Binding', 'Location', 'ResponseLocation'];
const ROLE = [OTHER, 'protocolSupportEnumeration', 'errorURL'];
const ATTRIBUTE = [OTHER, 'Name', 'NameFormat', 'FriendlyName'];

/** The attributes that the schema allows, on the elements that an import cannot simply do without. */
const ALLOWED: ReadonlyMap<string, readonly string[]> = new Map([
  ...[...ENDPOINTS].map((name) => [name, ENDPOINT] as const),
  ...INDEXED.map((name): [string, string[]] => [name, [...ENDPOINT, 'index', 'isDefault']]),
  ...Object.entries({
    'md:EntityDescriptor': [OTHER, 'entityID'],
    'md:IDPSSODescriptor': [...ROLE, 'WantAuthnRequestsSigned'],
    'md:SPSSODescriptor': [...ROLE, 'AuthnRequestsSigned', 'WantAssertionsSigned'],
    'md:AttributeAuthorityDescriptor': ROLE,
    'md:AuthnAuthorityDescriptor': ROLE,
    'md:Extensions': [],
    'md:KeyDescriptor': ['use'],
    'md:EncryptionMethod': ['Algorithm'],
    'md:NameIDFormat': [],
    'md:AttributeConsumingService': ['index', 'isDefault'],
    'md:ServiceName': ['xml:lang'],
    'md:RequestedAttribute': [...ATTRIBUTE, 'isRequired'],
    'saml:Attribute': ATTRIBUTE,
  }),
]);

function isUnknown({ uri, local }: XmlAttribute, part: ElementView): boolean {
  const allowed = ALLOWED.get(part.name) ?? [];
  if (uri === '') return !allowed.includes(local);
  return !allowed.includes(OTHER) && !(uri === NS.xml && allowed.includes(`xml:${local}`));
}

/** A misspelt `use`, expiry or demand for signatures was meant to narrow trust, so it stays for the checks to refuse. */
function mayRestrict({ local }: XmlAttribute, part: ElementView): boolean {
  if (part.name === 'md:KeyDescriptor') return part.attribute('use') === undefined;
  return /signed|valid/i.test(local) && !BOOLEAN_ATTRIBUTES.has(local);
}

export function removeUnknownAttributes(entity: EntityView): Problem[] {
  return removeAttributes(
    entity.allOf(ALLOWED.keys()),
    (attribute, part) => isUnknown(attribute, part) && !mayRestrict(attribute, part),
    (attribute, { label }) =>
      `The attribute ${quoted(nameOf(attribute))} does not belong on ${label}, and was left out. Its registrar can correct it.`,
  );
}

/** A service cannot do without a name, so one whose names all lack a language has them marked as undetermined. */
export function* markUnknownLanguages(entity: EntityView): Generator<Problem> {
  for (const service of entity.all('md:AttributeConsumingService')) {
    const names = service.named('md:ServiceName');
    if (names.some((name) => LANGUAGE_TAG.test(name.attribute('lang', NS.xml) ?? ''))) continue;
    for (const name of names) {
      name.element.attributes = [{ prefix: 'xml', local: 'lang', uri: NS.xml, value: 'und' }];
      yield at(name, `${name.label} has no valid xml:lang, and was given "und" (undetermined).`);
    }
  }
}

export function* removeFaultyAttributes(entity: EntityView): Generator<Problem> {
  yield* removeAttributes(
    entity.all('saml:AttributeValue'),
    ({ uri, local }, value) =>
      uri === NS.xsi && local === 'type' && !PLAIN_TYPES.includes(builtInType(value) ?? ''),
    ({ value }) =>
      `Validating consumers may refuse xsi:type=${quoted(value)}, so it was left out. The value is unchanged.`,
  );
  yield* removeAttributes(
    entity.all('mdrpi:RegistrationInfo'),
    ({ local, value }) => local === 'registrationInstant' && !parseTime(value),
    ({ value }) => `The registrationInstant ${quoted(value)} is not a time, and was left out.`,
  );
}
