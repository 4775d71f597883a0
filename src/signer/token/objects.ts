import type { ITemplate, SessionObject } from 'graphene-pk11';
import { EnvironmentError, UsageError } from '../../core/base/errors.js';
import { returnValue } from './failures.js';
import type { TokenSession } from './session.js';
import { unpadded } from './slots.js';
import { formatKeyUri, type KeyUri } from './uri.js';

/** The CKA_ numbers of PKCS#11 that are read. */
const ATTRIBUTES = {
  label: 0x3,
  value: 0x11,
  keyType: 0x100,
  id: 0x102,
  sensitive: 0x103,
  decrypt: 0x105,
  unwrap: 0x107,
  sign: 0x108,
  modulus: 0x120,
  publicExponent: 0x122,
  publicKeyInfo: 0x129,
  extractable: 0x162,
  local: 0x163,
  neverExtractable: 0x164,
  ecParams: 0x180,
  ecPoint: 0x181,
  alwaysAuthenticate: 0x202,
  allowedMechanisms: 0x40000600,
} as const;

const CONNECTION_LOST = /^CKR_(?:SESSION_|DEVICE_REMOVED|TOKEN_NOT_PRESENT)/;

/** One attribute at a time: a single one that the token does not know would fail a read of several. */
export function attributeOf(
  object: SessionObject,
  name: keyof typeof ATTRIBUTES,
): Buffer | undefined {
  try {
    const value = object.getAttribute(ATTRIBUTES[name]);
    return value?.length ? value : undefined;
  } catch (error) {
    if (CONNECTION_LOST.test(returnValue(error))) throw error;
    return undefined;
  }
}

export function flagOf(object: SessionObject, name: keyof typeof ATTRIBUTES): boolean | undefined {
  return attributeOf(object, name)?.some(Boolean);
}

export function labelOf(object: SessionObject): string {
  return unpadded(attributeOf(object, 'label')?.toString() ?? '');
}

export type ObjectKind = 'PRIVATE_KEY' | 'PUBLIC_KEY' | 'SECRET_KEY' | 'CERTIFICATE';

export function findObjects(
  session: TokenSession,
  kind: ObjectKind,
  { object, id }: Pick<KeyUri, 'object' | 'id'> = {},
): SessionObject[] {
  return session.use('search for keys', (raw) => {
    const search = (template: ITemplate): SessionObject[] => {
      const found = raw.find({
        class: session.token.source.addon.ObjectClass[kind],
        ...(id && { id }),
        ...template,
      });
      return Array.from({ length: found.length }, (_, index) => found.items(index));
    };
    if (object === undefined) return search({});
    const exact = search({ label: object });
    // A token compares labels with their padding.
    return exact.length > 0
      ? exact
      : search({}).filter((each) => labelOf(each) === unpadded(object));
  });
}

const MOST_LISTED = 20;

/**
 * Where to look for a URI's name, in turn. PIV cards label a key, its public half and its
 * certificate differently, and only the last two can be listed without a login.
 */
const SEARCH_ORDER: Readonly<Record<'private' | 'public' | 'cert', readonly ObjectKind[]>> = {
  private: ['PRIVATE_KEY', 'PUBLIC_KEY', 'CERTIFICATE'],
  public: ['PUBLIC_KEY', 'PRIVATE_KEY'],
  cert: ['CERTIFICATE', 'PRIVATE_KEY'],
};

/** The one private key that a URI names. */
export function findPrivateKey(session: TokenSession, uri: KeyUri): SessionObject {
  return session.use('search for keys', () => {
    const [key, ...more] = privateKeysFor(session, uri);
    if (key && more.length === 0) return key;
    const wanted = formatKeyUri({ token: session.token.selector, object: uri.object, id: uri.id });
    if (key) {
      const message = `${more.length + 1} private keys match ${wanted}. Add object= or id= to the key URI.`;
      throw new UsageError('ambiguous-key', message, { details: listed(session, [key, ...more]) });
    }
    const message = `No private key matches ${wanted}. Correct the key URI; "fedsign key list --login" shows each key's.`;
    throw new EnvironmentError('key-missing', message, {
      details: listed(session, findObjects(session, 'PRIVATE_KEY')),
    });
  });
}

function privateKeysFor(session: TokenSession, uri: KeyUri): SessionObject[] {
  for (const kind of SEARCH_ORDER[uri.type ?? 'private']) {
    const named = findObjects(session, kind, uri);
    const keys = kind === 'PRIVATE_KEY' ? named : sharingAnId(session, named);
    if (keys.length > 0) return keys;
  }
  return [];
}

/** Several certificates may share one key's id, after a renewal. */
function sharingAnId(session: TokenSession, objects: readonly SessionObject[]): SessionObject[] {
  const ids = new Set(objects.flatMap((each) => attributeOf(each, 'id')?.toString('hex') ?? []));
  return [...ids].flatMap((id) =>
    findObjects(session, 'PRIVATE_KEY', { id: Buffer.from(id, 'hex') }),
  );
}

function listed({ token }: TokenSession, keys: readonly SessionObject[]): string[] {
  if (keys.length === 0) return ['found no private key at all'];
  const lines = keys
    .slice(0, MOST_LISTED)
    .map(
      (key) =>
        `found ${formatKeyUri({ token: token.selector, object: labelOf(key), id: attributeOf(key, 'id') })}`,
    );
  return keys.length > MOST_LISTED ? [...lines, `and ${keys.length - MOST_LISTED} more`] : lines;
}
