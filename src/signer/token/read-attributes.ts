import type { SessionObject } from 'graphene-pk11';
import type { KeyAttributes, KeyTest } from '../keys/key-test-report.js';
import { onToken } from './failures.js';
import { allowedMechanismsOf } from './mechanisms.js';
import { attributeOf, flagOf, labelOf } from './objects.js';
import type { TokenSession } from './session.js';
import { notesOn, type PresentToken } from './slots.js';

const KEY_FLAGS = [
  'sign',
  'decrypt',
  'unwrap',
  'sensitive',
  'extractable',
  'neverExtractable',
  'local',
  'alwaysAuthenticate',
] as const;

/** The serial number is left out, since the report is meant to be published. */
export function describeToken(token: PresentToken): Pick<KeyTest, 'module' | 'token'> {
  const { label, attributes, source, slot } = token;
  const version = ({ major, minor }: { major: number; minor: number }): string =>
    `${major}.${minor}`;
  return onToken(label, 'describe itself', () => ({
    module: {
      path: source.path,
      manufacturer: attributes['library-manufacturer'],
      description: attributes['library-description'],
      version: attributes['library-version'],
      pkcs11Version: version(source.module.lib.C_GetInfo().cryptokiVersion),
    },
    token: {
      label,
      manufacturer: attributes.manufacturer,
      model: attributes.model,
      firmware: version(slot.getToken().firmwareVersion),
      flags: Object.entries(source.addon.TokenFlag)
        .filter(([, bit]) => typeof bit === 'number' && token.flags & bit)
        .map(([name]) => `CKF_${name}`),
      notes: notesOn(token),
    },
  }));
}

export function describePrivateKey(session: TokenSession, key: SessionObject): KeyAttributes {
  const { MechanismEnum } = session.token.source.addon;
  const nameOf = (mechanism: number): string =>
    mechanism in MechanismEnum ? `CKM_${MechanismEnum[mechanism]}` : `0x${mechanism.toString(16)}`;
  return session.use('read the key', () => ({
    label: labelOf(key),
    id: attributeOf(key, 'id')?.toString('hex') ?? '',
    ...Object.fromEntries(KEY_FLAGS.map((name) => [name, flagOf(key, name)])),
    allowedMechanisms: allowedMechanismsOf(session, key)?.map(nameOf),
  }));
}
