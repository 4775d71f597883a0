import { describeRoles, issuesAssertions, type Role, roleOf } from '../entities/entity.js';
import { keyMaterialOf, serves, useOf } from '../entities/entity-keys.js';
import { type CompromisedKeys, isCompromised } from '../formats/compromised-keys.js';
import type { Observation } from '../rules/rule.js';
import { NS } from '../xml/namespaces.js';
import { attributeOf, childrenNamed, isElement, walk, type XmlElement } from '../xml/tree.js';

export interface KeyRemoval {
  /** The fingerprints of the keys that were taken out. */
  readonly keys: readonly string[];
  /** The entity is left without a key that it needs, and must not be published. */
  readonly withheld: boolean;
  readonly observations: readonly Observation[];
}

/** Takes every compromised key out of an entity. This never stops a build: an emergency cannot wait for a registrant. */
export function removeCompromisedKeys(
  entity: XmlElement,
  compromised: CompromisedKeys,
): KeyRemoval {
  const keys: string[] = [];
  const observations: Observation[] = [];
  let withheld = false;
  if (compromised.size === 0) return { keys, withheld, observations };
  walk(entity, (holder) => {
    const descriptors = childrenNamed(holder, NS.md, 'KeyDescriptor');
    const gone = new Set<XmlElement>();
    for (const descriptor of descriptors) {
      for (const { key, certificate } of keyMaterialOf(descriptor)) {
        // A certificate's fingerprint may have been pasted into the list in place of its key's.
        if (
          !key ||
          !(isCompromised(compromised, key) || compromised.has(certificate?.fingerprint ?? ''))
        )
          continue;
        gone.add(descriptor);
        keys.push(key.fingerprint);
        const message = `The key ${key.fingerprint} is compromised, and was removed. Take it out of the entity's file, and register a new key if it has no other.`;
        observations.push({ rule: 'compromised-key-removed', line: descriptor.line, message });
      }
    }
    if (gone.size === 0) return;
    holder.children = holder.children.filter((child) => !isElement(child) || !gone.has(child));
    const role = roleOf(holder) ?? 'other';
    for (const purpose of needsOf(role, holder)) {
      const serving = descriptors.filter((descriptor) => serves(useOf(descriptor), purpose));
      if (serving.length === 0 || serving.some((descriptor) => !gone.has(descriptor))) continue;
      withheld = true;
      const message = `Not published: without the compromised key, the ${describeRoles([role])} has no ${purpose} key. Register a new one.`;
      observations.push({ rule: 'entity-dropped', line: holder.line, message });
    }
  });
  return { keys, withheld, observations };
}

/** An SP that lost its only encryption key would be sent assertions in the clear. */
function needsOf(role: Role, element: XmlElement): ('signing' | 'encryption')[] {
  if (role !== 'sp') return issuesAssertions(role) ? ['signing'] : [];
  return /true|1/.test(attributeOf(element, 'AuthnRequestsSigned') ?? '')
    ? ['encryption', 'signing']
    : ['encryption'];
}
