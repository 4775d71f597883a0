import { Refusal } from '../base/errors.js';
import { NS } from './namespaces.js';
import { isNamed, nameOf, type XmlElement } from './tree.js';

export function requireMetadata(root: XmlElement, name: string): void {
  if (isNamed(root, NS.md, 'EntitiesDescriptor') || isNamed(root, NS.md, 'EntityDescriptor'))
    return;
  const found = `${nameOf(root)} in ${root.uri ? `the namespace ${root.uri}` : 'no namespace'}`;
  const message = `${name} is not SAML metadata: its root is ${found}. It must be EntityDescriptor or EntitiesDescriptor in ${NS.md}.`;
  throw new Refusal('not-metadata', message, { line: root.line });
}
