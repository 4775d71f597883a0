import { counted } from '../base/text.js';
import type { XmlElement } from '../xml/tree.js';
import { type Difference, inListingOrder } from './changes.js';
import { rememberingReader, serves } from './entity-keys.js';
import { field, labelOf, nameOfStatement, placeOf } from './places.js';
import { keysBelow, type Statement, statementOf } from './statements.js';
import { type Delta, isWhollyCosmetic, subtract } from './subtraction.js';
import {
  describeElement,
  describeKeyEvents,
  describeRewrap,
  describeValue,
  isMereContainer,
  type KeyEvent,
  subjectOf,
} from './wording.js';

/** No consumer takes the first of these, so where a new one stands is not said. A change of their order still is. */
const UNORDERED: ReadonlySet<string> = new Set([
  'Scope',
  'Attribute',
  'AttributeValue',
  'RequestedAttribute',
  'AffiliateMember',
]);
const PURPOSES = ['signing', 'encryption'] as const;
const MOST_MOVED_NAMED = 6;

/** How two entities in the published form differ. Without `before`, all that `after` says. */
export function deltasBetween(before: XmlElement | undefined, after: XmlElement): Delta[] {
  const readCertificate = rememberingReader();
  const bare = {
    ...after,
    attributes: after.attributes.filter(({ uri, local }) => uri === '' && local === 'entityID'),
    children: [],
  };
  return [
    ...subtract(statementOf(before ?? bare, readCertificate), statementOf(after, readCertificate)),
  ];
}

/** Names every delta, with its new value. */
export function describeDeltas(deltas: readonly Delta[]): Difference[] {
  const found: (Difference | KeyEvent)[] = [];
  for (const delta of deltas) for (const one of describe(delta)) found.push(one);
  const differences = [
    ...describeKeyEvents(found.filter((one) => 'purpose' in one)),
    ...found.filter((one) => 'subject' in one),
  ];
  // A certificate that stands in several roles is re-wrapped once.
  return inListingOrder([
    ...new Map(differences.map((one) => [`${one.text}\n${one.value}`, one])).values(),
  ]);
}

function describe(delta: Delta): Iterable<Difference | KeyEvent> {
  switch (delta.kind) {
    case 'added':
      return describeWhole(
        delta.after,
        'added',
        delta.after.cosmetic || UNORDERED.has(delta.after.local) ? 0 : delta.aheadOf,
      );
    case 'removed':
      return describeWhole(delta.before, 'removed', 0);
    case 'attribute':
      return describeAttributeChange(delta.before, delta.after, delta.name);
    case 'text':
      return [describeTextChange(delta.before, delta.after)];
    case 'order':
      return [describeOrder(delta.after, delta.moved)];
  }
}

function* describeWhole(
  statement: Statement,
  change: KeyEvent['change'],
  aheadOf: number,
): Generator<Difference | KeyEvent> {
  const { name, attributes, children, material, use, text } = statement;
  if (use && material?.key) {
    for (const purpose of PURPOSES)
      if (serves(use, purpose)) yield keyEvent(statement, change, purpose, aheadOf > 0);
    if (attributes.size === 0) return;
  } else if (use && change === 'added') {
    const cause = `key material that cannot be read (${field(statement.local)}) added`;
    yield {
      subject: 'key',
      change,
      value: text,
      text: `${holderOf(statement)} ${cause}: ${field(text)}`,
      cause,
    };
    if (attributes.size === 0 && children.length === 0) return;
  }
  const onlyHoldsKeys =
    name === 'md:KeyDescriptor' &&
    text === '' &&
    [...attributes.keys()].every((one) => one === 'use') &&
    keysBelow(statement).some((key) => key.use && key.material?.key);
  const silent = onlyHoldsKeys || isMereContainer(statement);
  const own = silent
    ? undefined
    : describeElement(
        statement,
        change,
        aheadOf > 0 ? `in front of ${counted(aheadOf, 'older one')}` : '',
      );
  if (own) yield own;
  for (const child of material?.key ? [] : children) {
    // The details of an element come and go for the same cause as it does.
    for (const inner of describeWhole(child, change, silent ? aheadOf : 0))
      yield own && 'subject' in inner && (inner.subject === 'setting' || inner.subject === 'other')
        ? { ...inner, cause: own.cause, detail: true }
        : inner;
  }
}

function keyEvent(
  key: Statement,
  change: KeyEvent['change'],
  purpose: KeyEvent['purpose'],
  first = false,
): KeyEvent {
  const fingerprint = key.material?.key?.fingerprint;
  if (!fingerprint) throw new RangeError('not a key');
  return { change, holder: holderOf(key), purpose, fingerprint, first };
}

