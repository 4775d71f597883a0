import {
  type EntityAttribute,
  entityAttributesOf,
  extensionsOf,
  URI_NAME_FORMAT,
} from '../entities/entity.js';
import type { Edit } from '../formats/configuration-types.js';
import type { AttributePattern } from '../formats/findings.js';
import { NS } from '../xml/namespaces.js';
import {
  attributeOf,
  childNamed,
  childrenNamed,
  createElement,
  isElement,
  textOf,
  type XmlElement,
} from '../xml/tree.js';
import { isSelected, matchesAttribute } from './selection.js';

/** Each edit sees the entity as the edits before it have left it. */
export function applyEdits(entity: XmlElement, source: string, edits: readonly Edit[]): void {
  for (const edit of edits) {
    if (!isSelected(edit, entity, source)) continue;
    for (const pattern of edit.remove ?? []) removeEntityAttribute(entity, pattern);
    for (const attribute of edit.add ?? []) addEntityAttribute(entity, attribute);
  }
}

export function addEntityAttribute(entity: XmlElement, { name, value }: EntityAttribute): void {
  if (entityAttributesOf(entity).some((attribute) => matchesAttribute({ name, value }, attribute)))
    return;
  const add = (parent: XmlElement, uri: string, local: string, attributes = {}): XmlElement => {
    const element = createElement(uri, local, attributes, [], entity.line);
    // The schema puts Extensions before an entity's other children.
    parent.children.splice(parent === entity ? 0 : parent.children.length, 0, element);
    return element;
  };
  const extensions = childNamed(entity, NS.md, 'Extensions') ?? add(entity, NS.md, 'Extensions');
  const container =
    childNamed(extensions, NS.mdattr, 'EntityAttributes') ??
    add(extensions, NS.mdattr, 'EntityAttributes');
  const attribute =
    childrenNamed(container, NS.saml, 'Attribute').find(
      (one) =>
        attributeOf(one, 'Name') === name && attributeOf(one, 'NameFormat') === URI_NAME_FORMAT,
    ) ?? add(container, NS.saml, 'Attribute', { Name: name, NameFormat: URI_NAME_FORMAT });
  add(attribute, NS.saml, 'AttributeValue').children.push(value);
}

/** Also removes each container that this leaves empty, since the schema allows none. */
export function removeEntityAttribute(entity: XmlElement, pattern: AttributePattern): void {
  const extensions = childNamed(entity, NS.md, 'Extensions');
  if (!extensions) return;
  const emptied = extensionsOf(entity, NS.mdattr, 'EntityAttributes').filter((container) =>
    prune(container, pattern),
  );
  if (removeChildren(extensions, emptied)) removeChildren(entity, [extensions]);
}

/** Removes what matches below `element`, and says whether `element` should go too. */
function prune(element: XmlElement, pattern: AttributePattern): boolean {
  const children = element.children.filter(isElement);
  if (element.uri !== NS.saml || element.local !== 'Attribute') {
    return removeChildren(
      element,
      children.filter((child) => prune(child, pattern)),
    );
  }
  if (attributeOf(element, 'Name') !== pattern.name) return false;
  return (
    pattern.value === undefined ||
    removeChildren(
      element,
      children.filter((value) => textOf(value).trim() === pattern.value),
    )
  );
}

/** Says whether that has left the parent with no elements. */
function removeChildren(parent: XmlElement, gone: readonly XmlElement[]): boolean {
  if (gone.length === 0) return false;
  const set = new Set(gone);
  parent.children = parent.children.filter((child) => !isElement(child) || !set.has(child));
  return !parent.children.some(isElement);
}
