import type { XmlAttribute } from '../../xml/tree.js';
import type { Part } from '../part.js';
import { at, type Problem } from '../rule.js';
import type { EntityView } from '../view.js';

/** Removes elements, and says nothing of those that went with their parent. */
export function removeParts(
  entity: EntityView,
  parts: readonly Part[],
  say: (part: Part) => string,
): Problem[] {
  const made: Problem[] = [];
  for (const part of parts) {
    if (part.removed) continue;
    entity.remove(part);
    made.push(at(part, say(part)));
  }
  return made;
}

export function removeAttributes(
  parts: readonly Part[],
  unwanted: (attribute: XmlAttribute, part: Part) => boolean,
  say: (attribute: XmlAttribute, part: Part) => string,
): Problem[] {
  const made: Problem[] = [];
  for (const part of parts) {
    for (const attribute of part.element.attributes) {
      if (!unwanted(attribute, part)) continue;
      part.element.attributes = part.element.attributes.filter((other) => other !== attribute);
      made.push(at(part, say(attribute, part)));
    }
  }
  return made;
}
