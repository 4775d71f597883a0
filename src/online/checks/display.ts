import { isIP } from 'node:net';
import { wasRemoved } from '../../core/repairs/removal.js';
import type { ElementView } from '../../core/rules/element-view.js';
import { at, type Problem, quoted, type Rule } from '../../core/rules/rule.js';
import { faultInUrl, hasSafeScheme, schemeOf } from '../../core/rules/syntax/uris.js';
import type { EntityView, RoleView } from '../../core/rules/view.js';
import { DISCO_HINTS, LINKS, UI_INFO_TEXTS } from '../../core/rules/vocabulary.js';
import { NS } from '../../core/xml/namespaces.js';
import { strays } from './structure.js';

const NUMBER = String.raw`\d+(?:\.\d+)?`;
/** RFC 5870, 3.3. The reference system and the uncertainty come first, and once. */
const GEO = new RegExp(
  String.raw`^geo:(-?\d{1,2}(?:\.\d+)?),(-?\d{1,3}(?:\.\d+)?)(?:,-?${NUMBER})?(?:;crs=[a-z\d-]+)?(?:;u=${NUMBER})?` +
    String.raw`(?:;(?!(?:u|crs)(?:[=;]|$))[a-z\d-]+(?:=[\w[\]:&+$.!~*'()%-]+)?){0,20}$`,
  'i',
);

function* misplaced(
  entity: EntityView,
  name: string,
  roles: readonly string[],
): Generator<Problem> {
  const holders = new Set<ElementView>();
  for (const part of entity.all(name)) {
    const holder = part.extended;
    if (!holder || !roles.includes(holder.name)) {
      yield at(part, `Move ${name} into the md:Extensions of ${roles.join(' or ')}, or remove it.`);
    } else if (holders.has(holder))
      yield at(part, `${holder.name} has a second ${name}. Merge them into one.`);
    else holders.add(holder);
  }
}

function isStray({ element: { uri, local }, name, parent }: ElementView): boolean {
  if (uri !== NS.mdui || local === 'UIInfo' || local === 'DiscoHints') return false;
  if (parent?.name === 'mdui:UIInfo') return name !== 'mdui:Logo' && !UI_INFO_TEXTS.includes(name);
  return parent?.name !== 'mdui:DiscoHints' || !DISCO_HINTS.includes(name);
}

function hasAllowedScheme(link: ElementView): boolean {
  return hasSafeScheme(link.text, link.name === 'mdui:Logo');
}

function faultInLink({ text }: ElementView): string | undefined {
  if (schemeOf(text) !== 'data') return faultInUrl(text);
  return /^data:image\/[^,]+,./i.test(text)
    ? undefined
    : 'is not an image in the form data:image/png;base64,…';
}

function isCidr(text: string): boolean {
  const [, address = '', length] = /^([0-9a-f:.]{2,45})\/(\d{1,3})$/i.exec(text) ?? [];
  const version = isIP(address);
  return version !== 0 && Number(length) <= (version === 4 ? 32 : 128);
}

function isGeoUri(text: string): boolean {
  const [, latitude, longitude] = GEO.exec(text) ?? [];
  return Math.abs(Number(latitude)) <= 90 && Math.abs(Number(longitude)) <= 180;
}

export function without(roles: readonly RoleView[], name: string): Problem[] {
  return roles
    .filter(({ ui }) => !ui?.child(name))
    .map(({ part, ui }) =>
      at(ui ?? part, `${part.label} has no ${name} to show to users. Add one in mdui:UIInfo.`),
    );
}

