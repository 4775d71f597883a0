import { publishedForm } from '../metadata/published-form.js';
import { isElement, type XmlElement } from '../xml/tree.js';

/** The text that an entity would have if it were published now. Its tree stays as it is. */
export function publishedTextOf(entity: XmlElement): string {
  return publishedForm(copyOf(entity)).text;
}

function copyOf(element: XmlElement): XmlElement {
  return {
    ...element,
    attributes: element.attributes.map((attribute) => ({ ...attribute })),
    children: element.children.map((child) => (isElement(child) ? copyOf(child) : child)),
  };
}
