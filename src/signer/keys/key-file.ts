import { createPrivateKey, type KeyObject, type PrivateKeyInput } from 'node:crypto';
import { UsageError } from '../../core/base/errors.js';
import { readNamedFile } from '../../core/base/named-files.js';
import { decodeText } from '../../core/base/text.js';
import { derSequence, SEQUENCE } from '../../core/trust/der.js';

interface StoredKey {
  /** The ways in which it may be encoded. */
  readonly readings: readonly PrivateKeyInput[];
  readonly encrypted: boolean;
}

const OCTET_STRING = 0x04;
const PEM_KEY = /-----BEGIN ((?:RSA |EC |ENCRYPTED )?PRIVATE KEY)-----.*?-----END \1-----/gs;

/**
 * The private keys in a file: PKCS#8, PKCS#1 or SEC 1 as PEM or DER, or PKCS#12. `passphrase` is
 * called at most once, and only if a key needs one.
 */
export async function readPrivateKeys(
  path: string,
  passphrase: () => Promise<string>,
): Promise<KeyObject[]> {
  const stored = await storedKeysIn(readNamedFile(path, 'key file'));
  // A PKCS#12 file "without a password" is encrypted under the empty one.
  const plain = stored.map((key) => open(key, ''));
  const secret = stored.some(({ encrypted }, index) => encrypted && !plain[index])
    ? await passphrase()
    : undefined;
  const keys = stored.flatMap((key, index) => plain[index] ?? open(key, secret ?? '') ?? []);
  if (keys.length > 0) return keys;
  throw new UsageError(
    'bad-key-file',
    secret === undefined
      ? `${path} holds no private key that can be read. Give PKCS#8 or PKCS#1, as PEM or DER, or PKCS#12. Convert a Java keystore with "keytool -importkeystore" first.`
      : `The passphrase does not open ${path}. Check it. If it is right, the key is damaged or under a retired cipher such as RC2 or single DES: convert it with OpenSSL's legacy provider.`,
  );
}

async function storedKeysIn(bytes: Buffer): Promise<StoredKey[]> {
  const blocks = (decodeText(bytes) ?? bytes.toString('latin1')).match(PEM_KEY);
  if (blocks) {
    return blocks.map((key) => ({
      readings: [{ key, format: 'pem' }],
      encrypted: /BEGIN ENCRYPTED|Proc-Type: *4, *ENCRYPTED/.test(key),
    }));
  }
  const { keysInPkcs12 } = await import('./pkcs12.js');
  return (keysInPkcs12(bytes) ?? [bytes]).map((key) => {
    // An EncryptedPrivateKeyInfo is an algorithm and the encrypted bytes (RFC 5958, 3).
    const members = derSequence(key);
    return {
      readings: (['pkcs8', 'pkcs1', 'sec1'] as const).map((type) => ({ key, type, format: 'der' })),
      encrypted:
        members.length === 2 && members[0]?.tag === SEQUENCE && members[1]?.tag === OCTET_STRING,
    };
  });
}

function open({ readings }: StoredKey, passphrase: string): KeyObject | undefined {
  for (const reading of readings) {
    try {
      return createPrivateKey({ ...reading, passphrase });
    } catch {
      // OpenSSL's errors do not tell a wrong passphrase from a wrong encoding.
    }
  }
  return undefined;
}
