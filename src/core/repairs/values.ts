import type { ElementView } from '../rules/element-view.js';
import { at, type Problem, quoted, type Repair } from '../rules/rule.js';
import {
  collapsed,
  ELEMENT_NAMESPACES,
  LANGUAGE_TAG,
  LINKS,
  URI_ELEMENTS,
} from '../rules/vocabulary.js';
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

/** These come before any repair that would take the value for unusable, or tidy the fault out of sight. */
export const SPELLING_REPAIRS: readonly Repair[] = [
  {
    name: 'language-corrected',
    level: 'repair',
    since: 3,
    basis: 'XML 1.0, 2.12; BCP 47',
    summary: 'An `xml:lang` that is written as a locale, such as `en_GB`, becomes a language tag.',
    *apply(entity) {
      for (const part of entity.parts) {
        const lang = part.element.attributes.find(
          ({ uri, local }) => uri === NS.xml && local === 'lang',
        );
        if (!lang || LANGUAGE_TAG.test(lang.value)) continue;
        const written = lang.value.trim();
        const tag = written.replace(/\.utf-?8$/i, '').replaceAll('_', '-');
        if (tag === written || !LANGUAGE_TAG.test(tag)) continue;
        lang.value = tag;
        yield at(part, `Wrote the xml:lang ${quoted(written)} of ${part.label} as ${quoted(tag)}.`);
      }
    },
  },
  {
    name: 'link-rejoined',
    level: 'W',
    since: 3,
    basis: 'RFC 3986, appendix C',
    summary:
      'A line break or tab inside the address of a logo or a page is removed, with the white space around it.',
    *apply(entity) {
      for (const part of entity.allOf([...LINKS, 'mdrpi:RegistrationPolicy'])) {
        const written = part.text.trim();
        if (!/^https?:/i.test(written) || !/[\t\n\r]/.test(written)) continue;
        part.text = written.replace(/[ \t\n\r]+/g, (gap) => (/[^ ]/.test(gap) ? '' : gap));
        yield at(
          part,
          `${part.label} has a line break or tab inside its address, which was joined as ${quoted(part.text)}. Write it on one line.`,
        );
      }
    },
  },
];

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
