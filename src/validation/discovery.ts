import { matchesAttribute } from '../edits/selection.js';
import {
  entityAttributesOf,
  entityIdOf,
  extensionsOf,
  languageOf,
  rolesOf,
} from '../metadata/entity.js';
import { NS } from '../xml/namespaces.js';
import { attributeOf, childNamed, childrenNamed, textOf, type XmlElement } from '../xml/tree.js';

const HIDDEN = {
  name: 'http://macedir.org/entity-category',
  value: 'http://refeds.org/category/hide-from-discovery',
};

const MEMBERS = {
  DisplayNames: 'DisplayName',
  Descriptions: 'Description',
  Keywords: 'Keywords',
  InformationURLs: 'InformationURL',
  PrivacyStatementURLs: 'PrivacyStatementURL',
  Logos: 'Logo',
} as const;

/** An IdP's object in the format of Shibboleth's DiscoFeed. Undefined for anything else, and for one that hides. */
export function discoveryEntry(entity: XmlElement): object | undefined {
  const roles = rolesOf(entity).filter(({ role }) => role === 'idp');
  if (
    roles.length === 0 ||
    entityAttributesOf(entity).some((attribute) => matchesAttribute(HIDDEN, attribute))
  )
    return undefined;
  const infos = roles.flatMap(({ element }) => extensionsOf(element, NS.mdui, 'UIInfo'));
  const entry: Record<string, unknown> = { entityID: entityIdOf(entity) };
  for (const [member, local] of Object.entries(MEMBERS)) {
    let elements = infos.flatMap((info) => childrenNamed(info, NS.mdui, local));
    // As Shibboleth does with legacyOrgNames, so that no IdP is offered under its bare entityID.
    if (elements.length === 0 && member === 'DisplayNames') {
      elements = childrenNamed(
        childNamed(entity, NS.md, 'Organization'),
        NS.md,
        'OrganizationDisplayName',
      );
    }
    if (elements.length === 0) continue;
    entry[member] = elements.map((element) => ({
      value: textOf(element).trim(),
      height: attributeOf(element, 'height'),
      width: attributeOf(element, 'width'),
      lang: languageOf(element),
    }));
  }
  return entry;
}
