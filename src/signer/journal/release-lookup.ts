import { Refusal } from '../../core/base/errors.js';
import { sha256 } from '../../core/base/hash.js';
import type { ReleaseManifest } from '../../core/formats/release.js';
import { envelopeOf, isSignedBy, openEnvelope } from '../../core/formats/response.js';
import type { SignerConfiguration } from '../configuration.js';
import { believedKeysOf } from '../held-keys.js';
import type { Journal, SignedEntry } from './journal.js';

export interface ReleaseInJournal {
  /** With `release`: the entry of its ceremony. */
  readonly releaseEntry?: number;
  /**
   * In place of that, if the ceremony was lost with the signer's state: the entry of the restore
   * that followed.
   */
  readonly releaseBeforeRestore?: number;
}

/**
 * Finds a release's ceremony among a journal's signed entries, or refuses if nothing explains its
 * absence.
 */
export function findRelease(
  release: ReleaseManifest,
  signed: readonly SignedEntry[],
  journal: Journal,
  signer: SignerConfiguration,
): ReleaseInJournal {
  const hash = sha256(release.record.payload);
  const found = signed.find((entry) => recordHashOf(entry) === hash);
  if (found) return { releaseEntry: found.sequence };

  const line = journal.next.sequence - 1;
  const refuse = (problem: string): Refusal =>
    new Refusal(
      'bad-journal',
      `${journal.path}:${line}: the journal lacks the ceremony of release ${release.id}, ${problem}.`,
      { line },
    );
  const keys = believedKeysOf(signer);
  const record = keys.some((key) => isSignedBy(release.record, key))
    ? openEnvelope(release.record, keys, `Release ${release.id}`, 'bad-release')
    : undefined;
  if (record?.publisher !== signer.publisher)
    throw refuse(
      `which was not signed for ${signer.publisher} by a key in ${signer.file}. Check that it is this federation's release; if you have replaced the key, list its certificate under retiredKeys`,
    );
  const time = Date.parse(record.signedAt);
  const lastLater = signed.findLastIndex((entry) => ceremonyTimeOf(entry) >= time);
  if (lastLater < 0)
    throw refuse(
      'which is newer than all that it holds, so its end was cut off or it is another journal. Find out why; then put it back from a backup, or run fedsign journal restore with the current release and --reason',
    );
  const restore = signed.findLast(
    (entry, index) => index <= lastLater && restoresAcross(time, entry, signed[index - 1]),
  );
  if (restore) return { releaseBeforeRestore: restore.sequence };
  throw refuse(
    'though it holds later ones, so it was cut off or begun again, or a second signer has the key. Find out why; once you know, go on with a newer release or receipt',
  );
}

/**
 * Whether `entry` is a restore, and `time` lies in the gap between it and the signed entry before
 * it.
 */
function restoresAcross(
  time: number,
  entry: SignedEntry,
  before: SignedEntry | undefined,
): boolean {
  return (
    entry.event === 'restored' &&
    (before === undefined || ceremonyTimeOf(before) < time) &&
    time <= Math.max(Date.parse(entry.time), ceremonyTimeOf(entry))
  );
}

function ceremonyTimeOf({ seal }: SignedEntry): number {
  return Date.parse(seal.record.signedAt);
}

function recordHashOf({ event, details, seal }: SignedEntry): unknown {
  return event === 'restored' ? details.record : sha256(envelopeOf(seal.record, []).payload);
}
