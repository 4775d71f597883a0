import type { SessionObject } from 'graphene-pk11';
import { FedsignError } from '../../core/base/errors.js';
import { byCodePoint } from '../../core/base/text.js';
import { unwrap } from '../../core/trust/certificates.js';
import { describeKey, type PublicKey } from '../../core/trust/keys.js';
import { accessFrom, type TokenAccess } from '../token/access.js';
import { type Connections, withConnections } from '../token/connections.js';
import { attributeOf, findObjects, flagOf, labelOf, type ObjectKind } from '../token/objects.js';
import type { TokenSession } from '../token/session.js';
import { chooseToken, matchingTokens, notesOn, type PresentToken } from '../token/slots.js';
import { formatKeyUri, type KeyUri } from '../token/uri.js';
import { publicKeyOf } from './public-key.js';

export interface ListKeysOptions {
  /** By default, FEDSIGN_PKCS11_MODULE. */
  readonly module?: string;
  /** Only the token with this label. */
  readonly label?: string;
  /** How to reach the token; by default, through this process's environment. A string is `label`. */
  readonly token?: Partial<TokenAccess> | string;
  /** Only the token with this serial number. */
  readonly serial?: string;
  /** Log in, to see private keys. Exactly one token must match. */
  readonly login?: boolean;
  /** Another name for `token`. */
  readonly access?: TokenAccess;
}

export interface ListedKey {
  readonly uri: string;
  readonly label: string;
  /** In hexadecimal. */
  readonly id: string;
  /** Absent, like `keyFingerprint`, if the token does not show the public key. */
  readonly algorithm?: string;
  readonly keyFingerprint?: string;
  /** Absent if only the public half was seen. */
  readonly privateKey?: { readonly extractable: boolean; readonly alwaysAuthenticate: boolean };
}

export interface ListedToken {
  readonly uri: string;
  readonly label: string;
  readonly serial: string;
  readonly manufacturer: string;
  readonly model: string;
  /** Whether a login may show more. */
  readonly needsLogin: boolean;
  /** What an operator should know before using it, such as that its PIN is locked. */
  readonly notes: readonly string[];
  readonly keys: readonly ListedKey[];
}

export interface KeyListing {
  readonly module: string;
  readonly tokens: readonly ListedToken[];
}

interface Named {
  readonly object: SessionObject;
  readonly label: string;
  readonly id: string;
}

/**
 * Lists a module's tokens and their keys, each with its URI. No PIN is used unless `login` is set, and then on one
 * token only.
 *
 * @throws {UsageError} `no-module`; with `login`, `no-pin`, or `ambiguous-key` if several match.
 * @throws {Refusal} `final-pin-try`.
 * @throws {EnvironmentError} `addon-missing`, `module-failed`, `token-missing`, `wrong-pin`,
 * `pin-locked` or `token-failed`.
 * @example
 * const { tokens } = await listKeys({ label: 'federation', login: true });
 * const uris = tokens.flatMap(({ keys }) => keys.map(({ uri }) => uri));
 */
export function listKeys(options: ListKeysOptions = {}): Promise<KeyListing> {
  const { module, token, serial, login } = options;
  const label = typeof token === 'string' ? token : options.label;
  const access = accessFrom({ ...options, token: typeof token === 'string' ? undefined : token });
  return withConnections(access, async (connections) => {
    const inventory = await connections.inventory(module);
    const selector = { token: label, serial };
    const modulePath = module === undefined ? undefined : inventory.path;
    if (login) {
      chooseToken(
        inventory,
        selector,
        'A PIN is tried on one token only: name it with --token or --serial',
      );
      const session = await connections.open({ token: selector, modulePath });
      const keys = keysIn(session, modulePath);
      return {
        module: inventory.path,
        tokens: [{ ...described(session.token, modulePath), needsLogin: false, keys }],
      };
    }
    for (const slot of inventory.unreadable)
      access.observer?.warn?.(`The module has ${slot}. Check what is in it.`);
    const chosen =
      (label ?? serial) === undefined ? inventory.tokens : matchingTokens(inventory, selector);
    const tokens = chosen.map((each) => withoutLogin(connections, each, modulePath));
    return { module: inventory.path, tokens: tokens.sort((a, b) => byCodePoint(a.uri, b.uri)) };
  });
}

