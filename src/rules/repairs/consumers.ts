import { parseTime } from '../../base/time.js';
import { NS } from '../../xml/namespaces.js';
import type { XmlAttribute } from '../../xml/tree.js';
import type { Part } from '../part.js';
import { at, quoted, type Repair } from '../rule.js';
import { builtInType } from './extensions.js';
import { removeAttributes, removeParts } from './removal.js';

// Each of these is schema-valid, and makes one consumer or another refuse the whole aggregate.

const LABEL = '[a-z0-9](?:[a-z0-9-]{0,61}[a-z0-9])?';
/** Within what PHP's FILTER_VALIDATE_URL takes. */
const PLAIN_URL = new RegExp(
  `^https://(?:(?=[^/?#]{1,253}(?:[/?#]|$))${LABEL}(?:\\.${LABEL})*|\\[[0-9a-f:]+\\])(?::[1-5]?\\d{1,4})?(?:[/?#][!-~]*)?$`,
  'i',
);

/** An empty logo, and one with a scheme of its own, are left for the checks to refuse. */
function isUnreadableLogo({ text }: Part): boolean {
  const scheme = /^([a-z][a-z0-9+.-]*):/i.exec(text)?.[1] ?? 'https';
  return /^data$/i.test(scheme)
    ? scheme !== 'data'
    : text !== '' && /^https$/i.test(scheme) && !PLAIN_URL.test(text);
}

function isTroublesome({ uri, local, value }: XmlAttribute, part: Part): boolean {
  if (uri !== NS.xsi) return false;
  if (local === 'nil') return value !== 'true';
  const type = builtInType(part) ?? '';
  if (type === 'boolean') return !/^(?:true|false)$/.test(part.text);
  return type === 'integer'
    ? part.text.length > 100
    : ['anyURI', 'token', 'dateTime'].includes(type);
}

export const CONSUMER_REPAIRS: readonly Repair[] = [
  {
    name: 'value-type-removed',
    level: 'repair',
    basis: 'pysaml2 7; Shibboleth SP 3',
    summary:
      'These are removed from attribute values: `xsi:type` of `xs:anyURI`, `xs:token` or `xs:dateTime`, of `xs:boolean` on 0 or 1, or of `xs:integer` on over 100 digits; and `xsi:nil` other than `true`.',
    apply: (entity) =>
      removeAttributes(
        entity.all('saml:AttributeValue'),
        isTroublesome,
        () => 'Removed an xsi:type or xsi:nil from a saml:AttributeValue. The value is unchanged.',
      ),
  },
  {
    name: 'registration-instant',
    level: 'S',
    basis: 'mdrpi 2.1.1; SimpleSAMLphp 1.19',
    summary:
      'The registration instant is in UTC, to at most nine decimals. One that is not, is rewritten.',
    *apply(entity) {
      for (const info of entity.all('mdrpi:RegistrationInfo')) {
        const instant = info.element.attributes.find(
          ({ local }) => local === 'registrationInstant',
        );
        const time =
          instant &&
          !/T(?!24)[\d:]{8}(?:\.\d{1,9})?Z$/.test(instant.value) &&
          parseTime(instant.value);
        if (!time) continue;
        yield at(
          info,
          `Write the registrationInstant ${quoted(instant.value)} in UTC, ending in Z.`,
        );
        instant.value = time.toISOString().replace('.000', '');
      }
    },
  },
  {
    name: 'logo-unreadable',
    level: 'S',
    basis: 'RFC 3986; SimpleSAMLphp 1.19',
    summary:
      "A logo's address is a whole URL in ASCII, with a plain host name. A logo with any other is left out.",
    apply: (entity) =>
      removeParts(
        entity,
        entity.all('mdui:Logo').filter(isUnreadableLogo),
        ({ text }) =>
          `The logo ${quoted(text)} was left out. Give a whole https URL, with spaces and accents percent-encoded.`,
      ),
  },
];
