import type { ElementView } from '../rules/element-view.js';
import { at, type Problem, quoted, type Repair } from '../rules/rule.js';
import { collapsed, ELEMENT_NAMESPACES, URI_ELEMENTS } from '../rules/vocabulary.js';
import { NS } from '../xml/namespaces.js';
import { nameOf, type XmlAttribute } from '../xml/tree.js';

const TRIMMED_ELEMENTS = [
  ...URI_ELEMENTS,
  'shibmd:Scope',
  'mdui:IPHint',
  'mdui:DomainHint',
  'xenc:KeySize',
];
/** Free text, and the entityID: to change that would be to publish another entity. */
const KEPT_AS_WRITTEN: ReadonlySet<string> = new Set(['entityID', 'FriendlyName', 'publicationId']);
const LINE_LENGTH = 64;

function isUntidy({ local, value }: XmlAttribute): boolean {
  return collapsed(value) !== value && !KEPT_AS_WRITTEN.has(local);
}

function tidyText(part: ElementView): string {
  const text = collapsed(part.text);
  return text.startsWith('data:') && /^[^,]*;base64,/.test(text) ? text.replaceAll(' ', '') : text;
}

/** Categories are compared as strings, so one on a line of its own would match nothing. */
function holdsUriOrType(value: ElementView): boolean {
  if (value.children.length > 0) return false;
  return (
    value.attribute('type', NS.xsi) !== undefined || /^(?:https?|urn):\S+$/.test(value.text.trim())
  );
}

function isFolded(base64: string): boolean {
  let start = 0;
  for (let end = base64.indexOf('\n'); end >= 0; end = base64.indexOf('\n', start)) {
    if (end - start !== LINE_LENGTH) return false;
    start = end + 1;
  }
  const last = base64.length - start;
  return last > 0 && last <= LINE_LENGTH && !base64.includes(' ') && !base64.includes('\t');
}

function folded(base64: string): string {
  if (isFolded(base64)) return base64;
  const compact = base64.replace(/[ \t\n]+/g, '');
  const lines: string[] = [];
  for (let start = 0; start < compact.length; start += LINE_LENGTH) {
    lines.push(compact.slice(start, start + LINE_LENGTH));
  }
  return lines.join('\n');
}

export const VALUE_REPAIRS: readonly Repair[] = [
  {
    name: 'value-trimmed',
    level: 'repair',
    basis: 'XML Schema datatypes 4.3.6',
    summary:
      'URIs, scopes, numbers, booleans and times are trimmed, as a validating consumer would trim them.',
    apply(entity) {
      const made: Problem[] = [];
      for (const part of entity.parts) {
        for (const attribute of part.element.attributes) {
          if (!isUntidy(attribute) || !ELEMENT_NAMESPACES.has(part.element.uri)) continue;
          attribute.value = collapsed(attribute.value);
          made.push(at(part, `Trimmed white space in ${nameOf(attribute)} of ${part.label}.`));
        }
      }
      const values = entity.all('saml:AttributeValue').filter(holdsUriOrType);
      for (const part of entity.allOf(TRIMMED_ELEMENTS).concat(values)) {
        const text = tidyText(part);
        if (text === part.text) continue;
        part.text = text;
        made.push(at(part, `Trimmed white space in ${part.label}.`));
      }
      return made;
    },
  },
  {
    name: 'certificate-refolded',
    level: 'repair',
    optional: true,
    basis: 'RFC 7468',
    summary: 'Certificates are written in lines of 64 characters.',
    *apply(entity) {
      for (const part of entity.all('ds:X509Certificate')) {
        const written = part.text;
        const text = folded(written);
        part.text = text;
        if (text !== written.trim())
          yield at(part, 'Re-folded a certificate into lines of 64 characters.');
      }
    },
  },
  {
    name: 'scope-regexp-added',
    level: 'repair',
    basis: 'Shibboleth metadata schema',
    summary:
      'A Scope gets `regexp="false"`: a validating consumer inserts that default and breaks the signature.',
    *apply(entity) {
      for (const part of entity.all('shibmd:Scope')) {
        if (part.attribute('regexp') !== undefined) continue;
        part.element.attributes.push({ prefix: '', local: 'regexp', uri: '', value: 'false' });
        yield at(part, `Wrote out regexp="false" on the scope ${quoted(part.text)}.`);
      }
    },
  },
];
