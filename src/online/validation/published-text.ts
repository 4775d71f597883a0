import { publishedForm } from '../../core/entities/published-form.js';
import { isElement, type XmlElement } from '../../core/xml/tree.js';

/** The text that an entity would have if it were published now. Its tree stays as it is. */
export function publishedTextOf(entity: XmlElement): string {
  return publishedForm(copyOf(entity)).text;
}

/** A deep copy. With `line`, all of it is said to stand on that line. */
export function copyOf(element: XmlElement, line?: number): XmlElement {
  return {
    ...element,
    line: line ?? element.line,
    attributes: element.attributes.map((attribute) => ({ ...attribute })),
    children: element.children.map((child) => (isElement(child) ? copyOf(child, line) : child)),
  };
}
