import type { AttributePattern } from '../formats/findings.js';
import type { ElementView } from '../rules/element-view.js';
import { at, type Problem, quoted, type Repair } from '../rules/rule.js';
import { type EntityView, keysIn } from '../rules/view.js';
import { OPTIONAL_TEXTS } from '../rules/vocabulary.js';
import { NS } from '../xml/namespaces.js';
import { isBlank } from '../xml/tree.js';
import { removeParts } from './removal.js';

/** Inner ones first, since removing one may empty the next. */
const CONTAINERS = [
  'ds:X509Data',
  'mdattr:EntityAttributes',
  'mdui:UIInfo',
  'mdui:DiscoHints',
  'md:Extensions',
];

function deny(
  entity: EntityView,
  attribute: ElementView,
  patterns: readonly AttributePattern[],
): Problem[] {
  const name = attribute.attribute('Name')?.trim() ?? '';
  const denied = patterns.filter((pattern) => pattern.name === name).map(({ value }) => value);
  if (denied.includes(undefined)) {
    return removeParts(
      entity,
      [attribute],
      () => `Removed the entity attribute ${name}, which is on the deny list.`,
    );
  }
  if (denied.length === 0) return [];
  // Consumers differ on the text of a value that holds elements, so such a value could be read as a denied one.
  const values = attribute.children.filter(
    ({ text, children }) => children.length > 0 || denied.includes(text.trim()),
  );
  const made = removeParts(
    entity,
    values,
    (value) =>
      `Removed ${quoted(value.text)} from the entity attribute ${name}: it is on the deny list.`,
  );
  if (values.length > 0 && values.length === attribute.children.length) entity.remove(attribute);
  return made;
}

function hintsBesideKey(descriptor: ElementView): ElementView[] {
  const keys = new Set(keysIn(descriptor));
  if (keys.size === 0) return [];
  const hints: ElementView[] = [];
  for (const child of descriptor.child('ds:KeyInfo')?.children ?? []) {
    for (const part of child.name === 'ds:X509Data' ? child.children : [child])
      if (!keys.has(part)) hints.push(part);
  }
  return hints;
}

function isKeyName({ name, parent, children, element, text }: ElementView): boolean {
  const isPlain = children.length + element.attributes.length === 0 && !isBlank(text);
  return isPlain && name === (parent?.name === 'ds:X509Data' ? 'ds:X509SubjectName' : 'ds:KeyName');
}

function removeBesideKeys(entity: EntityView, isChosen: (part: ElementView) => boolean): Problem[] {
  return removeParts(
    entity,
    entity.all('md:KeyDescriptor').flatMap(hintsBesideKey).filter(isChosen),
    ({ label }) => `Removed ${label}: only the key beside it counts.`,
  );
}

function isBlankValue(part: ElementView): boolean {
  const { text } = part;
  return (
    isBlank(text) ||
    part.attribute('lang', NS.xml) === '' ||
    (text === 'mailto:' && part.name === 'md:EmailAddress')
  );
}

export const PRUNING_REPAIRS: readonly Repair[] = [
  {
    name: 'denied-attribute-removed',
    level: 'repair',
    basis: 'Federation practice',
    summary: 'Entity attributes on the deny list are removed from imports, inherited ones too.',
    apply(entity, { kind, denyAttributes }) {
      if (kind !== 'import' || !denyAttributes?.length) return [];
      return entity
        .all('saml:Attribute')
        .filter((attribute) =>
          attribute.within(
            ({ name }) => name === 'md:Extensions' || name === 'mdattr:EntityAttributes',
          ),
        )
        .flatMap((attribute) => deny(entity, attribute, denyAttributes));
    },
  },
  {
    name: 'assertion-removed',
    level: 'W',
    basis: 'mdattr 2.4',
    summary:
      'An assertion among the entity attributes is removed: it means nothing without its signature and `ID`.',
    apply: (entity) =>
      removeParts(
        entity,
        entity.all('saml:Assertion'),
        () =>
          'Removed a saml:Assertion. Put its attributes directly in mdattr:EntityAttributes to have them published.',
      ),
  },
  {
    name: 'key-hint-removed',
    level: 'repair',
    optional: true,
    basis: 'Metadata Interoperability Profile',
    summary:
      'A KeyName or subject name beside a key is removed. Turn this off if a consumer finds keys by name.',
    apply: (entity) => removeBesideKeys(entity, isKeyName),
  },
  {
    name: 'key-info-removed',
    level: 'repair',
    basis: 'Metadata Interoperability Profile',
    summary:
      'Issuer and serial, revocation lists, and whatever else stands beside a key are removed.',
    apply: (entity) => removeBesideKeys(entity, (part) => !isKeyName(part)),
  },
  {
    name: 'blank-value',
    level: 'S',
    basis: 'SAML core 1.3.1',
    summary:
      'No optional name, description, URL, hint or `xml:lang` is blank. One that is, is left out.',
    apply: (entity) =>
      removeParts(
        entity,
        entity.allOf(OPTIONAL_TEXTS).filter(isBlankValue),
        (part) =>
          `${part.attribute('lang', NS.xml) === '' ? 'The xml:lang of ' : ''}${part.label} is blank, so the element is left out. Fill it in or remove it.`,
      ),
  },
];

export const EMPTY_CONTAINERS: Repair = {
  name: 'empty-container-removed',
  level: 'repair',
  basis: 'SAML metadata schema',
  summary:
    'Extensions, EntityAttributes, UIInfo, DiscoHints and X509Data that are empty, or left so, are removed.',
  *apply(entity) {
    for (const part of entity.allOf(CONTAINERS)) {
      if (!part.children.every(({ removed }) => removed) || !isBlank(part.text)) continue;
      entity.remove(part);
      yield at(part, `Removed an empty ${part.label}.`);
    }
  },
};
