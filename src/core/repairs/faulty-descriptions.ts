import { languageOf } from '../entities/entity.js';
import type { ElementView } from '../rules/element-view.js';
import { at, type Problem, quoted, repeats } from '../rules/rule.js';
import { intendedNamespace } from '../rules/syntax/near-namespaces.js';
import { isMisplaced, ROOT_ONLY } from '../rules/syntax/placement.js';
import { DESCRIPTIVE_TEXTS, faultInText } from '../rules/syntax/texts.js';
import { faultInUri, hasSafeScheme } from '../rules/syntax/uris.js';
import type { EntityView } from '../rules/view.js';
import {
  DISCO_HINTS,
  LINKS,
  ORGANIZATION_TEXTS,
  SERVICE_TEXTS,
  UI_INFO_TEXTS,
} from '../rules/vocabulary.js';
import { NS } from '../xml/namespaces.js';
import { isBlank, nameOf } from '../xml/tree.js';
import { isInValue, leaveOut, removeAttributes } from './removal.js';

// What describes an entity to people. Taking any of it out leaves every consumer's trust as it was.

const CONTACT_TYPES = ['technical', 'support', 'administrative', 'billing', 'other'];
const ONCE_IN_A_CONTACT = ['md:Extensions', 'md:Company', 'md:GivenName', 'md:SurName'];
/** The children that the schema allows in a container's own namespace. For md, this is their order too. */
const CONTENT: ReadonlyMap<string, readonly string[]> = new Map([
  ['md:Organization', ['md:Extensions', ...ORGANIZATION_TEXTS]],
  ['md:ContactPerson', [...ONCE_IN_A_CONTACT, 'md:EmailAddress', 'md:TelephoneNumber']],
  ['mdui:UIInfo', [...UI_INFO_TEXTS, 'mdui:Logo']],
  ['mdui:DiscoHints', DISCO_HINTS],
  ['mdrpi:RegistrationInfo', ['mdrpi:RegistrationPolicy']],
]);
const AFTER_THE_ROLES = ['md:Organization', 'md:ContactPerson', 'md:AdditionalMetadataLocation'];

export function* removeFaultyDescriptions(
  entity: EntityView,
  tolerated: ReadonlySet<string>,
): Generator<Problem> {
  yield* strayElements(entity);
  yield* faultyTexts(entity, tolerated);
  if (!tolerated.has('language-repeated')) yield* repeatedLanguages(entity);
  entity.applyRemovals();
  for (const part of entity.allOf([
    'mdui:UIInfo',
    'mdui:DiscoHints',
    'md:Organization',
    'md:ContactPerson',
  ]))
    yield* faultyContainer(entity, part);
  const organizations = entity.root.named('md:Organization').filter(({ removed }) => !removed);
  for (const part of organizations.slice(1))
    yield leaveOut(entity, part, 'is the second of its kind');
  yield* putInOrder(entity.root, AFTER_THE_ROLES);
}

/** An entity or a signature in an odd place is no slip of the pen, and stays for the checks to refuse. */
function holdsDocument(part: ElementView): boolean {
  return ROOT_ONLY.has(part.element.local) || part.children.some(holdsDocument);
}

function* strayElements(entity: EntityView): Generator<Problem> {
  for (const parent of entity.allOf(['md:Extensions', ...CONTENT.keys()])) {
    const known = CONTENT.get(parent.name) ?? [];
    const takesOthers = parent.name === 'md:Extensions' || parent.element.uri !== NS.md;
    for (const part of parent.children) {
      if (part.removed || known.includes(part.name)) continue;
      const isExtension =
        takesOthers && part.element.uri !== parent.element.uri && !isMisplaced(part);
      if (isExtension || holdsDocument(part)) continue;
      const meant = intendedNamespace(part.element);
      yield leaveOut(
        entity,
        part,
        `does not belong in ${parent.label}${meant ? ` (its namespace should be ${meant})` : ''}`,
      );
    }
  }
}

