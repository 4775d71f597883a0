import type { Role } from './entity.js';
import type { Endpoint, EntityKey, EntityScope, EntitySummary, Holder } from './summary.js';

export interface Difference {
  readonly subject:
    | 'key'
    | 'scope'
    | 'scope-pattern'
    | 'endpoint'
    | 'setting'
    | 'registrar'
    | 'role'
    | 'attribute'
    | 'requested'
    | 'name'
    | 'other';
  /** 'rewrapped' is a new certificate around a key that was there already. */
  readonly change: 'added' | 'removed' | 'rewrapped' | 'changed';
  /** The fingerprint, scope, location or other value that it is about. */
  readonly value: string;
  /** The same in an operator's words. It holds registrants' text as they wrote it. */
  readonly text: string;
}

export interface EntityChange {
  readonly entityID: string;
  readonly change: 'added' | 'removed' | 'changed';
  readonly name?: string;
  readonly registrar?: string;
  readonly roles: readonly Role[];
  /** Whether the publisher is its registrar, or was. */
  readonly own: boolean;
  /** For an added entity, all that it says; for a removed one, nothing. */
  readonly differences: readonly Difference[];
}

const ROLE_NAMES: Readonly<Record<Holder, string>> = {
  idp: 'IdP',
  sp: 'SP',
  aa: 'attribute authority',
  authn: 'authentication authority',
  pdp: 'policy decision point',
  affiliation: 'affiliation',
  other: 'other role',
  entity: 'entity',
};

export function describeRoles(roles: Iterable<Holder>): string {
  return [...new Set(roles)].map((role) => ROLE_NAMES[role]).join(', ');
}

/** Whether a difference changes who can speak for whom, or where users' data is sent. */
export function movesTrust({ subject, change }: Difference): boolean {
  return subject !== 'name' && subject !== 'other' && change !== 'rewrapped';
}

export function changesTrust({ change, differences }: EntityChange): boolean {
  return change !== 'changed' || differences.some(movesTrust);
}

/** How one entity differs between two sets. At least one of the two is given, and their digests differ. */
export function changeOf(
  before: EntitySummary | undefined,
  after: EntitySummary | undefined,
  publisher?: string,
): EntityChange {
  const entity = after ?? before;
  if (!entity) throw new RangeError('nothing to compare');
  const { entityID, name, registrar, roles } = entity;
  const own =
    publisher !== undefined && (registrar === publisher || before?.registrar === publisher);
  const change = !before ? 'added' : after ? 'changed' : 'removed';
  return {
    entityID,
    change,
    name,
    registrar,
    roles,
    own,
    differences: after ? differencesOf(before, after) : [],
  };
}

function differencesOf(before: EntitySummary | undefined, after: EntitySummary): Difference[] {
  const differences = [
    ...compare('key', before?.keys, after.keys, KEYS),
    ...compare('scope', scopesOf(before, false), scopesOf(after, false), SCOPES),
    ...compare('scope-pattern', scopesOf(before, true), scopesOf(after, true), SCOPES),
    ...compare('endpoint', before?.endpoints, after.endpoints, ENDPOINTS),
    ...compare('attribute', before?.attributes, after.attributes, {
      identity: ({ name, value }) => JSON.stringify([name, value]),
      value: ({ name, value }) => `${name} = ${value}`,
      words: () => 'entity attribute',
    }),
    ...compare('requested', before?.requested, after.requested, {
      identity: String,
      value: String,
      words: () => 'requested attribute',
    }),
  ];
  if (!before) return differences;
  differences.push(
    ...compare<Role>('role', before.roles, after.roles, {
      identity: String,
      value: (role) => ROLE_NAMES[role],
      words: () => 'role',
    }),
    ...compare('setting', before.settings, after.settings, {
      identity: String,
      value: String,
      words: () => 'setting',
    }),
    ...replaced('registrar', before.registrar, after.registrar),
    ...rewraps(before.keys, after.keys),
    ...replaced('name', before.name, after.name),
  );
  const text = 'other details changed (such as contacts, descriptions, logos, algorithms or order)';
  return differences.length > 0
    ? differences
    : [{ subject: 'other', change: 'changed', value: '', text }];
}

