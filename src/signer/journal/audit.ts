import { existsSync } from 'node:fs';
import { Refusal } from '../../core/base/errors.js';
import type { Observer } from '../../core/base/observer.js';
import { type Clock, systemClock } from '../../core/base/time.js';
import { readRelease } from '../../core/formats/release.js';
import { readSignerConfiguration, type SignerConfiguration } from '../configuration.js';
import { withState } from '../state/state.js';
import { isSigned, Journal, type JournalEntry, type KeyEvent } from './journal.js';
import { findRelease, type ReleaseInJournal } from './release-lookup.js';
import { checkLastRecord, checkRecord } from './seals.js';

export type { KeyEvent };

export interface VerifyJournalOptions {
  /** The path of signer.yaml. */
  readonly signer: string;
  /** A release or a receipt: a folder with release.json in it. */
  readonly release?: string;
  readonly observer?: Observer;
}

export interface JournalReport extends ReleaseInJournal {
  readonly entries: number;
  readonly ceremonies: number;
  readonly refusals: number;
  readonly restores: number;
  /** The entries up to this one are covered by a signature of a key in signer.yaml. */
  readonly signedThrough: number;
}

/**
 * Checks the journal's chain and every signed record in it. A journal that was cut short is whole
 * in itself, so only a release, which carries its ceremony's record, can show that.
 *
 * @example
 * verifyJournal({ signer: 'signer.yaml', release: 'aggregates/current' });
 *
 * @throws {Refusal} `bad-journal` if the journal is missing or was changed, or lacks the release's
 * ceremony; `bad-release` if the release cannot be read.
 * @throws {UsageError} `file-missing` or `bad-configuration` for a wrong path or a wrong
 * signer.yaml.
 */
export function verifyJournal(options: VerifyJournalOptions): JournalReport {
  const signer = readSignerConfiguration(options.signer);
  const release = options.release === undefined ? undefined : readRelease(options.release).manifest;
  const { journal, entries } = readVerifiedJournal(signer, options.observer);
  const signed = entries.filter(isSigned);
  const count = (kind: JournalEntry['event']): number =>
    entries.filter(({ event }) => event === kind).length;
  return {
    entries: entries.length,
    ceremonies: count('signed'),
    refusals: count('refused'),
    restores: count('restored'),
    signedThrough: signed.at(-1)?.sequence ?? 0,
    ...(release && findRelease(release, signed, journal, signer)),
  };
}

/** Every entry, once the chain and every signed record have been checked. */
export function readVerifiedJournal(
  signer: SignerConfiguration,
  observer?: Observer,
): { journal: Journal; entries: JournalEntry[] } {
  const entries: JournalEntry[] = [];
  const journal = new Journal(signer.state, (entry) => entries.push(entry));
  if (!existsSync(journal.path)) {
    throw new Refusal(
      'bad-journal',
      `There is no journal at ${journal.path}. If it was lost, run fedsign journal restore.`,
    );
  }
  const signed = entries.filter(isSigned);
  for (const entry of signed) checkRecord(journal, entry);
  const last = signed.at(-1);
  if (last) checkLastRecord(journal, last, signer);
  if (journal.unfinished)
    observer?.warn?.(
      `${journal.path} ends in an unfinished line, as after a power cut. The next ceremony sets it aside.`,
    );
  return { journal, entries };
}

/**
 * Does something with a key, and notes its result in the journal. The journal is checked first, so
 * that the note cannot be missed.
 *
 * @throws {Refusal} `bad-journal` if the journal was changed.
 * @throws {EnvironmentError} `locked` if another fedsign is using the signer's state. What `work`
 * throws is passed on.
 * @example
 * const key = 'pkcs11:token=federation;object=next';
 * await withJournalEntry({ signer: 'signer.yaml', event: 'key-generated' }, () =>
 *   generateKey({ key, subject: 'CN=Metadata Signer', out: 'keys/next.pem' }),
 * );
 */
export function withJournalEntry<T extends object>(
  options: {
    readonly signer: string;
    readonly event: KeyEvent;
    readonly clock?: Clock;
  },
  work: () => Promise<T>,
): Promise<T> {
  return withState(readSignerConfiguration(options.signer), async ({ journal }) => {
    const result = await work();
    journal.append((options.clock ?? systemClock)(), options.event, { ...(result as object) });
    return result;
  });
}