function* faultyTexts(entity: EntityView, tolerated: ReadonlySet<string>): Generator<Problem> {
  const faultIn = (part: ElementView): string | undefined => {
    const isUnsafe =
      LINKS.includes(part.name) && !hasSafeScheme(part.text, part.name === 'mdui:Logo');
    return isUnsafe && !tolerated.has('url-scheme') ? 'is not safe to show' : faultInText(part);
  };
  // Without its last name a service would have to go, and an IdP may release more to an SP that requests nothing.
  const named = new Set(
    entity
      .all('md:ServiceName')
      .filter((name) => !faultIn(name))
      .map(({ parent }) => parent),
  );
  for (const part of entity.allOf(DESCRIPTIVE_TEXTS)) {
    const fault = !part.removed && faultIn(part);
    if (
      !fault ||
      holdsDocument(part) ||
      (part.name === 'md:ServiceName' && !named.has(part.parent))
    )
      continue;
    if (isInValue(part)) continue;
    yield leaveOut(entity, part, part.text === '' ? fault : `${quoted(part.text)} ${fault}`);
  }
}

function* repeatedLanguages(entity: EntityView): Generator<Problem> {
  const keyOf = ({ name, element, removed }: ElementView): string | undefined =>
    !removed && (ORGANIZATION_TEXTS.includes(name) || SERVICE_TEXTS.includes(name))
      ? `${name} ${languageOf(element)?.toLowerCase()}`
      : undefined;
  for (const { children } of entity.allOf(['md:Organization', 'md:AttributeConsumingService']))
    for (const part of repeats(children, keyOf))
      yield leaveOut(entity, part, `${quoted(part.text)} is not the first in its language`);
}

function* faultyContainer(entity: EntityView, part: ElementView): Generator<Problem> {
  if (part.removed) return;
  const fault = faultInContainer(part);
  if (fault) {
    if (!holdsDocument(part)) yield leaveOut(entity, part, fault);
    return;
  }
  const isMetadata = part.element.uri === NS.md;
  yield* removeAttributes(
    [part],
    ({ uri, local, value }) => {
      if (!isMetadata) return true;
      if (uri === '') return local !== 'contactType' || part.name !== 'md:ContactPerson';
      return uri === NS.remd && faultInUri(value) !== undefined;
    },
    (attribute) =>
      `The attribute ${nameOf(attribute)} of ${part.label} is not valid, and was left out.`,
  );
  if (!isMetadata) return;
  const once = ({ name }: ElementView): string | undefined =>
    ONCE_IN_A_CONTACT.includes(name) ? name : undefined;
  for (const child of repeats(part.children, once))
    yield leaveOut(entity, child, 'is the second of its kind');
  yield* putInOrder(part, CONTENT.get(part.name) ?? []);
}

function faultInContainer(part: ElementView): string | undefined {
  if (!isBlank(part.text)) return 'has text among its elements';
  if (
    part.name === 'md:ContactPerson' &&
    !CONTACT_TYPES.includes(part.attribute('contactType') ?? '')
  )
    return 'has no valid contactType';
  const missing =
    part.name === 'md:Organization' && ORGANIZATION_TEXTS.find((name) => !part.child(name));
  return missing ? `has no usable ${missing}` : undefined;
}

/** Children that `order` does not name come first, as they stand. */
function* putInOrder(parent: ElementView, order: readonly string[]): Generator<Problem> {
  const rank = (part: ElementView | undefined): number => order.indexOf(part?.name ?? '');
  const { children, element } = parent;
  if (children.every((child, index) => rank(children[index - 1]) <= rank(child))) return;
  const { text } = parent;
  children.sort((a, b) => rank(a) - rank(b));
  element.children = [text, ...children.map((child) => child.element)];
  yield at(
    parent,
    `The elements of ${parent.label} were put in the order that the schema requires.`,
  );
}
