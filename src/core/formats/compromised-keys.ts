import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { UsageError } from '../base/errors.js';
import { writeAtomically } from '../base/files.js';
import { readNamedFile } from '../base/named-files.js';
import { decodeText } from '../base/text.js';
import { debianIdOf } from '../entities/entity-keys.js';
import { type PublicKey, parseFingerprint } from '../trust/keys.js';
import type { Configuration } from './configuration-types.js';

/** Key fingerprints, and lines of Debian's openssl-blacklist, which are shorter. */
export type CompromisedKeys = ReadonlySet<string>;

const LONGEST_OWN_LIST = 1000;
/** The most that a request may declare, and that the signer remembers. */
export const MOST_DECLARED_KEYS = 2000;
const DEFAULT_LIST = 'compromised.txt';

/** The list that `compromise` adds to. */
export function ownListOf({ compromisedKeys, folder }: Configuration): string {
  return compromisedKeys?.[0] ?? join(folder, DEFAULT_LIST);
}

export function compromisedKeysOf(configuration: Configuration): CompromisedKeys {
  // The default list is read whatever else is configured, so that naming another does not bring its keys back.
  const byDefault = [join(configuration.folder, DEFAULT_LIST)].filter(existsSync);
  const recorded = [recordPathOf(configuration)].filter(existsSync);
  return readCompromisedKeys([
    ...new Set([...(configuration.compromisedKeys ?? []), ...byDefault, ...recorded]),
  ]);
}

/** A second list beside the releases, so that an older list that comes back from a backup brings no key back. */
function recordPathOf({ releases }: Configuration): string {
  return join(releases, 'declared-compromised.txt');
}

/** The keys that `compromise` or a released request has declared. */
export function rememberedCompromised(configuration: Configuration): CompromisedKeys {
  return readCompromisedKeys([recordPathOf(configuration)].filter(existsSync));
}

/**
 * The keys that a request declares, so that the signer remembers them too. A list of thousands is someone's collection
 * of weak keys: of those, only the ones that were found in an entity are declared.
 */
export function declaredKeys(
  configuration: Configuration,
  listed: CompromisedKeys,
  withdrawn: readonly string[],
): CompromisedKeys {
  const fingerprints = [...listed].filter((key) => key.length === 64);
  const own =
    fingerprints.length <= LONGEST_OWN_LIST ? fingerprints : rememberedCompromised(configuration);
  return new Set([...new Set([...withdrawn, ...own])].slice(0, MOST_DECLARED_KEYS));
}

export function rememberCompromised(
  configuration: Configuration,
  fingerprints: readonly string[],
): void {
  const keys = rememberedCompromised(configuration);
  if (!fingerprints.every((key) => keys.has(key)))
    writeRecord(configuration, new Set([...keys, ...fingerprints]));
}

/** Says whether the key was remembered. */
export function forgetCompromised(configuration: Configuration, fingerprint: string): boolean {
  const keys = new Set(rememberedCompromised(configuration));
  if (!keys.delete(fingerprint)) return false;
  writeRecord(configuration, keys);
  return true;
}

function writeRecord(configuration: Configuration, keys: CompromisedKeys): void {
  const heading =
    '# Kept by fedsign. To take a declaration back, run fedsign compromise KEY --undo.';
  writeAtomically(recordPathOf(configuration), [heading, ...keys, ''].join('\n'));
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
  return (
    keys.size > 0 && (keys.has(key.fingerprint) || keys.has(debianIdOf(key) ?? key.fingerprint))
  );
}
