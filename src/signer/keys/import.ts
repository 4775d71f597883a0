import type { KeyObject } from 'node:crypto';
import { createPublicKey } from 'node:crypto';
import type { ITemplate, Session, SessionObject } from 'graphene-pk11';
import { Refusal, UsageError } from '../../core/base/errors.js';
import {
  type Certificate,
  type CertificateDescription,
  describeCertificate,
  readCertificate,
} from '../../core/trust/certificates.js';
import { derEncode } from '../../core/trust/der.js';
import { describeKey, keyFromSpki, type PublicKey } from '../../core/trust/keys.js';
import { accessFrom, type TokenAccess, type TokenOptions } from '../token/access.js';
import { withConnections } from '../token/connections.js';
import { readSecretFile } from '../token/pins.js';
import type { TokenSession } from '../token/session.js';
import { obtainKeyPin, signingKey } from '../token/signer.js';
import { provePossession } from '../token/signing-key.js';
import { parseKeyUri } from '../token/uri.js';
import { readPrivateKeys } from './key-file.js';
import type { KeyName } from './new-key.js';
import {
  createWithAnyTemplate,
  destroyNewKey,
  type NewKey,
  newKeyName,
  notRemoved,
  requireProtected,
  requireUnused,
  uriOfNewKey,
} from './new-key.js';
import { CURVES, requireSuitable } from './public-key.js';
import { type PairTemplate, templatesFor } from './templates.js';

export interface ImportKeyOptions extends TokenOptions {
  /** The path of the private key: PKCS#8 or PKCS#1, encrypted or not, or PKCS#12. */
  readonly file: string;
  /** The URI that it is to have. `object` is its label; without `id`, it gets a random one. */
  readonly key: string;
  /** The path of the key's certificate. */
  readonly cert: string;
  /** A file whose first line is the passphrase. Without it, FEDSIGN_PASSPHRASE in `token.env`. */
  readonly passphraseFile?: string;
  /** Called if the key is encrypted and neither of those gives a passphrase. */
  readonly askPassphrase?: () => Promise<string>;
}

export interface ImportedKey {
  /** What to put in signer.yaml. */
  readonly uri: string;
  /** The key file, which is left as it was. */
  readonly file: string;
  readonly certificate: CertificateDescription;
}

const NAME_TAKEN =
  'Choose another, or see with "fedsign key test --key URI --cert CERT" whether it is this key already';

/**
 * Copies a private key from a file into a token, as sensitive and non-extractable, and has the token
 * prove that it signs for the certificate. If it does not, the key is removed again.
 *
 * @throws {UsageError} `bad-key-file` (also for a missing or wrong passphrase), `bad-key-uri`,
 * `bad-certificate`, `file-missing`, `no-module`, `no-pin` or `ambiguous-key`.
 * @throws {Refusal} `key-mismatch`, `key-exists`, `short-key`, `unsupported-algorithm` or
 * `final-pin-try`.
 * @throws {EnvironmentError} `addon-missing`, `module-failed`, `token-missing`, `wrong-pin`,
 * `pin-locked` or `token-failed`.
 * @example
 * const { uri } = await importKey({
 *   file: 'old/signer.key',
 *   key: 'pkcs11:token=federation;object=imported',
 *   cert: 'old/signer.pem',
 * });
 */
export async function importKey(options: ImportKeyOptions): Promise<ImportedKey> {
  const access = accessFrom(options);
  const wanted = parseKeyUri(options.key);
  const name = newKeyName(wanted);
  const certificate = readCertificate(options.cert);
  requireSuitable(certificate.key, access.observer);
  const keys = await readPrivateKeys(options.file, () => passphraseFor(options, access));
  const key = keyOf(certificate, keys, options);

  return withConnections(access, async (connections) => {
    const session = await connections.open(wanted, { writable: true });
    requireUnused(session, name, NAME_TAKEN);
    const stored = storeKey(session, key, certificate.key, name);
    try {
      requireProtected(session, stored.privateKey, access.observer);
      await obtainKeyPin(connections, session, stored.privateKey, wanted.pinSource);
      provePossession(signingKey(session, stored.privateKey, certificate.key));
      const uri = uriOfNewKey(session, stored.privateKey, wanted, access);
      return { uri, file: options.file, certificate: describeCertificate(certificate) };
    } catch (cause) {
      throw destroyNewKey(stored) ? cause : notRemoved(session, name, 'is not usable', cause);
    }
  });
}

