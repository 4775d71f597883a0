import type { Difference } from './changes.js';
import { URI_NAME_FORMAT } from './entity.js';
import {
  describeService,
  describeUrl,
  field,
  labelOf,
  nameOfStatement,
  placeOf,
} from './places.js';
import { isPattern, type Statement } from './statements.js';
import type { KeyPurpose } from './summary.js';

/** A role has gained or lost a key for one purpose. */
export interface KeyEvent {
  readonly change: 'added' | 'removed';
  /** The role, in words. */
  readonly holder: string;
  readonly purpose: KeyPurpose;
  readonly fingerprint: string;
  /** It stands in front of a key that was there already, and peers encrypt to the first. */
  readonly first?: boolean;
}

/** One line for each key, however many roles and purposes it serves. */
export function describeKeyEvents(events: readonly KeyEvent[]): Difference[] {
  const slot = ({ holder, purpose, fingerprint }: KeyEvent): string =>
    `${holder} ${purpose} ${fingerprint}`;
  const slots = (change: KeyEvent['change']): Set<string> =>
    new Set(events.filter((event) => event.change === change).map(slot));
  const [added, removed] = [slots('added'), slots('removed')];
  const happening = (event: KeyEvent): string =>
    added.has(slot(event)) && removed.has(slot(event)) ? 'moved' : event.change;
  const byRole = groupBy(
    events,
    (event) => `${happening(event)} ${event.fingerprint} ${event.holder}`,
  );
  const purposesOf = (group: readonly KeyEvent[]): string =>
    ['signing', 'encryption']
      .filter((one) => group.some(({ purpose }) => purpose === one))
      .join(' and ');
  return groupBy(
    byRole,
    (group) => `${happening(group[0])} ${group[0].fingerprint} ${purposesOf(group)}`,
  ).map((roles): Difference => {
    const [[event]] = roles;
    const noun = `${roles.map(([{ holder }]) => holder).join(', ')} ${purposesOf(roles[0])} key`;
    const moved = happening(event) === 'moved';
    const cause = `${noun} ${moved ? 'moved to another KeyDescriptor' : event.change}`;
    const place = roles.flat().some(({ first }) => first) ? ' (in front of an older key)' : '';
    const kind = moved
      ? ({ subject: 'setting', change: 'changed' } as const)
      : ({ subject: 'key', change: event.change } as const);
    return {
      ...kind,
      value: event.fingerprint,
      text: `${cause}: ${event.fingerprint.slice(0, 32)}${place}`,
      cause,
    };
  });
}

export function describeRewrap(fingerprint: string): Difference {
  const cause = 're-wrap: a new certificate around the same key';
  return {
    subject: 'key',
    change: 'rewrapped',
    value: fingerprint,
    text: `${cause} ${fingerprint.slice(0, 32)}`,
    cause,
  };
}

function groupBy<T>(items: readonly T[], keyOf: (item: T) => string): [T, ...T[]][] {
  const groups = new Map<string, [T, ...T[]]>();
  for (const item of items) groups.get(keyOf(item))?.push(item) ?? groups.set(keyOf(item), [item]);
  return [...groups.values()];
}

/** An attribute's Name is repeated for each of its values. */
const LONGEST_NAME = 1024;

/** An element in an operator's words. */
interface Wording {
  readonly subject: Difference['subject'];
  readonly noun: string;
  readonly value: string;
  readonly shown?: string;
  /** The attributes that need no further mention. */
  readonly said?: readonly string[];
  /** `value` is its text. */
  readonly ownText?: boolean;
  /** It stands where an operator would expect it. */
  readonly inPlace?: boolean;
}

/** One element that is added or removed, with its attributes and text, and without its children. */
export function describeElement(
  statement: Statement,
  change: 'added' | 'removed',
  position = '',
): Difference {
  const {
    subject,
    noun,
    value,
    shown = field(value),
    said = [],
    ownText,
    inPlace,
  } = wordingOf(statement);
  const { attributes, text, parent } = statement;
  const further = [
    [...attributes]
      .flatMap(([name, written]) => (said.includes(name) ? [] : describeAttribute(name, written)))
      .join(' '),
    ownText || text === '' ? '' : `text "${field(text)}"`,
    inPlace ? '' : `in ${placeOf(parent)}`,
    position,
  ].filter(Boolean);
  return {
    subject,
    change,
    value,
    text: `${noun} ${change}${shown && `: ${shown}`}${further.length > 0 ? ` (${further.join('; ')})` : ''}`,
    cause: `${subject === 'endpoint' ? 'endpoint' : noun} ${change}`,
  };
}

