import { byCodePoint } from '../base/text.js';
import type { ElementView } from '../rules/element-view.js';
import { at, type Repair } from '../rules/rule.js';
import type { EntityView } from '../rules/view.js';
import { NS } from '../xml/namespaces.js';
import { parseElement } from '../xml/parser.js';
import { childElements, createElement, isElement, type XmlElement } from '../xml/tree.js';

/** The first child of that name, which is added if there is none. */
function childFor(
  entity: EntityView,
  parent: ElementView,
  prefix: keyof typeof NS,
  local: string,
): ElementView {
  const name = `${prefix}:${local}`;
  if (!parent.child(name)) entity.prepend(parent, [createElement(NS[prefix], local)]);
  return parent.child(name) as ElementView;
}

function extensionsFor(entity: EntityView): ElementView {
  return childFor(entity, entity.root, 'md', 'Extensions');
}

function isRegistered(entity: EntityView): boolean {
  return entity.root.extensions('mdrpi:RegistrationInfo').length > 0;
}

/** Lines in a group's text mean nothing in the file, so findings there are reported at the entity. */
function fromGroup(text: string): XmlElement {
  const withoutLines = (element: XmlElement): XmlElement => ({
    ...element,
    line: 0,
    children: element.children.map((child) => (isElement(child) ? withoutLines(child) : child)),
  });
  return withoutLines(parseElement(text, { name: 'an enclosing group' }));
}

function policyElement([language, url]: [string, string]): XmlElement {
  const policy = createElement(NS.mdrpi, 'RegistrationPolicy', {}, [url]);
  policy.attributes.push({ prefix: 'xml', local: 'lang', uri: NS.xml, value: language });
  return policy;
}

export const INHERITANCE_REPAIRS: readonly Repair[] = [
  {
    name: 'registration-inherited',
    level: 'repair',
    basis: 'mdrpi 2.1',
    summary: "A group's RegistrationInfo is pushed down to each member that has none.",
    apply(entity, _, { registration }) {
      if (registration === undefined || isRegistered(entity)) return [];
      entity.prepend(extensionsFor(entity), [fromGroup(registration)]);
      return [at(entity.root, 'Copied mdrpi:RegistrationInfo from the enclosing group.')];
    },
  },
  {
    name: 'attributes-inherited',
    level: 'repair',
    optional: true,
    basis: 'mdattr 2.3',
    summary: "A group's entity attributes are pushed down to its members.",
    apply(entity, _, { attributes }) {
      const members = attributes.flatMap((text) => childElements(fromGroup(text)));
      if (members.length === 0) return [];
      entity.prepend(
        childFor(entity, extensionsFor(entity), 'mdattr', 'EntityAttributes'),
        members,
      );
      return [at(entity.root, 'Copied entity attributes from the enclosing groups.')];
    },
  },
  {
    name: 'registration-added',
    level: 'repair',
    optional: true,
    basis: 'mdrpi 2.1',
    summary:
      'An entity of ours without RegistrationInfo is given one that names the publisher, with the policy in `registration.policy`.',
    apply(entity, { kind, publisher, registrationPolicy = {} }) {
      if (kind !== 'registry' || publisher === undefined || isRegistered(entity)) return [];
      const policies = Object.entries(registrationPolicy)
        .sort(([a], [b]) => byCodePoint(a, b))
        .map(policyElement);
      const info = createElement(
        NS.mdrpi,
        'RegistrationInfo',
        { registrationAuthority: publisher },
        policies,
      );
      entity.prepend(extensionsFor(entity), [info]);
      return [at(entity.root, `Added mdrpi:RegistrationInfo for ${publisher}.`)];
    },
  },
];
