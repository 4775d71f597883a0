import { nearest, shortened } from '../../core/base/text.js';
import type { ElementView } from '../../core/rules/element-view.js';
import { at, type Problem, quoted } from '../../core/rules/rule.js';
import { intendedNamespace } from '../../core/rules/syntax/near-namespaces.js';
import { faultInUri } from '../../core/rules/syntax/uris.js';
import type { SchemaError } from '../../core/rules/view.js';
import { INTEGER_ATTRIBUTES, URI_ATTRIBUTES } from '../../core/rules/vocabulary.js';
import { FIXED_PREFIXES } from '../../core/xml/namespaces.js';
import { describeCharacter } from '../../core/xml/syntax-faults.js';
import { isBlank, nameOf } from '../../core/xml/tree.js';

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

const STRAY_TEXT = /^Element '[^']*': Character content .*not allowed/;

/** One of libxml2's errors, in a registrant's words and at the line that needs mending. */
export function problemOf({ message, xpath = '' }: SchemaError, root: ElementView): Problem {
  const part = partAt(root, xpath);
  const line = (STRAY_TEXT.test(message) && part.element.textLine) || part.line;
  return { ...at(part, explained(message, part)), line };
}

/** The element at a path as libxml2 writes it, or the nearest one above it. */
function partAt(root: ElementView, path: string): ElementView {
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
function explained(raw: string, part: ElementView): string {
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
  if (STRAY_TEXT.test(text)) return strayTextIn(part);
  if (problem.startsWith('Element content is not allowed')) {
    const advice = problem.includes('empty') ? 'Remove it' : 'Remove it, or write &lt; for its "<"';
    return `${subject} holds the element ${shortened(part.children[0]?.name ?? '')}, and may hold none. ${advice}.`;
  }
  if (problem.includes('The type definition is abstract'))
    return `${subject} needs an xsi:type that says what kind it is. Add one, or remove the element.`;
  if (problem.startsWith('No matching global'))
    return `${subject} is in no schema that is known here. Correct its name or remove it.`;
  const longest = /^\[facet 'maxLength'\].* maximum length of '(\d+)'/s.exec(problem)?.[1];
  if (longest) return `${subject} is too long. Shorten it to ${longest} characters.`;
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

function strayTextIn({ element, label }: ElementView): string {
  const texts = element.children.filter((child) => typeof child === 'string');
  const [first = '', ...others] = texts.filter((text) => !isBlank(text));
  const text = first.replace(/[ \t\n]+/g, ' ').replace(/^ | $/g, '');
  const [character] = text;
  if (character === undefined)
    return `${label} holds white space, and must be empty. End its start tag with "/>".`;
  const what = /^[\p{Z}\p{C}]+$/u.test(text)
    ? `${describeCharacter(character)}, which cannot be seen,`
    : `the text ${quoted(text)}`;
  const more = others.length > 0 ? ', and more further on' : '';
  return `${label} holds ${what} where no text is allowed${more}. Remove it, or put it in a comment.`;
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