function scopesOf(entity: EntitySummary | undefined, regexp: boolean): EntityScope[] {
  return entity?.scopes.filter((scope) => scope.regexp === regexp) ?? [];
}

interface Kind<T> {
  identity(item: T): string;
  /** Items that change alike and have the same value are told in one line. */
  value(item: T): string;
  words(items: readonly T[]): string;
}

const KEYS: Kind<EntityKey> = {
  identity: ({ role, use, fingerprint }) => `${role} ${use} ${fingerprint}`,
  value: ({ fingerprint }) => fingerprint,
  words(keys) {
    const uses = [...new Set(keys.map(({ use }) => use))].join(' and ');
    const noun = keys[0]?.unreadable
      ? `key material that cannot be read (${keys[0].unreadable})`
      : 'key';
    return `${describeRoles(keys.map(({ role }) => role))} ${uses} ${noun}`;
  },
};

const SCOPES: Kind<EntityScope> = {
  identity: ({ role, regexp, value }) => `${role} ${regexp} ${value}`,
  value: ({ value }) => value,
  words: (scopes) => (scopes.some(({ regexp }) => regexp) ? 'regular-expression scope' : 'scope'),
};

const ENDPOINTS: Kind<Endpoint> = {
  identity: ({ role, service, binding, location, responseLocation }) =>
    JSON.stringify([role, service, binding, location, responseLocation]),
  value: ({ location, responseLocation }) =>
    responseLocation ? `${location} (responses to ${responseLocation})` : location,
  words: (endpoints) =>
    endpoints
      .map(({ service, binding }) => `${service} (${binding.replace(/^urn:.*:/, '')})`)
      .join(', '),
};

function compare<T>(
  subject: Difference['subject'],
  before: readonly T[] = [],
  after: readonly T[],
  kind: Kind<T>,
): Difference[] {
  const onlyIn = (
    change: 'added' | 'removed',
    items: readonly T[],
    others: readonly T[],
  ): Difference[] => {
    const seen = new Set(others.map(kind.identity));
    const groups = new Map<string, T[]>();
    for (const item of items) {
      if (seen.size === seen.add(kind.identity(item)).size) continue;
      const value = kind.value(item);
      groups.get(value)?.push(item) ?? groups.set(value, [item]);
    }
    return [...groups].map(([value, group]) => {
      const shown = subject === 'key' ? value.slice(0, 32) : value;
      return { subject, change, value, text: `${kind.words(group)} ${change}: ${shown}` };
    });
  };
  return [...onlyIn('added', after, before), ...onlyIn('removed', before, after)];
}

function replaced(
  subject: 'registrar' | 'name',
  before: string | undefined,
  after: string | undefined,
): Difference[] {
  if (before === after) return [];
  return [
    {
      subject,
      change: 'changed',
      value: after ?? '',
      text: `${subject} changed from "${before ?? ''}" to "${after ?? ''}"`,
    },
  ];
}

function rewraps(before: readonly EntityKey[], after: readonly EntityKey[]): Difference[] {
  const keys = new Set(before.map(({ fingerprint }) => fingerprint));
  const certificates = new Set(before.map(({ certificate }) => certificate));
  const rewrapped = after.filter(
    ({ fingerprint, certificate }) =>
      certificate && keys.has(fingerprint) && !certificates.has(certificate),
  );
  return [...new Set(rewrapped.map(({ fingerprint }) => fingerprint))].map((value) => ({
    subject: 'key',
    change: 'rewrapped',
    value,
    text: `re-wrap: a new certificate around the same key ${value.slice(0, 32)}`,
  }));
}
