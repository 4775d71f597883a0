import type { SessionObject } from 'graphene-pk11';
import { UsageError } from '../../core/base/errors.js';
import { SECOND } from '../../core/base/time.js';
import { readCertificate } from '../../core/trust/certificates.js';
import { describeKey } from '../../core/trust/keys.js';
import { accessFrom, type TokenOptions } from '../token/access.js';
import { withConnections } from '../token/connections.js';
import { onToken } from '../token/failures.js';
import { allowedMechanismsOf } from '../token/mechanisms.js';
import { attributeOf, flagOf, labelOf } from '../token/objects.js';
import { hasPinPad } from '../token/pins.js';
import type { TokenSession } from '../token/session.js';
import { openPrivateKey, signingKey } from '../token/signer.js';
import { provePossession, type SigningKey } from '../token/signing-key.js';
import { notesOn, type PresentToken } from '../token/slots.js';
import { parseKeyUri } from '../token/uri.js';
import type { KeyAttributes, KeyTest, SigningTest } from './key-test-report.js';
import { findPublicKey, requireSuitable } from './public-key.js';

export interface TestKeyOptions extends TokenOptions {
  /** The URI of the key. */
  readonly key: string;
  /** The path of its certificate. Without it, the public key is read from the token. */
  readonly cert?: string;
  /** How many entities to estimate a ceremony with MDQ for. By default, 10,000. */
  readonly entities?: number;
  /** Receives what is known after each step, so that there is a report even if the next fails. */
  readonly onStep?: (soFar: Partial<KeyTest>) => void;
}

const DEFAULT_ENTITIES = 10_000;
const MOST_SIGNATURES = 20;
const LONGEST_TIMING = 2 * SECOND;
/** Besides its entities, a ceremony signs its record and at least one aggregate. */
const OTHER_SIGNATURES = 2;

/**
 * Tries a key as a ceremony would use it: finds it, reads its attributes, signs a fixed text that can
 * pass for nothing else, verifies that, and times it. It changes nothing in the token, and spends at
 * most one try of the PIN. The result holds no secret.
 *
 * @throws {UsageError} `usage`, `bad-key-uri`, `bad-certificate`, `file-missing`, `no-module`,
 * `no-pin` or `ambiguous-key`.
 * @throws {Refusal} `key-mismatch`, `short-key`, `unsupported-algorithm` or `final-pin-try`.
 * @throws {EnvironmentError} `addon-missing`, `module-failed`, `token-missing`, `key-missing`,
 * `wrong-pin`, `pin-locked` or `token-failed`.
 * @example
 * const { signing } = await testKey({ key: 'pkcs11:token=federation;object=signing' });
 * signing.mechanism; // 'CKM_RSA_PKCS'
 */
export async function testKey(options: TestKeyOptions): Promise<KeyTest> {
  const { entities = DEFAULT_ENTITIES, onStep } = options;
  const access = accessFrom(options);
  const uri = parseKeyUri(options.key);
  if (!Number.isSafeInteger(entities) || entities < 1) {
    throw new UsageError('usage', '--entities must be a whole number, at least 1.');
  }
  const certificate = options.cert === undefined ? undefined : readCertificate(options.cert);

  return withConnections(access, async (connections) => {
    const device = describeToken(await connections.token(uri));
    onStep?.(device);
    const { session, privateKey } = await openPrivateKey(connections, uri);
    const attributes = describePrivateKey(session, privateKey);
    onStep?.({ ...device, key: attributes });
    const publicKey = certificate?.key ?? findPublicKey(session, privateKey);
    requireSuitable(publicKey, access.observer);
    const signer = signingKey(session, privateKey, publicKey);
    // Nobody wants to type a PIN on a pad twenty times.
    const once = attributes.alwaysAuthenticate && hasPinPad(session.token);
    const signing = timeSigning(signer, once ? 1 : MOST_SIGNATURES, entities);
    for (const warning of warningsAbout(attributes)) access.observer?.warn?.(warning);
    const { algorithm } = describeKey(publicKey);
    const key = { ...attributes, algorithm, keyFingerprint: publicKey.fingerprint };
    return { ...device, key, signing };
  });
}

function timeSigning(key: SigningKey, most: number, entities: number): SigningTest {
  const times: number[] = [];
  const start = performance.now();
  do {
    const before = performance.now();
    provePossession(key);
    times.push(performance.now() - before);
  } while (times.length < most && performance.now() - start < LONGEST_TIMING);
  // The median, because the first signature also loads the key and settles the mechanism.
  const median = times.sort((a, b) => a - b)[(times.length - 1) >> 1] ?? 0;
  return {
    mechanism: key.mechanism,
    signatures: times.length,
    millisecondsEach: Number(median.toPrecision(3)),
    mdq: { entities, seconds: Math.ceil((median * (entities + OTHER_SIGNATURES)) / SECOND) },
  };
}

function warningsAbout({ sensitive, extractable }: KeyAttributes): string[] {
  if (!extractable) return [];
  return [
    sensitive === false
      ? 'The key is extractable and not sensitive, so whoever has the PIN can read it out of the token.'
      : 'The key is extractable, so it can leave the token under a wrapping key. That is right only if your backup needs it.',
  ];
}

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
function describeToken(token: PresentToken): Pick<KeyTest, 'module' | 'token'> {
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

function describePrivateKey(session: TokenSession, key: SessionObject): KeyAttributes {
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