/** A container that says nothing beyond what its children do. */
export function isMereContainer(statement: Statement): boolean {
  const { name, attributes, text, children, role } = statement;
  if (role || text !== '' || children.length === 0) return false;
  if (isEntityAttribute(statement))
    return (
      attributes.size === 2 &&
      attributes.has('Name') &&
      attributes.get('NameFormat') === URI_NAME_FORMAT
    );
  return (
    attributes.size === 0 &&
    /^(?:md:Extensions|md:Organization|ds:KeyInfo|ds:X509Data|mdattr:EntityAttributes|mdui:UIInfo|mdui:DiscoHints)$/.test(
      name,
    )
  );
}

export function subjectOf(statement: Statement): Difference['subject'] {
  return wordingOf(statement).subject;
}

export function describeValue(value: string): string {
  return /^https?:/i.test(value) ? describeUrl(value) : field(value);
}

function describeAttribute(name: string, value: string): string {
  return `${field(name)}="${describeValue(value)}"`;
}

function isEntityAttribute(statement: Statement | undefined): boolean {
  return statement?.local === 'Attribute' && statement.parent?.local === 'EntityAttributes';
}

/** Scopes, endpoints and attributes are known by their local names, wherever they stand, as some consumers know them. */
function wordingOf(statement: Statement): Wording {
  const { name, local, attributes, text, parent, role, material, cosmetic } = statement;
  const standsIn = (place: RegExp): boolean => !name.startsWith('{') && place.test(placeOf(parent));
  const location = attributes.get('Location');
  if (location !== undefined) {
    const response = attributes.get('ResponseLocation');
    const joined = (show: (url: string) => string): string =>
      response === undefined
        ? show(location)
        : `${show(location)} (responses to ${show(response)})`;
    const holder = parent?.name === 'md:Extensions' ? parent.parent : parent;
    const inPlace = !name.startsWith('{') && holder?.role !== undefined && holder.leading;
    const noun = describeService(local, attributes.get('Binding'));
    return {
      subject: 'endpoint',
      noun,
      value: joined(String),
      shown: joined(describeUrl),
      said: ['Location', 'ResponseLocation', 'Binding'],
      inPlace,
    };
  }
  if (material?.key) {
    const { fingerprint } = material.key;
    return {
      subject: 'key',
      noun: 'key outside the KeyDescriptor of a role',
      value: fingerprint,
      shown: fingerprint.slice(0, 32),
      ownText: true,
    };
  }
  if (role) return { subject: 'role', noun: 'role', value: labelOf(statement), inPlace: true };
  const plain = { value: text, ownText: true };
  if (local === 'Scope') {
    const kind = isPattern(statement)
      ? ({ subject: 'scope-pattern', noun: 'regular-expression scope' } as const)
      : ({ subject: 'scope', noun: 'scope' } as const);
    return { ...plain, ...kind, said: ['regexp'], inPlace: standsIn(/^IdP > Extensions$/) };
  }
  if (local === 'AttributeValue' && isEntityAttribute(parent)) {
    const attribute = parent?.attributes.get('Name') ?? '';
    const inPlace = standsIn(/^Extensions > mdattr:EntityAttributes > saml:Attribute /);
    return {
      ...plain,
      subject: 'attribute',
      noun: 'entity attribute',
      value: `${field(attribute, LONGEST_NAME)} = ${text}`,
      shown: `${field(attribute)} = ${field(text)}`,
      inPlace,
    };
  }
  if (local === 'RequestedAttribute') {
    const said = [
      'Name',
      ...(attributes.get('NameFormat') === URI_NAME_FORMAT ? ['NameFormat'] : []),
    ];
    const inPlace = standsIn(/^SP > AttributeConsumingService \[\d+\]$/) && parent?.leading;
    return {
      subject: 'requested',
      noun: 'requested attribute',
      value: attributes.get('Name') ?? '',
      said,
      inPlace,
    };
  }
  if (name === 'mdrpi:RegistrationInfo') {
    return {
      subject: 'registrar',
      noun: 'registrar',
      value: attributes.get('registrationAuthority') ?? '',
      said: ['registrationAuthority'],
      inPlace: standsIn(/^Extensions$/),
    };
  }
  const general = { ...plain, shown: describeValue(text), noun: nameOfStatement(statement) };
  if (name === 'md:AffiliateMember')
    return {
      ...general,
      subject: 'setting',
      noun: 'affiliation member',
      inPlace: standsIn(/^affiliation$/),
    };
  if (name === 'mdui:DisplayName')
    return {
      ...general,
      subject: 'name',
      noun: 'name',
      inPlace: standsIn(/^\w+ > Extensions > mdui:UIInfo$/),
    };
  return {
    ...general,
    subject: cosmetic ? 'other' : isEntityAttribute(statement) ? 'attribute' : 'setting',
  };
}
