import { domainToASCII } from 'node:url';
import { counted } from '../base/text.js';
import type { ElementView } from '../rules/element-view.js';
import { at, type Problem, quoted, type Repair } from '../rules/rule.js';
import { faultInText } from '../rules/syntax/texts.js';
import { faultInUri, LONGEST_HOST, schemeOf } from '../rules/syntax/uris.js';
import type { EntityView } from '../rules/view.js';
import { noteRemoval, removeAttributes, removeParts } from './removal.js';

export const MAX_LOGO_LENGTH = 50_000;

const LABEL = '[a-z0-9](?:[a-z0-9-]{0,61}[a-z0-9])?';
/** Within what PHP's FILTER_VALIDATE_URL takes. */
const PLAIN_URL = new RegExp(
  `^https?://(?:(?=[^/?#]{1,253}(?:[/?#]|$))${LABEL}(?:\\.${LABEL})*|\\[[0-9a-f:]+\\])(?::[1-5]?\\d{1,4})?(?:[/?#][!-~]*)?$`,
  'i',
);

/** As a browser would ask for it (RFC 3987, 3.1). */
function inAscii(url: string): string {
  const [, scheme, host = '', rest = ''] = /^(https?:\/\/)([^/?#:]*)(.*)$/is.exec(url) ?? [];
  if (scheme === undefined || host.length > LONGEST_HOST) return url;
  return (
    scheme +
    (/[^ -~]/.test(host) ? domainToASCII(host) : host) +
    rest.replace(/[^!-~]+/g, encodeURIComponent)
  );
}

function isValidLogo(logo: ElementView): boolean {
  return (
    logo.parent?.name === 'mdui:UIInfo' &&
    logo.parent.extended !== undefined &&
    faultInText(logo) === undefined
  );
}

/** An empty logo, one with a scheme of its own, and a plain https one, are left for the checks to judge. */
function isUnreadableLogo(logo: ElementView): boolean {
  const { text } = logo;
  const scheme = schemeOf(text) ?? 'https';
  if (scheme === 'data') return !text.startsWith('data') || !isValidLogo(logo);
  if (text === '' || !/^https?$/.test(scheme)) return false;
  return !PLAIN_URL.test(text) || (scheme === 'http' && !isValidLogo(logo));
}

function removeLogos(
  entity: EntityView,
  isUnwanted: (logo: ElementView) => boolean,
  say: (logo: ElementView) => string,
): Problem[] {
  const logos = entity.all('mdui:Logo').filter(isUnwanted);
  for (const { parent } of logos) noteRemoval(parent?.extended, 'mdui:Logo');
  return removeParts(entity, logos, say);
}

export const LINK_REPAIRS: readonly Repair[] = [
  {
    name: 'logo-encoded',
    level: 'repair',
    optional: true,
    basis: 'RFC 3987, 3.1',
    summary:
      "Spaces and accents in a logo's address are percent-encoded, and its host is written in ASCII.",
    *apply(entity) {
      for (const logo of entity.all('mdui:Logo')) {
        const { text } = logo;
        const encoded = inAscii(text);
        if (encoded === text || !PLAIN_URL.test(encoded) || !isValidLogo(logo)) continue;
        logo.text = encoded;
        yield at(logo, `Wrote the address of the logo ${quoted(text)} in ASCII.`);
      }
    },
  },
  {
    name: 'logo-removed',
    level: 'W',
    optional: true,
    basis: 'mdui 2.3; federation practice',
    summary:
      'Logos at an `http:` address are removed, and so are logos of more characters than `maxLogoLength`, which is 50,000 by default.',
    apply: (entity, { maxLogoLength = MAX_LOGO_LENGTH }) =>
      removeLogos(
        entity,
        ({ text }) => text.length > maxLogoLength || /^http:/i.test(text),
        ({ text }) =>
          text.length > maxLogoLength
            ? `Removed a logo of ${counted(text.length, 'character')}, since maxLogoLength is ${counted(maxLogoLength, 'character')}. Give an https address instead.`
            : `Removed the logo ${quoted(text)}, which browsers block on an https page. Give an https address.`,
      ),
  },
  {
    name: 'logo-unreadable',
    level: 'S',
    basis: 'RFC 3986; SimpleSAMLphp 1.19',
    summary:
      "A logo's address is a whole URL in ASCII with a plain host name, or a valid `data:` URI. A logo with any other is left out.",
    apply: (entity) =>
      removeLogos(
        entity,
        isUnreadableLogo,
        ({ text }) =>
          `The logo ${quoted(text)} was left out. Give a whole https URL with a plain host name, and a height and width.`,
      ),
  },
  {
    name: 'error-url-removed',
    level: 'S',
    basis: 'SAML metadata 2.4.1; REFEDS errorURL profile',
    summary:
      'An errorURL, which SPs show to users as a link, is an http or https URL. Any other is left out.',
    apply: (entity) =>
      removeAttributes(
        entity.root.children,
        ({ uri, local, value }) =>
          uri === '' &&
          local === 'errorURL' &&
          (!/^https?:\/\/[^/?#:\s\\]/i.test(value) || !!faultInUri(value)),
        ({ value }, role) => {
          noteRemoval(role, 'errorURL');
          return `The errorURL of ${role.label}, ${quoted(value)}, ${faultInUri(value) ?? 'is not a web address'}, and was left out. Give a whole https URL.`;
        },
      ),
  },
];
