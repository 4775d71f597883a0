import {
  accessSync,
  chmodSync,
  constants,
  existsSync,
  readFileSync,
  realpathSync,
  statSync,
} from 'node:fs';
import { systemCode, UsageError } from '../../core/base/errors.js';
import { writeAtomically } from '../../core/base/files.js';
import { withLock } from '../../core/base/lock.js';
import type { Observer } from '../../core/base/observer.js';
import { decodeText, visible } from '../../core/base/text.js';
import { type Clock, formatTime, systemClock } from '../../core/base/time.js';
import {
  forgetCompromised,
  isCompromised,
  ownListOf,
  readCompromisedKeys,
} from '../../core/formats/compromised-keys.js';
import type { Configuration } from '../../core/formats/configuration-types.js';
import { readCertificate } from '../../core/trust/certificates.js';
import { parseFingerprint } from '../../core/trust/keys.js';
import { readConfiguration } from '../configuration/configuration.js';
import { identifyKey } from './identify-key.js';

export interface UndoCompromiseOptions {
  /** The path of any certificate around the key, or the key's fingerprint. */
  readonly key: string;
  readonly configuration: string;
  /** Why the declaration was a mistake. Kept as a comment where the key stood. */
  readonly reason: string;
  readonly clock?: Clock;
  readonly observer?: Observer;
}

export interface UndoneCompromise {
  readonly fingerprint: string;
  readonly removedFrom: readonly string[];
  /** Lists that could not be changed. The key stays out of every release while one names it. */
  readonly stillListedIn: readonly string[];
}

/**
 * Takes back a mistaken declaration. The signer remembers it too, and stops once at the gate `compromised-key`.
 *
 * @example
 * await undoCompromise({ key: 'idp.pem', configuration: 'fedsign.yaml', reason: 'The wrong certificate was named' });
 *
 * @throws {UsageError} `usage` if there is no reason, or the key is not declared compromised.
 */
export async function undoCompromise(options: UndoCompromiseOptions): Promise<UndoneCompromise> {
  const { key, reason, observer } = options;
  if (!reason?.trim())
    throw new UsageError('usage', '--undo needs --reason. Say why the declaration was a mistake.');
  const now = formatTime((options.clock ?? systemClock)());
  const configuration = readConfiguration(options.configuration);
  const { fingerprint } = await identifyKey(key, configuration, observer);
  // Debian's lists of weak keys name a key by its modulus, which only a certificate shows.
  const publicKey = existsSync(key) ? readCertificate(key).key : undefined;
  const namesKey = (list: string): boolean => {
    const keys = readCompromisedKeys([list]);
    return publicKey ? isCompromised(keys, publicKey) : keys.has(fingerprint);
  };
  const note = visible(`# ${now} ${fingerprint.slice(0, 16)}... was taken off the list: ${reason}`);
  return withLock(configuration.cache, async () => {
    const lists = listsOf(configuration).filter(namesKey);
    const removedFrom = lists.filter((list) => replaceEntry(list, fingerprint, note));
    if (!forgetCompromised(configuration, fingerprint) && lists.length === 0) {
      throw new UsageError(
        'usage',
        `The key ${fingerprint} is not declared compromised, so there is nothing to take back. Check the key.`,
      );
    }
    return { fingerprint, removedFrom, stillListedIn: lists.filter(namesKey) };
  });
}

/** `ownListOf` gives the default list when no other is configured, and that one is always read. */
function listsOf(configuration: Configuration): string[] {
  const byDefault = ownListOf({ ...configuration, compromisedKeys: undefined });
  return [...new Set([...(configuration.compromisedKeys ?? []), byDefault])].filter(existsSync);
}

/** Says whether the list was changed. */
function replaceEntry(list: string, fingerprint: string, note: string): boolean {
  const bytes = readFileSync(list);
  const lines = (decodeText(bytes) ?? bytes.toString('latin1')).split(/\r\n?|\n/);
  const isEntry = (line: string): boolean =>
    parseFingerprint(line.replace(/#.*/, '').trim().toLowerCase()) === fingerprint;
  if (!lines.some(isEntry)) return false;
  const file = realpathSync(list);
  const { mode } = statSync(file);
  // A rename would replace even a file that was made read-only on purpose.
  if (!(mode & constants.S_IWUSR)) return false;
  try {
    accessSync(file, constants.W_OK);
    writeAtomically(file, lines.map((line) => (isEntry(line) ? note : line)).join('\n'));
  } catch (error) {
    if (['EACCES', 'EPERM', 'EROFS'].includes(systemCode(error) ?? '')) return false;
    throw error;
  }
  chmodSync(file, mode);
  return true;
}
