import type { ElementView } from '../rules/element-view.js';
import type { XmlElement } from '../xml/tree.js';

export type RemovableLink = 'mdui:Logo' | 'errorURL';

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
