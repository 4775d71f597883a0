import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Refusal } from '../../core/base/errors.js';
import { chunksOf, unlessMissing } from '../../core/base/files.js';
import type { Observer } from '../../core/base/observer.js';
import type { Spool } from '../../core/base/spool.js';
import { decodeText } from '../../core/base/text.js';
import { readSnapshot, type Snapshot } from '../../core/evidence/snapshot.js';

const SIGNATURE_FILE = /^([0-9a-f]{16})\.sig$/;

/** The snapshot that one key last endorsed. Each key has a pair of files, so that its holder sees what changed since then. */
export interface StoredEndorsement {
  readonly file: string;
  readonly snapshot: Snapshot;
  /** It has not been verified. */
  readonly signature: string;
}

/** The path, without its ending, of the files of the key with this SSH fingerprint. */
export function stemOf(folder: string, key: string): string {
  return join(folder, Buffer.from(key.replace('SHA256:', ''), 'base64').toString('hex', 0, 8));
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
  const stored = stems.flatMap((stem) => {
    const file = join(folder, `${stem}.xml`);
    try {
      const snapshot = unlessMissing(() => readSnapshot(chunksOf(file), file, spool));
      if (!snapshot) throw new Refusal('bad-endorsement', `${file} is missing.`);
      return {
        file,
        snapshot,
        signature: decodeText(readFileSync(join(folder, `${stem}.sig`))) ?? '',
      };
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      observer?.warn?.(`An endorsement is passed over: ${error.message}`);
      return [];
    }
  });
  return stored.sort((a, b) => Date.parse(b.snapshot.createdAt) - Date.parse(a.snapshot.createdAt));
}
