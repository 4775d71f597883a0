import type { ElementView } from '../rules/element-view.js';
import { at, type Problem } from '../rules/rule.js';
import type { EntityView } from '../rules/view.js';
import type { XmlAttribute, XmlElement } from '../xml/tree.js';

type RemovableLink = 'mdui:Logo' | 'errorURL';

/** Kept beside the tree, which is all that the repairs hand to the checks, and gone with it. */
const REMOVED = new WeakMap<XmlElement, Set<RemovableLink>>();

/** Lets the checks tell what a repair took out of a role from what the registrant never gave. */
export function noteRemoval(role: ElementView | undefined, link: RemovableLink): void {
  if (role)
    REMOVED.set(role.element, (REMOVED.get(role.element) ?? new Set<RemovableLink>()).add(link));
}

export function wasRemoved(role: ElementView, link: RemovableLink): boolean {
  return REMOVED.get(role.element)?.has(link) ?? false;
}

/** Removes elements, and says nothing of those that went with their parent. */
export function removeParts(
  entity: EntityView,
  parts: readonly ElementView[],
  say: (part: ElementView) => string,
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
  parts: readonly ElementView[],
  unwanted: (attribute: XmlAttribute, part: ElementView) => boolean,
  say: (attribute: XmlAttribute, part: ElementView) => string,
): Problem[] {
  const made: Problem[] = [];
  for (const part of parts) {
    if (!part.element.attributes.some((attribute) => unwanted(attribute, part))) continue;
    const kept: XmlAttribute[] = [];
    for (const attribute of part.element.attributes) {
      if (unwanted(attribute, part)) made.push(at(part, say(attribute, part)));
      else kept.push(attribute);
    }
    part.element.attributes = kept;
  }
  return made;
}

/** To take such a part out would join the text around it into a value that nobody checked. */
export function isInValue(part: ElementView): boolean {
  return part.within(({ name }) => name === 'saml:AttributeValue' || name === 'shibmd:Scope');
}

/** Removes a part of an import. `fault` ends a sentence about it. */
export function leaveOut(entity: EntityView, part: ElementView, fault: string): Problem {
  entity.remove(part);
  if (part.name === 'mdui:Logo') noteRemoval(part.parent?.extended, part.name);
  return at(part, `${part.label} ${fault}, and was left out. Its registrar can correct it.`);
}