async function passphraseFor(
  { file, passphraseFile, askPassphrase }: ImportKeyOptions,
  { env, observer }: TokenAccess,
): Promise<string> {
  if (passphraseFile !== undefined) {
    const unreadable = (problem: string): UsageError =>
      new UsageError(
        'bad-key-file',
        `The file that --passphrase-file names cannot be read (${problem}). Check the path and its permissions.`,
      );
    return readSecretFile(passphraseFile, 'passphrase', unreadable, observer);
  }
  const passphrase = env.FEDSIGN_PASSPHRASE ?? (await askPassphrase?.());
  if (passphrase !== undefined) return passphrase;
  throw new UsageError(
    'bad-key-file',
    `${file} is encrypted, and there is no terminal to ask for its passphrase on. Give --passphrase-file FILE, or set FEDSIGN_PASSPHRASE.`,
  );
}

function keyOf(
  certificate: Certificate,
  keys: readonly KeyObject[],
  { file, cert }: ImportKeyOptions,
): KeyObject {
  const fingerprintOf = (key: KeyObject): string | undefined =>
    keyFromSpki(createPublicKey(key).export({ format: 'der', type: 'spki' }))?.fingerprint;
  const key = keys.find((each) => fingerprintOf(each) === certificate.key.fingerprint);
  if (!key) {
    throw new Refusal(
      'key-mismatch',
      `${file} does not hold the key of ${cert}, ${certificate.key.fingerprint}, so nothing was imported. Check that the two belong together.`,
      { details: keys.map((each) => `found the key ${fingerprintOf(each)}`) },
    );
  }
  if (key.asymmetricKeyType !== 'rsa-pss') return key;
  throw new Refusal(
    'unsupported-algorithm',
    `The key in ${file} is only for RSA-PSS, and fedsign signs with PKCS#1 v1.5. Make a new key with "fedsign key generate".`,
  );
}

const OCTET_STRING = 0x04;
const UNCOMPRESSED = Buffer.from([0x04]);

/** Writes a software key into a token, with its public half if the token takes one. */
function storeKey(
  session: TokenSession,
  key: KeyObject,
  publicKey: PublicKey,
  name: KeyName,
): NewKey {
  const { KeyType, ObjectClass } = session.token.source.addon;
  const numbers = numbersOf(key, publicKey);
  const shared = { ...name, keyType: publicKey.rsa ? KeyType.RSA : KeyType.EC };
  const action = 'import the key';
  return session.use(action, (raw) =>
    createWithAnyTemplate(session, action, name, ({ privateHalf }) => ({
      privateKey: raw.create({
        class: ObjectClass.PRIVATE_KEY,
        ...shared,
        ...privateHalf,
        ...numbers.privateHalf,
      }),
      publicKey: storePublicHalf(session, raw, {
        class: ObjectClass.PUBLIC_KEY,
        ...shared,
        ...numbers.publicHalf,
      }),
    })),
  );
}

/** It lets `key list` show the key without a PIN. Signing does not need it. */
function storePublicHalf(
  session: TokenSession,
  raw: Session,
  attributes: ITemplate,
): SessionObject | undefined {
  for (const { publicHalf } of templatesFor(session.token)) {
    try {
      return raw.create({ ...attributes, ...publicHalf });
    } catch {
      // Some tokens derive it from the private half, and refuse another.
    }
  }
  return undefined;
}

function numbersOf(key: KeyObject, publicKey: PublicKey): PairTemplate {
  const jwk = key.export({ format: 'jwk' });
  const number = (name: string): Buffer => Buffer.from(String(jwk[name]), 'base64url');
  if (publicKey.rsa) {
    const publicHalf = { modulus: number('n'), publicExponent: number('e') };
    const secrets = {
      privateExponent: number('d'),
      prime1: number('p'),
      prime2: number('q'),
      exp1: number('dp'),
      exp2: number('dq'),
      coefficient: number('qi'),
    };
    return { publicHalf, privateHalf: { ...publicHalf, ...secrets } };
  }
  const curve = CURVES[describeKey(publicKey).algorithm as keyof typeof CURVES];
  const paramsEC = Buffer.from(curve.parameters, 'hex');
  const pointEC = derEncode(OCTET_STRING, UNCOMPRESSED, number('x'), number('y'));
  return { publicHalf: { paramsEC, pointEC }, privateHalf: { paramsEC, value: number('d') } };
}
