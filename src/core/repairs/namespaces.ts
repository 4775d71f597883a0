import { counted } from '../base/text.js';
import type { ElementView } from '../rules/element-view.js';
import { at, type Problem, quoted, type Repair } from '../rules/rule.js';
import { intendedNamespace } from '../rules/syntax/near-namespaces.js';
import { isStandardAttribute, isStandardElement } from '../rules/syntax/standard-extensions.js';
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
  if (isStandard(parent.element.uri, configured)) return !isStandardElement(part);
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
  if (isStandard(uri, configured) || isStandard(part.element.uri, configured))
    return !isStandardAttribute(attribute, part);
  if (uri === '' || uri === NS.xml || uri === NS.xsi) return false;
  return !ATTRIBUTE_NAMESPACES.has(uri) && !configured.includes(uri);
}

interface Removal {
  readonly part: ElementView;
  /** The element itself, or one of its attributes. */
  readonly named: Pick<XmlAttribute, 'prefix' | 'local' | 'uri'>;
}

function removeUnpublished(
  entity: EntityView,
  configured: readonly string[],
  isChosen: (named: Removal['named']) => boolean,
): Removal[] {
  const removals: Removal[] = [];
  for (const part of entity.parts) {
    if (part.removed) continue;
    const { element } = part;
    if (isUnpublished(part, configured)) {
      if (!isChosen(element)) continue;
      entity.remove(part);
      removals.push({ part, named: element });
      continue;
    }
    for (const attribute of element.attributes) {
      if (!isUnpublishedAttribute(attribute, part, configured) || !isChosen(attribute)) continue;
      element.attributes = element.attributes.filter((other) => other !== attribute);
      removals.push({ part, named: attribute });
    }
  }
  return removals;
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
      `Removed ${counts.join(' and ')} in the namespace ${quoted(uri)}, starting with ${nameOf(named)}. ${reason}.`,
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
    apply: (entity, { extensions = [] }) =>
      removeUnpublished(
        entity,
        extensions,
        (named) =>
          !ELEMENT_NAMESPACES.has(named.uri) &&
          !EXTENSION_PREFIXES.has(named.uri) &&
          !!intendedNamespace(named),
      ).map(({ part, named }) =>
        at(
          part,
          `${nameOf(named)} was left out, because no consumer knows it in the namespace ${quoted(named.uri)}. Declare it in ${intendedNamespace(named)}.`,
        ),
      ),
  },
  {
    name: 'extension-removed',
    level: 'W',
    basis: 'Federation practice',
    summary:
      'Elements and attributes in namespaces that are not published are removed, at any depth. An entity gets one warning for each namespace, with a count.',
    apply: (entity, { extensions = [] }) =>
      oneForEachNamespace(removeUnpublished(entity, extensions, () => true)),
  },
];
