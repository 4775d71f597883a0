import { parseTime } from '../base/time.js';
import type { ElementView } from '../rules/element-view.js';
import { at, quoted, type Repair } from '../rules/rule.js';
import { NS } from '../xml/namespaces.js';
import type { XmlAttribute } from '../xml/tree.js';
import { builtInType } from './extensions.js';
import { removeAttributes } from './removal.js';

// Each of these is schema-valid, and makes one consumer or another refuse the whole aggregate.

function isTroublesome({ uri, local, value }: XmlAttribute, part: ElementView): boolean {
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
];
