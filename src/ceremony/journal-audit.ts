import { existsSync } from 'node:fs';
import { Refusal } from '../base/errors.js';
import { sha256 } from '../base/hash.js';
import type { Observer } from '../base/observer.js';
import { type Clock, systemClock } from '../base/time.js';
import { readRelease } from '../formats/release.js';
import { envelopeOf } from '../formats/response.js';
import { readSignerConfiguration } from '../formats/signer-configuration.js';
import type { KeyEvent } from './journal.js';
import { isSigned, Journal, type JournalEntry, type SignedEntry } from './journal.js';
import { checkLastRecord, checkRecord } from './signed-records.js';
import { withState } from './state.js';

export interface JournalReport {
  readonly entries: number;
  readonly ceremonies: number;
  readonly refusals: number;
  readonly restores: number;
  /** The entries up to this one are covered by a signature of a key in signer.yaml. */
  readonly signedThrough: number;
  /** With `release`: the entry of its ceremony. */
  readonly releaseEntry?: number;
}

/**
 * Checks the journal's chain and every signed record in it. A journal that was cut short is whole in itself, so only
 * a release, which carries its ceremony's record, can show that.
 *
 * @example
 * verifyJournal({ signer: 'signer.yaml', release: 'aggregates/current' });
 */
export function verifyJournal(options: {
  readonly signer: string;
  readonly release?: string;
  readonly observer?: Observer;
}): JournalReport {
  const signer = readSignerConfiguration(options.signer);
  const released =
    options.release === undefined ? undefined : readRelease(options.release).manifest;
  const counts = new Map<JournalEntry['event'], number>();
  const sealed: SignedEntry[] = [];
  const journal = new Journal(signer.state, (entry) => {
    counts.set(entry.event, (counts.get(entry.event) ?? 0) + 1);
    if (isSigned(entry)) sealed.push(entry);
  });
  if (!existsSync(journal.path)) {
    throw new Refusal(
      'bad-journal',
      `There is no journal at ${journal.path}. If it was lost, run fedsign journal restore.`,
    );
  }
  for (const entry of sealed) checkRecord(journal, entry);
  const last = sealed.at(-1);
  if (last) checkLastRecord(journal, last, signer);
  if (journal.unfinished)
    options.observer?.warn?.(
      `${journal.path} ends in an unfinished line, as after a power cut. The next ceremony sets it aside.`,
    );
  const entries = journal.next.sequence - 1;
  const releaseEntry =
    released &&
    sealed.find((entry) => recordHashOf(entry) === sha256(released.record.payload))?.sequence;
  if (released && !releaseEntry)
    throw journal.damage(
      entries,
      `the journal lacks the ceremony of release ${released.id}, so its end was cut off or it is another journal`,
    );
  return {
    entries,
    ceremonies: counts.get('signed') ?? 0,
    refusals: counts.get('refused') ?? 0,
    restores: counts.get('restored') ?? 0,
    signedThrough: last?.sequence ?? 0,
    releaseEntry,
  };
}

function recordHashOf({ event, details, seal }: SignedEntry): unknown {
  return event === 'restored' ? details.record : sha256(envelopeOf(seal.record, []).payload);
}

/** Does something with a key, and notes it in the journal. The journal is checked first, so that the note cannot be missed. */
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
