import { counted } from '../base/text.js';
import type { ElementView } from '../rules/element-view.js';
import { at, type Problem, quoted, type Repair, type RepairContext } from '../rules/rule.js';
import { intendedNamespace } from '../rules/syntax/near-namespaces.js';
import {
  isStandardAttribute,
  isStandardElement,
  owningNamespace,
} from '../rules/syntax/standard-extensions.js';
import type { EntityView } from '../rules/view.js';
import { ATTRIBUTE_NAMESPACES, ELEMENT_NAMESPACES } from '../rules/vocabulary.js';
import { EXTENSION_PREFIXES, NS } from '../xml/namespaces.js';
import { nameOf, type XmlAttribute } from '../xml/tree.js';

/** Where the schema takes no extension, a foreign element is a misspelt namespace, and validation must see it. */
function takesExtensions(part: ElementView): boolean {
  return (
    part.element.uri !== NS.md ||
    part.name === 'md:Extensions' ||
    part.name === 'md:EncryptionMethod' ||
    part.attribute('Binding') !== undefined
  );
}

/** A namespace that is published by default, and only in part. One that is configured is published whole. */
function isStandard(uri: string, configured: readonly string[]): boolean {
  return EXTENSION_PREFIXES.has(uri) && !configured.includes(uri);
}

function isUnpublished(part: ElementView, configured: readonly string[]): boolean {
  const {
    element: { uri },
    parent,
  } = part;
  if (!parent) return false;
  if (isStandard(owningNamespace(parent), configured)) return !isStandardElement(part);
  if (ELEMENT_NAMESPACES.has(uri) || configured.includes(uri) || isStandardElement(part))
    return false;
  const isConfigured = ({ element }: ElementView): boolean =>
    !ELEMENT_NAMESPACES.has(element.uri) && configured.includes(element.uri);
  return takesExtensions(parent) && !(uri === '' && part.within(isConfigured));
}

function isUnpublishedAttribute(
  attribute: XmlAttribute,
  part: ElementView,
  configured: readonly string[],
): boolean {
  const { uri, local } = attribute;
  // An ID has a repair of its own, as have the attributes of xml and xsi.
  if (local.length === 2 && local.toLowerCase() === 'id') return false;
  if (isStandard(uri, configured) || isStandard(owningNamespace(part), configured))
    return !isStandardAttribute(attribute, part);
  if (uri === '' || uri === NS.xml || uri === NS.xsi) return false;
  return !ATTRIBUTE_NAMESPACES.has(uri) && !configured.includes(uri);
}

interface Removal {
  readonly part: ElementView;
  /** The element itself, or one of its attributes. */
  readonly named: Pick<XmlAttribute, 'prefix' | 'local' | 'uri'>;
  /** The extension that went with the element. */
  readonly whole?: ElementView;
}

/** An extension with a part missing may say what its owner never did, so it goes whole. */
function removeUnpublished(
  entity: EntityView,
  { extensions: configured = [], requestVersion }: RepairContext,
  isChosen: (named: Removal['named']) => boolean,
): Removal[] {
  const isExtension = ({ element: { uri } }: ElementView): boolean =>
    EXTENSION_PREFIXES.has(uri) || (configured.includes(uri) && !ELEMENT_NAMESPACES.has(uri));
  // Version 2 took out only the part, and kept no element in no namespace in a standard extension.
  const inPart = requestVersion < 3;
  const removals: Removal[] = [];
  for (const part of entity.parts) {
    if (part.removed) continue;
    const { element, parent } = part;
    const wasUnpublished =
      inPart && element.uri === '' && isStandard(owningNamespace(part), configured);
    if (wasUnpublished || isUnpublished(part, configured)) {
      if (!isChosen(element)) continue;
      const whole = inPart ? undefined : parent?.outermost(isExtension);
      entity.remove(whole ?? part);
      removals.push({ part, named: element, whole });
      continue;
    }
    const before = removals.length;
    for (const named of element.attributes)
      if (isUnpublishedAttribute(named, part, configured) && isChosen(named))
        removals.push({ part, named });
    if (removals.length === before) continue;
    const gone = new Set(removals.slice(before).map(({ named }) => named));
    element.attributes = element.attributes.filter((attribute) => !gone.has(attribute));
  }
  return removals;
}

function alsoLost(removals: readonly Removal[]): string {
  const labels = new Set(removals.flatMap(({ whole }) => whole?.label ?? []));
  return labels.size > 0
    ? ` All of ${[...labels].join(', ')} went too, since an extension is not published in part.`
    : '';
}

function oneForEachNamespace(removals: readonly Removal[]): Problem[] {
  const groups = new Map<string, [Removal, ...Removal[]]>();
  for (const removal of removals)
    groups.get(removal.named.uri)?.push(removal) ?? groups.set(removal.named.uri, [removal]);
  return [...groups].map(([uri, group]) => {
    const elements = group.filter(({ part, named }) => named === part.element).length;
    const counts = [
      ...(elements > 0 ? [counted(elements, 'element')] : []),
      ...(elements < group.length ? [counted(group.length - elements, 'attribute')] : []),
    ];
    const reason =
      uri === '' || ELEMENT_NAMESPACES.has(uri) || EXTENSION_PREFIXES.has(uri)
        ? 'It cannot be published at that place, or with that name or value'
        : 'The operator can publish that namespace by listing it in extensions';
    const [{ part, named }] = group;
    return at(
      part,
      `Removed ${counts.join(' and ')} in the namespace ${quoted(uri)}, starting with ${nameOf(named)}. ${reason}.${alsoLost(group)}`,
    );
  });
}

export const NAMESPACE_REPAIRS: readonly Repair[] = [
  {
    name: 'namespace-misspelt',
    level: 'S',
    basis: 'Namespaces in XML 2.3',
    summary:
      'A well-known element or attribute is in its own namespace. One in a namespace that is nearly right is left out.',
    apply: (entity, context) =>
      removeUnpublished(
        entity,
        context,
        (named) =>
          !ELEMENT_NAMESPACES.has(named.uri) &&
          !EXTENSION_PREFIXES.has(named.uri) &&
          !!intendedNamespace(named),
      ).map(({ part, named, whole }) =>
        at(
          part,
          `${nameOf(named)} was left out, because no consumer knows it in the namespace ${quoted(named.uri)}. Declare it in ${intendedNamespace(named)}.${alsoLost([{ part, named, whole }])}`,
        ),
      ),
  },
  {
    name: 'extension-removed',
    level: 'W',
    basis: 'Federation practice',
    summary:
      'Elements and attributes in namespaces that are not published are removed, at any depth. An extension that would lose an element is removed whole. An entity gets one warning for each namespace, with a count.',
    apply: (entity, context) => oneForEachNamespace(removeUnpublished(entity, context, () => true)),
  },
];
