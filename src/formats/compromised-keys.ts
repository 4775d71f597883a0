import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { UsageError } from '../base/errors.js';
import { sha1 } from '../base/hash.js';
import { readNamedFile } from '../base/named-files.js';
import { decodeText } from '../base/text.js';
import { type PublicKey, parseFingerprint } from '../trust/keys.js';
import type { Configuration } from './configuration-types.js';

/** Key fingerprints, and lines of Debian's openssl-blacklist, which are shorter. */
export type CompromisedKeys = ReadonlySet<string>;

const DEFAULT_LIST = 'compromised.txt';

/** The list that `compromise` adds to. */
export function ownListOf({ compromisedKeys, folder }: Configuration): string {
  return compromisedKeys?.[0] ?? join(folder, DEFAULT_LIST);
}

export function compromisedKeysOf(configuration: Configuration): CompromisedKeys {
  // The default list is read whatever else is configured, so that naming another does not bring its keys back.
  const byDefault = [join(configuration.folder, DEFAULT_LIST)].filter(existsSync);
  return readCompromisedKeys([
    ...new Set([...(configuration.compromisedKeys ?? []), ...byDefault]),
  ]);
}

/** A line that cannot be read is an error: passing over it would publish the key that it was meant to name. */
export function readCompromisedKeys(paths: readonly string[]): CompromisedKeys {
  const keys = new Set<string>();
  for (const path of paths) {
    const bytes = readNamedFile(path, 'list of compromised keys');
    (decodeText(bytes) ?? bytes.toString('latin1')).split(/\r\n?|\n/).forEach((line, index) => {
      const entry = line.replace(/#.*/, '').trim().toLowerCase();
      if (entry === '') return;
      const key = /^[0-9a-f]{20}$/.test(entry) ? entry : parseFingerprint(entry);
      if (key) keys.add(key);
      else
        throw new UsageError(
          'bad-configuration',
          `${path}:${index + 1}: this is no SHA-256 key fingerprint. Correct the line.`,
        );
    });
  }
  return keys;
}

export function isCompromised(keys: CompromisedKeys, key: PublicKey): boolean {
  if (keys.has(key.fingerprint)) return true;
  if (keys.size === 0 || !key.rsa) return false;
  // Debian lists the last 80 bits of the SHA-1 of what `openssl rsa -modulus` prints.
  const modulus = key.rsa.modulus.toString('hex').toUpperCase().replace(/^0/, '');
  return keys.has(sha1(`Modulus=${modulus}\n`).slice(-20));
}
