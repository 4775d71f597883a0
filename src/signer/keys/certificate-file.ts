import { readFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { remove, unlessMissing, writeAtomically } from '../../core/base/files.js';
import { requireAbsent, requireRoomFor } from '../../core/base/named-files.js';
import type { KeyAlgorithm } from '../token/algorithms.js';
import { findObjects } from '../token/objects.js';
import type { TokenSession } from '../token/session.js';
import type { KeyName, NewKey } from './new-key.js';

/**
 * A note beside the certificate-to-be, which says what key is being generated for it. If the process
 * is killed, the note lets the same command tell that key from somebody else's, and finish the job.
 */
export class PendingKey {
  readonly #path: string;
  readonly #heading: string;

  constructor(out: string, { token }: TokenSession, label: string, algorithm: KeyAlgorithm) {
    this.#path = noteBeside(out);
    this.#heading = `${JSON.stringify([token.label, token.attributes.serial, label, algorithm])}\n`;
  }

  /** The id that an interrupted run gave a key of this label and algorithm in this token. */
  earlierId(): Buffer | undefined {
    const text = unlessMissing(() => readFileSync(this.#path, 'utf8'));
    const hex = text?.startsWith(this.#heading) ? text.slice(this.#heading.length).trim() : '';
    return /^(?:[0-9a-f]{2})+$/.test(hex) ? Buffer.from(hex, 'hex') : undefined;
  }

  note({ id }: KeyName): void {
    writeAtomically(this.#path, `${this.#heading}${id.toString('hex')}\n`);
  }

  forget(): void {
    remove(this.#path);
  }
}

export function forgetPendingKey(out: string): void {
  remove(noteBeside(out));
}

/** The pair with this id, if the token got as far as making its private half. */
export function findPair(session: TokenSession, id: Buffer): NewKey | undefined {
  const [privateKey, another] = findObjects(session, 'PRIVATE_KEY', { id });
  if (!privateKey || another) return undefined;
  return { privateKey, publicKey: findObjects(session, 'PUBLIC_KEY', { id })[0] };
}

function noteBeside(out: string): string {
  return join(dirname(out), `.${basename(out)}.pending`);
}

/** Finds out, before a token is touched, whether the result will have a new file to go to. */
export function requireWritable(path: string): void {
  requireAbsent(path);
  requireRoomFor(path);
}

/** Writes the whole file or none of it. The name may have been taken while a person typed the PIN. */
export function writeNew(path: string, content: string): void {
  requireAbsent(path);
  try {
    writeAtomically(path, content, 'public');
  } catch (error) {
    remove(path);
    throw error;
  }
}
