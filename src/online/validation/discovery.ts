import { matchesAttribute } from '../../core/edits/selection.js';
import {
  entityAttributesOf,
  entityIdOf,
  extensionsOf,
  languageOf,
  registrarsOf,
  rolesOf,
} from '../../core/entities/entity.js';
import { NS } from '../../core/xml/namespaces.js';
import {
  attributeOf,
  childNamed,
  childrenNamed,
  textOf,
  type XmlElement,
} from '../../core/xml/tree.js';

/** Shibboleth's DiscoFeed, or pyFF's discojson, which thiss.io and SeamlessAccess read. */
export type DiscoveryFormat = 'shibboleth' | 'pyff';

const CATEGORY = 'http://macedir.org/entity-category';
const HIDDEN = { name: CATEGORY, value: 'http://refeds.org/category/hide-from-discovery' };

const SHIBBOLETH_MEMBERS = {
  DisplayNames: 'DisplayName',
  Descriptions: 'Description',
  Keywords: 'Keywords',
  InformationURLs: 'InformationURL',
  PrivacyStatementURLs: 'PrivacyStatementURL',
  Logos: 'Logo',
} as const;

/** An IdP's object in the format of Shibboleth's DiscoFeed. Undefined for anything else, and for one that hides. */
export function shibbolethEntry(entity: XmlElement): object | undefined {
  const roles = descriptorsOf(entity, 'idp');
  if (roles.length === 0 || isHidden(entity)) return undefined;
  const entry: Record<string, unknown> = { entityID: entityIdOf(entity) };
  for (const [member, local] of Object.entries(SHIBBOLETH_MEMBERS)) {
    let elements = mduiOf(roles, local);
    // As Shibboleth does with legacyOrgNames, so that no IdP is offered under its bare entityID.
    if (elements.length === 0 && member === 'DisplayNames')
      elements = organisationOf(entity, 'OrganizationDisplayName');
    if (elements.length === 0) continue;
    entry[member] = elements.map((element) => ({
      value: trimmedText(element),
      height: attributeOf(element, 'height'),
      width: attributeOf(element, 'width'),
      lang: languageOf(element),
    }));
  }
  return entry;
}

/** An IdP's or SP's object in pyFF's format. An entity with both roles is listed as an IdP. */
export function pyffEntry(entity: XmlElement): object | undefined {
  const [idps, sps] = [descriptorsOf(entity, 'idp'), descriptorsOf(entity, 'sp')];
  const roles = [...idps, ...sps];
  if (roles.length === 0) return undefined;
  const entityID = entityIdOf(entity);
  const logo = inEnglish(mduiOf(roles, 'Logo'))[0];
  const responses = sps.flatMap((sp) => extensionsOf(sp, NS.idpdisc, 'DiscoveryResponse'));
  return {
    entityID,
    entity_id: entityID,
    ...titlesOf(entity, roles),
    auth: 'saml',
    type: idps.length > 0 ? 'idp' : 'sp',
    hidden: idps.length > 0 ? String(isHidden(entity)) : undefined,
    ...scopesOf(entity, idps),
    entity_icon_url: logo && {
      url: trimmedText(logo),
      width: attributeOf(logo, 'width'),
      height: attributeOf(logo, 'height'),
    },
    keywords: inEnglish(mduiOf(roles, 'Keywords')).map(trimmedText).join(',') || undefined,
    geo: positionOf(idps),
    privacy_statement_url: inEnglish(mduiOf(roles, 'PrivacyStatementURL')).map(trimmedText)[0],
    registrationAuthority: registrarsOf(entity)[0],
    entity_category: valuesOf(entity, CATEGORY),
    entity_category_support: valuesOf(entity, `${CATEGORY}-support`),
    assurance_certification: valuesOf(
      entity,
      'urn:oasis:names:tc:SAML:attribute:assurance-certification',
    ),
    discovery_responses: unlessEmpty(responses.map((one) => attributeOf(one, 'Location'))),
  };
}

function titlesOf(entity: XmlElement, roles: readonly XmlElement[]) {
  const services = roles.flatMap((role) => childrenNamed(role, NS.md, 'AttributeConsumingService'));
  const ofServices = (local: string) => services.flatMap((one) => childrenNamed(one, NS.md, local));
  const firstOf = (...choices: XmlElement[][]) => choices.find(({ length }) => length > 0) ?? [];
  const titles = firstOf(
    mduiOf(roles, 'DisplayName'),
    ofServices('ServiceName'),
    organisationOf(entity, 'OrganizationDisplayName'),
    organisationOf(entity, 'OrganizationName'),
  );
  const descriptions = firstOf(mduiOf(roles, 'Description'), ofServices('ServiceDescription'));
  const byLanguage = (elements: XmlElement[]) =>
    Object.fromEntries(elements.toReversed().map((one) => [languageOf(one), trimmedText(one)]));
  return {
    title: inEnglish(titles).map(trimmedText)[0] || entityIdOf(entity),
    descr: inEnglish(descriptions).map(trimmedText)[0] ?? '',
    title_langs: byLanguage(titles),
    descr_langs: byLanguage(descriptions),
  };
}

/** Users search by these domains, so a regular expression is left out. */
function scopesOf(entity: XmlElement, idps: readonly XmlElement[]) {
  const elements = (idps.length > 0 ? [entity, ...idps] : [])
    .flatMap((holder) => extensionsOf(holder, NS.shibmd, 'Scope'))
    .filter((scope) => !/true|1/.test(attributeOf(scope, 'regexp') ?? ''));
  const scopes = [...new Set(elements.map(trimmedText))];
  const domain = scopes.length === 1 ? scopes[0] : undefined;
  return {
    scope: scopes.join(',') || undefined,
    domain,
    name_tag: domain?.split('.')[0]?.toUpperCase(),
  };
}

function positionOf(idps: readonly XmlElement[]): object | undefined {
  const [hint = ''] = mduiOf(idps, 'GeolocationHint', 'DiscoHints').map(trimmedText);
  const [, lat, long] = /^geo:([-\d.]+),([-\d.]+)/i.exec(hint) ?? [];
  return lat === undefined ? undefined : { lat, long };
}

function valuesOf(entity: XmlElement, name: string): string[] | undefined {
  const attributes = entityAttributesOf(entity).filter((attribute) => attribute.name === name);
  return unlessEmpty(attributes.map(({ value }) => value));
}

function isHidden(entity: XmlElement): boolean {
  return entityAttributesOf(entity).some((attribute) => matchesAttribute(HIDDEN, attribute));
}

function descriptorsOf(entity: XmlElement, wanted: 'idp' | 'sp'): XmlElement[] {
  return rolesOf(entity).flatMap(({ role, element }) => (role === wanted ? element : []));
}

function mduiOf(roles: readonly XmlElement[], local: string, container = 'UIInfo'): XmlElement[] {
  return roles
    .flatMap((role) => extensionsOf(role, NS.mdui, container))
    .flatMap((holder) => childrenNamed(holder, NS.mdui, local));
}

function organisationOf(entity: XmlElement, local: string): XmlElement[] {
  return childrenNamed(childNamed(entity, NS.md, 'Organization'), NS.md, local);
}

/** The elements in English or, if none is, all. */
function inEnglish(elements: XmlElement[]): XmlElement[] {
  return unlessEmpty(elements.filter((one) => /^en\b/i.test(languageOf(one) ?? ''))) ?? elements;
}

function trimmedText(element: XmlElement): string {
  return textOf(element).trim();
}

function unlessEmpty<T>(items: T[]): T[] | undefined {
  return items.length > 0 ? items : undefined;
}
