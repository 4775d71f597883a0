import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Refusal } from '../../core/base/errors.js';
import {
  chunksOf,
  remove,
  renameDurably,
  unlessMissing,
  writeAtomically,
} from '../../core/base/files.js';
import type { Observer } from '../../core/base/observer.js';
import type { Spool } from '../../core/base/spool.js';
import { decodeText } from '../../core/base/text.js';
import { isInFuture } from '../../core/base/time.js';
import { markOf } from '../../core/evidence/endorsement-order.js';
import { type Evidence, endorsementAsEvidence } from '../../core/evidence/evidence.js';
import {
  ENDORSEMENT_NAMESPACE,
  readSnapshot,
  type Snapshot,
} from '../../core/evidence/snapshot.js';
import { keyNamedIn, keyThatSigned } from '../../core/evidence/ssh-signatures.js';
import type { Terms } from '../../core/formats/memory.js';

const SIGNATURE_FILE = /^([0-9a-f]{16})(?:\.[0-9a-f]{16})?\.sig$/;

/** The snapshot that one key last endorsed. Each key has a pair of files, so that its holder sees what changed since then. */
export interface StoredEndorsement {
  readonly file: string;
  readonly snapshot: Snapshot;
  /** It has not been verified. */
  readonly signature: string;
}

/**
 * Replaces the pair of files of the key with this SSH fingerprint, and returns the snapshot's path.
 * The signature first goes under a name that its snapshot leads to, so a crash leaves one whole pair.
 */
export function storeEndorsement(
  folder: string,
  key: string,
  text: string,
  snapshot: Snapshot,
  signature: string,
): string {
  const stem = stemOf(key);
  const [file, pending] = [join(folder, `${stem}.xml`), pendingSignatureOf(folder, stem, snapshot)];
  writeAtomically(pending, signature);
  writeAtomically(file, text);
  renameDurably(pending, join(folder, `${stem}.sig`));
  for (const name of readdirSync(folder))
    if (SIGNATURE_FILE.exec(name)?.[1] === stem && name !== `${stem}.sig`)
      remove(join(folder, name));
  return file;
}

function stemOf(key: string): string {
  return Buffer.from(key.replace('SHA256:', ''), 'base64').toString('hex', 0, 8);
}

function pendingSignatureOf(folder: string, stem: string, { message }: Snapshot): string {
  return join(folder, `${stem}.${message.slice(0, 16)}.sig`);
}

/** The newest first. One that cannot be read is passed over with a warning. */
export function readEndorsementFolder(
  folder: string,
  spool: Spool,
  observer?: Observer,
): StoredEndorsement[] {
  const stems = (unlessMissing(() => readdirSync(folder)) ?? [])
    .flatMap((name) => SIGNATURE_FILE.exec(name)?.[1] ?? [])
    .sort();
  const stored = [...new Set(stems)].flatMap((stem) => {
    const file = join(folder, `${stem}.xml`);
    try {
      const snapshot = unlessMissing(() => readSnapshot(chunksOf(file), file, spool));
      if (!snapshot) throw new Refusal('bad-endorsement', `${file} is missing.`);
      const signature = [
        pendingSignatureOf(folder, stem, snapshot),
        join(folder, `${stem}.sig`),
      ].find(existsSync);
      return {
        file,
        snapshot,
        signature: (signature && decodeText(readFileSync(signature))) ?? '',
      };
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      observer?.warn?.(`An endorsement is passed over: ${error.message}`);
      return [];
    }
  });
  return stored.sort(
    (a, b) => Date.parse(b.snapshot.heading.createdAt) - Date.parse(a.snapshot.heading.createdAt),
  );
}

/** The latest word in a folder, followed by the other endorsements of the same entities. */
export function latestEndorsements(
  stored: readonly StoredEndorsement[],
  now: Date,
): StoredEndorsement[] {
  const superseded = new Set(stored.flatMap(({ snapshot }) => snapshot.heading.supersedes ?? []));
  // One that was made under a wrong clock must not stand in the way of all later ones.
  const standing = stored.filter(
    ({ snapshot: { heading, content } }) =>
      !isInFuture(heading.createdAt, now) && !superseded.has(markOf({ ...heading, content })),
  );
  const candidates = standing.length > 0 ? standing : stored;
  return candidates.filter(({ snapshot }) => snapshot.content === candidates[0]?.snapshot.content);
}

/** Whether its signature is of its snapshot, whoever made it. */
export function isSigned({ snapshot, signature }: StoredEndorsement): boolean {
  return keyThatSigned(snapshot.message, ENDORSEMENT_NAMESPACE, signature) !== undefined;
}

/** Endorsements of the same entities, as the signer takes them if it knows each key as another person's. */
export function evidenceOf(
  name: string,
  agreeing: readonly StoredEndorsement[],
  sha256: string,
  terms: Terms,
): Evidence {
  const endorsers = agreeing.map(({ snapshot: { heading }, signature }) => {
    const key = keyNamedIn(signature);
    return { ...heading, name: key, key, person: key };
  });
  const { snapshot } = agreeing[0] as StoredEndorsement;
  return endorsementAsEvidence(name, snapshot, sha256, terms, endorsers);
}

/** Makes `folder` hold these endorsements and no others. */
export function keepEndorsements(folder: string, endorsements: readonly StoredEndorsement[]): void {
  const stems = endorsements.map(({ file, snapshot, signature }) => {
    const stem = stemOf(keyNamedIn(signature));
    const [kept, keptSignature] = [join(folder, `${stem}.xml`), join(folder, `${stem}.sig`)];
    const text = readFileSync(file);
    const holds = (path: string, bytes: Buffer) =>
      unlessMissing(() => readFileSync(path))?.equals(bytes);
    if (!holds(kept, text) || !holds(keptSignature, Buffer.from(signature)))
      storeEndorsement(folder, keyNamedIn(signature), text.toString(), snapshot, signature);
    return stem;
  });
  for (const name of readdirSync(folder))
    if (!stems.some((stem) => name.startsWith(stem))) remove(join(folder, name));
}