function withoutLogin(
  connections: Connections,
  token: PresentToken,
  modulePath: string | undefined,
): ListedToken {
  const listed = described(token, modulePath);
  try {
    return { ...listed, keys: keysIn(connections.anonymous(token), modulePath) };
  } catch (error) {
    // Some tokens refuse even a search before a login, and that should not hide their neighbours.
    if (!(error instanceof FedsignError)) throw error;
    return { ...listed, notes: [...listed.notes, error.message] };
  }
}

function described(token: PresentToken, modulePath: string | undefined): ListedToken {
  const { TokenFlag } = token.source.addon;
  const { serial, manufacturer, model } = token.attributes;
  return {
    uri: formatKeyUri({ token: token.selector, modulePath }),
    label: token.label,
    serial,
    manufacturer,
    model,
    needsLogin: Boolean(token.flags & TokenFlag.LOGIN_REQUIRED),
    notes: notesOn(token),
    keys: [],
  };
}

function keysIn(session: TokenSession, modulePath: string | undefined): ListedKey[] {
  return session.use('list its keys', () => {
    const privates = named(session, 'PRIVATE_KEY');
    const publics = named(session, 'PUBLIC_KEY');
    const certificates = named(session, 'CERTIFICATE');
    const all = [
      ...privates,
      ...publics.filter((half) => !privates.some((key) => belongTogether(key, half))),
    ];
    const keys = all.map((key): ListedKey => {
      const { object, label, id } = key;
      const publicKey = publicKeyFor(key, publics, certificates);
      const labelSuffices =
        label !== '' && all.every((other) => other === key || other.label !== label);
      const name: Pick<KeyUri, 'object' | 'id'> = {
        object: label || undefined,
        id: labelSuffices || !id ? undefined : Buffer.from(id, 'hex'),
      };
      return {
        uri: formatKeyUri({ token: session.token.selector, ...name, modulePath }),
        label,
        id,
        algorithm: publicKey && describeKey(publicKey).algorithm,
        keyFingerprint: publicKey?.fingerprint,
        privateKey: privates.includes(key) ? protectionOf(object) : undefined,
      };
    });
    return keys.sort((a, b) => byCodePoint(a.uri, b.uri));
  });
}

function named(session: TokenSession, kind: ObjectKind): Named[] {
  return findObjects(session, kind).map((object) => ({
    object,
    label: labelOf(object),
    id: attributeOf(object, 'id')?.toString('hex') ?? '',
  }));
}

function belongTogether(a: Named, b: Named): boolean {
  return a.id === b.id && (a.id !== '' || a.label === b.label);
}

/** A private EC key does not hold its point, and a card may keep the public key only inside a certificate. */
function publicKeyFor(
  key: Named,
  publics: readonly Named[],
  certificates: readonly Named[],
): PublicKey | undefined {
  const onlyPartner = (candidates: readonly Named[]): SessionObject | undefined => {
    const [partner, another] = candidates.filter((each) => belongTogether(key, each));
    return another ? undefined : partner?.object;
  };
  const half = onlyPartner(publics);
  const certificate = onlyPartner(certificates);
  const der = certificate && attributeOf(certificate, 'value');
  return publicKeyOf(key.object) ?? (half && publicKeyOf(half)) ?? (der && unwrap(der)?.key);
}

function protectionOf(key: SessionObject): ListedKey['privateKey'] {
  return {
    extractable: flagOf(key, 'extractable') ?? false,
    alwaysAuthenticate: flagOf(key, 'alwaysAuthenticate') ?? false,
  };
}