export const DISPLAY_RULES: readonly Rule[] = [
  {
    name: 'ui-info-placement',
    level: 'S',
    basis: 'mdui 2.1',
    summary: 'UIInfo stands in the Extensions of an IdP or SP role, once.',
    check: (entity) =>
      misplaced(entity, 'mdui:UIInfo', ['md:IDPSSODescriptor', 'md:SPSSODescriptor']),
  },
  {
    name: 'disco-hints-placement',
    level: 'S',
    basis: 'mdui 2.2',
    summary: 'DiscoHints stands in the Extensions of an IdP role, once.',
    check: (entity) => misplaced(entity, 'mdui:DiscoHints', ['md:IDPSSODescriptor']),
  },
  {
    name: 'mdui-stray',
    level: 'S',
    basis: 'mdui 2',
    summary: 'No mdui element is unknown or out of its container.',
    check: strays(isStray),
  },
  {
    name: 'logo-empty',
    level: 'E',
    fixed: true,
    basis: 'mdui 2.1.5; Shibboleth SP 3',
    summary: 'A logo is not empty.',
    check: (entity) =>
      entity
        .all('mdui:Logo')
        .filter(({ text }) => text === '')
        .map((logo) =>
          at(logo, 'mdui:Logo is empty. Give the https address of an image, or remove it.'),
        ),
  },
  {
    name: 'url-scheme',
    level: 'E',
    basis: 'mdui 2.3',
    summary:
      'Logo, information, privacy and organisation URLs use no scheme but http, https or (logos) data.',
    check: (entity) =>
      entity
        .allOf(LINKS)
        .filter((link) => !hasAllowedScheme(link))
        .map((link) =>
          at(
            link,
            `${link.label} is ${quoted(link.text)}, which is not safe to show. Give an https URL.`,
          ),
        ),
  },
  {
    name: 'url-malformed',
    level: 'S',
    basis: 'RFC 3986; RFC 2397',
    summary: 'Those URLs, and an errorURL, are well formed.',
    *check(entity) {
      for (const link of entity.allOf(LINKS)) {
        const fault = link.text !== '' && hasAllowedScheme(link) && faultInLink(link);
        if (fault) yield at(link, `${link.label}, ${quoted(link.text)}, ${fault}. Correct it.`);
      }
      for (const { part } of entity.roles) {
        const url = part.attribute('errorURL');
        const fault = url !== undefined && faultInUrl(url);
        if (fault)
          yield at(part, `The errorURL of ${part.label}, ${quoted(url)}, ${fault}. Correct it.`);
      }
    },
  },
  {
    name: 'ip-hint',
    level: 'S',
    basis: 'mdui 2.2.2',
    summary: 'An IPHint is a CIDR block.',
    check: (entity) =>
      entity
        .all('mdui:IPHint')
        .filter(({ text }) => !isCidr(text))
        .map((hint) =>
          at(
            hint,
            `Write the mdui:IPHint ${quoted(hint.text)} as a CIDR block, such as 192.0.2.0/24.`,
          ),
        ),
  },
  {
    name: 'geolocation-hint',
    level: 'S',
    basis: 'mdui 2.2.4; RFC 5870',
    summary: 'A GeolocationHint is a `geo:` URI.',
    check: (entity) =>
      entity
        .all('mdui:GeolocationHint')
        .filter(({ text }) => !isGeoUri(text))
        .map((hint) =>
          at(
            hint,
            `Write the mdui:GeolocationHint ${quoted(hint.text)} in the form geo:52.37,4.89 or geo:52.37,4.89;u=100 (with the uncertainty in metres).`,
          ),
        ),
  },
  {
    name: 'display-name-missing',
    level: 'W',
    ownOnly: true,
    raisedBy: ['saml2int'],
    basis: 'saml2int',
    summary: 'An IdP or SP has a display name.',
    check: ({ idps, sps }) => without([...idps, ...sps], 'mdui:DisplayName'),
  },
  {
    name: 'logo-missing',
    level: 'W',
    ownOnly: true,
    raisedBy: ['saml2int'],
    basis: 'saml2int',
    summary: 'An IdP or SP has a logo.',
    check: ({ idps, sps }) =>
      without(
        [...idps, ...sps].filter(({ part }) => !wasRemoved(part, 'mdui:Logo')),
        'mdui:Logo',
      ),
  },
  {
    name: 'privacy-statement-missing',
    level: 'W',
    ownOnly: true,
    raisedBy: ['saml2int'],
    basis: 'saml2int',
    summary: 'An SP has a privacy statement.',
    check: ({ sps }) => without(sps, 'mdui:PrivacyStatementURL'),
  },
];