function holderOf(statement: Statement): string {
  return statement.role || !statement.parent ? labelOf(statement) : holderOf(statement.parent);
}

function* describeAttributeChange(
  before: Statement,
  after: Statement,
  name: string,
): Generator<Difference | KeyEvent> {
  const keysOf = (descriptor: Statement): Statement[] =>
    keysBelow(descriptor).filter(({ use, material }) => use && material?.key);
  if (name === 'use' && after.name === 'md:KeyDescriptor') {
    const [had, has] = [keysOf(before), keysOf(after)];
    const served = (keys: readonly Statement[], purpose: KeyEvent['purpose']): boolean =>
      keys.some(({ use }) => use && serves(use, purpose));
    const changed = PURPOSES.filter((purpose) => served(had, purpose) !== served(has, purpose));
    for (const purpose of changed) {
      const gained = served(has, purpose);
      for (const key of gained ? has : had)
        yield keyEvent(key, gained ? 'added' : 'removed', purpose);
    }
    if (changed.length > 0) return;
  }
  const [old, value] = [before.attributes.get(name), after.attributes.get(name)];
  if (
    name === 'registrationAuthority' &&
    placeOf(after) === 'Extensions > mdrpi:RegistrationInfo'
  ) {
    yield replaced('registrar', 'registrar', old, value);
    return;
  }
  // A key, scope or endpoint that keeps its identity is not itself new: only a setting of it is.
  const subject =
    before.cosmetic && after.cosmetic
      ? 'other'
      : subjectOf(after) === 'requested'
        ? 'requested'
        : 'setting';
  yield replaced(
    subject,
    `${field(name)} of ${placeOf(after)}`,
    old,
    value,
    `${field(name)} of ${nameOfStatement(after)}`,
  );
}

function describeTextChange(before: Statement, after: Statement): Difference {
  const { key, certificate } = after.material ?? {};
  if (key && certificate?.fingerprint !== before.material?.certificate?.fingerprint)
    return describeRewrap(key.fingerprint);
  if (subjectOf(after) === 'name') {
    const language = after.attributes.get('xml:lang');
    const usual =
      language === 'en' && /^\w+ > Extensions > mdui:UIInfo$/.test(placeOf(after.parent));
    return replaced(
      'name',
      usual ? 'name' : `name in ${placeOf(after)}`,
      before.text,
      after.text,
      'name',
    );
  }
  const subject = before.cosmetic && after.cosmetic ? 'other' : 'setting';
  const difference = replaced(
    subject,
    placeOf(after),
    before.text,
    after.text,
    nameOfStatement(after),
  );
  return after.text === `mailto:${before.text}`
    ? { ...difference, cause: `mailto: added to ${nameOfStatement(after)}` }
    : difference;
}

function describeOrder(parent: Statement, moved: readonly Statement[]): Difference {
  const labels = moved.map(
    (child) =>
      `${labelOf(child)}${child.text === '' || child.material ? '' : ` "${describeValue(child.text)}"`}`,
  );
  const named = `${labels.slice(0, MOST_MOVED_NAMED).join(', then ')}${labels.length > MOST_MOVED_NAMED ? ', and more' : ''}`;
  return {
    subject: moved.every(isWhollyCosmetic) ? 'other' : 'setting',
    change: 'changed',
    value: labels.join(', '),
    text: `order changed in ${placeOf(parent)}: now ${named}`,
    cause: `order changed in ${nameOfStatement(parent)}`,
  };
}

/** A value that was replaced, given or taken away. Of a long one, the part from where the two differ is shown. */
export function replaced(
  subject: Difference['subject'],
  what: string,
  old: string | undefined,
  value: string | undefined,
  kind = what,
): Difference {
  const change = old === undefined ? 'added' : value === undefined ? 'removed' : 'changed';
  const [from, to] = showDiffering(old ?? '', value ?? '');
  const how = {
    added: `added: "${to}"`,
    removed: `removed: "${from}"`,
    changed: `changed from "${from}" to "${to}"`,
  }[change];
  return {
    subject,
    change,
    value: value ?? old ?? '',
    text: `${what} ${how}`,
    cause: `${kind} ${change}`,
  };
}

function showDiffering(old: string, value: string): [string, string] {
  const [from, to] = [describeValue(old), describeValue(value)];
  if (from !== to) return [from, to];
  let shared = 0;
  while (shared < old.length && old[shared] === value[shared]) shared++;
  const start = Math.max(0, shared - 20);
  return [`…${field(old.slice(start))}`, `…${field(value.slice(start))}`];
}
