import { NS } from '../xml/namespaces.js';
import { childElements, childrenNamed, isElement, type XmlElement } from '../xml/tree.js';

/**
 * Says how consumers would read an element differently from its summary, if they would. Of a value with an element in
 * it, one takes all the text and another only the start. Of two Extensions, one takes the first and another the last.
 */
export function ambiguityIn(element: XmlElement): string | undefined {
  const { local } = element;
  const values =
    local === 'Attribute'
      ? childElements(element)
      : local === 'Scope' || local === 'AffiliateMember'
        ? [element]
        : [];
  if (values.some(({ children }) => children.some(isElement))) return 'an element inside its value';
  const isRoleOrEntity = local.endsWith('Descriptor') && element.uri === NS.md;
  return isRoleOrEntity && childrenNamed(element, NS.md, 'Extensions').length > 1
    ? 'two Extensions'
    : undefined;
}
