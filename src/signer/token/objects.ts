import type { ITemplate, SessionObject } from 'graphene-pk11';
import { returnValue } from './failures.js';
import type { TokenSession } from './session.js';
import { unpadded } from './slots.js';
import type { KeyUri } from './uri.js';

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
