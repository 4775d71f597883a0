import type { SessionObject } from 'graphene-pk11';
import { EnvironmentError, UsageError } from '../../core/base/errors.js';
import { attributeOf, findObjects, labelOf, type ObjectKind } from './objects.js';
import type { TokenSession } from './session.js';
import { formatKeyUri, type KeyUri } from './uri.js';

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
