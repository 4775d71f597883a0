import { NS } from '../../core/xml/namespaces.js';
import { isElement, isNamed, textOf, walk, type XmlElement } from '../../core/xml/tree.js';

/** These are made anew whenever a document is, and say nothing about the entity. */
const PER_EDITION: ReadonlySet<string> = new Set([
  'ID',
  'validUntil',
  'cacheDuration',
  'schemaLocation',
]);

/** Removes what differs between two copies of an entity that mean the same: layout, and the entity's own signatures. */
export function withoutFormatting(entity: XmlElement): void {
  walk(entity, (element) => {
    element.attributes = element.attributes.filter(({ local }) => !PER_EDITION.has(local));
    for (const attribute of element.attributes)
      attribute.value = attribute.value.trim().replace(/\s+/g, ' ');
    if (element.children.some(isElement)) {
      element.children = element.children.filter((child) => !isNamed(child, NS.ds, 'Signature'));
    } else {
      // Text in the signature namespace is base64, which may be folded anywhere.
      element.children = [
        textOf(element)
          .trim()
          .replace(/\s+/g, element.uri === NS.ds ? '' : ' '),
      ];
    }
  });
}
