import { nearest, shortened } from '../../core/base/text.js';
import type { ElementView } from '../../core/rules/element-view.js';
import { quoted } from '../../core/rules/rule.js';
import { intendedNamespace } from '../../core/rules/syntax/near-namespaces.js';
import { faultInUri } from '../../core/rules/syntax/uris.js';
import { INTEGER_ATTRIBUTES, URI_ATTRIBUTES } from '../../core/rules/vocabulary.js';
import { FIXED_PREFIXES } from '../../core/xml/namespaces.js';
import { nameOf } from '../../core/xml/tree.js';

const ATTRIBUTE_NAMES = [
  ...URI_ATTRIBUTES,
  ...INTEGER_ATTRIBUTES,
  ...[
    'AuthnRequestsSigned',
    'WantAssertionsSigned',
    'WantAuthnRequestsSigned',
    'protocolSupportEnumeration',
  ],
  ...[
    'entityID',
    'isDefault',
    'isRequired',
    'contactType',
    'use',
    'regexp',
    'FriendlyName',
    'Name',
    'xml:lang',
  ],
];

/** libxml2 lists every optional element that could come first, and cuts the list off before the one that is needed. */
const REQUIRED_CHILD: ReadonlyMap<string, string> = new Map([
  ['md:EntityDescriptor', 'SAML role, such as md:IDPSSODescriptor or md:SPSSODescriptor'],
  ['md:IDPSSODescriptor', 'md:SingleSignOnService'],
  ['md:SPSSODescriptor', 'md:AssertionConsumerService'],
  ['md:AttributeAuthorityDescriptor', 'md:AttributeService'],
  ['md:AttributeConsumingService', 'md:RequestedAttribute'],
  ['ds:KeyInfo', 'ds:X509Data with a certificate'],
]);

const TYPES: ReadonlyMap<string, string> = new Map([
  ['xs:anyURI', 'a URI, with any special character percent-encoded'],
  ['xs:base64Binary', 'base64'],
  ['xs:boolean', 'true or false'],
  ['xs:dateTime', 'a time such as 2030-01-31T12:00:00Z'],
  ['xs:language', 'a language tag such as en or pt-BR'],
  ['xs:positiveInteger', 'a whole number above 0'],
  ['xs:unsignedShort', 'a whole number from 0 to 65535'],
  ['md:entityIDType', 'a URI of at most 1024 characters'],
]);

/** The element at a path as libxml2 writes it, or the nearest one above it. */
export function partAt(root: ElementView, path: string): ElementView {
  let part = root;
  for (const step of path.split('/').slice(2)) {
    const [name, position = '1'] = step.split('[');
    const next = part.children.filter(({ element }) => nameOf(element) === name)[
      Number.parseInt(position, 10) - 1
    ];
    if (!next) break;
    part = next;
  }
  return part;
}

/** Puts one of libxml2's messages in a registrant's words. */
export function explained(raw: string, part: ElementView): string {
  // A value in the middle may be megabytes long.
  const text = (raw.length > 4000 ? `${raw.slice(0, 2000)}${raw.slice(-2000)}` : raw)
    .trim()
    .replace(/\{([^{}\s]*)\}(?=[\w*])/g, (whole, uri: string) => {
      const prefix = FIXED_PREFIXES.get(uri);
      return prefix ? `${prefix}:` : whole;
    });
  const [, attribute, problem = text] =
    /^Element '[^']*'(?:, attribute '([^']*)')?: (.*)$/s.exec(text) ?? [];
  const subject = attribute ? `The attribute ${shortened(attribute)} of ${part.label}` : part.label;
  const expected = /Expected is (?:one of )?\( (.*) \)\.$/
    .exec(problem)?.[1]
    ?.replace(/##other[^,]*/g, 'an element of another namespace');
  if (problem.startsWith('This element is not expected')) {
    const meant = intendedNamespace(part.element);
    if (meant)
      return `${shortened(part.name)} is not allowed in ${part.parent?.label}. Declare it in ${meant}.`;
    const advice = expected ? `Expected here: ${expected}` : 'Move or remove it';
    return `${shortened(part.name)} is not allowed at this place in ${part.parent?.label}; the schema fixes the order and number of elements. ${advice}.`;
  }
  if (problem.startsWith('Missing child')) {
    const needed = REQUIRED_CHILD.get(part.name);
    if (!needed) return `${subject} is incomplete. Expected next: ${expected}.`;
    return `${subject} has no ${needed}. Add one${part.parent ? `, or remove ${part.label}` : ''}.`;
  }
  if (attribute && problem.endsWith('is not allowed.'))
    return `${subject} is not in the schema. ${respelt(attribute)}`;
  const required = /^The attribute '([^']*)' is required/.exec(problem)?.[1];
  if (required) return `${subject} lacks the attribute ${required}. Add it.`;
  const choices = /is not an element of the set \{(.*)\}\.$/.exec(problem)?.[1];
  if (choices) return `${subject} has a value that is not allowed. Write one of ${choices}.`;
  const invalid = /^'(.*)' is not a valid value of the (?:local )?\w+ type(?: '([^']*)')?\.$/s.exec(
    problem,
  );
  if (!invalid) return `${subject} is not schema-valid: ${shortened(problem, 300)}`;
  const uriFault =
    /anyURI|URIType|entityIDType/.test(invalid[2] ?? '') && faultInUri(invalid[1] ?? '');
  if (uriFault && uriFault !== 'is not a URI')
    return `${subject}, ${quoted(invalid[1] ?? '')}, ${uriFault}. Correct it.`;
  const type = invalid[2] ?? (attribute === 'xml:lang' ? 'xs:language' : 'its type');
  return `${subject} has the value ${quoted(invalid[1] ?? '')}. Write ${TYPES.get(type) ?? `a valid value of ${type}`}.`;
}

function respelt(attribute: string): string {
  const meant = nearest(shortened(attribute), ATTRIBUTE_NAMES) ?? '';
  const alike =
    meant !== attribute &&
    Math.abs(meant.length - attribute.length) <= 2 &&
    meant.slice(0, 3).toLowerCase() === attribute.slice(0, 3).toLowerCase();
  return alike
    ? `Write ${meant} if you meant that, or remove it.`
    : 'Correct its spelling or remove it.';
}
