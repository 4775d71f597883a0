import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { writePieces } from '../../core/base/file-writer.js';
import {
  flushToDisk,
  remove,
  removeTemporaries,
  renameDurably,
  temporaryBeside,
} from '../../core/base/files.js';
import { withLock } from '../../core/base/lock.js';
import { makeFolder } from '../../core/base/modes.js';
import { lengthOf } from '../../core/base/time.js';
import type { EntitySet } from '../../core/entity-set.js';
import type { Manifest } from '../../core/formats/request.js';
import type { SignerConfiguration } from '../configuration.js';
import {
  isSigned,
  Journal,
  type JournalEntry,
  type SignedEntry,
  type SignedRecord,
} from '../journal/journal.js';
import { checkLastRecord } from '../journal/seals.js';
import { SignedTexts } from './last-signed-entities.js';

const INDEX_NAME = /^entities-[0-9a-f]{64}\.jsonl$/;

export interface PastCeremony {
  readonly request: string;
  readonly signedAt: string;
  readonly cacheDuration: string;
  /** The release that its request said was current. */
  readonly follows: Manifest['previous'];
  /** How the index dates the keys that this ceremony was the first to see. */
  readonly keysSince: string;
}

/** The key that takes over, by its fingerprint, and when. */
export interface Rollover {
  readonly key: string;
  readonly flagDay: string;
}

/** The index of what is about to be signed, in a temporary file. */
export interface NextIndex {
  readonly path: string;
  readonly hash: string;
}

/**
 * What the signer remembers. The journal is the truth: its last signed entry names the index of what was last signed,
 * by hash. An index is written before the entry that names it, so a crash at any moment leaves a whole state.
 */
export class SignerState {
  readonly journal: Journal;
  readonly last: SignedEntry | undefined;
  readonly #folder: string;
  /** Oldest first: those since the last restore that consumers may still hold, and one before them. */
  readonly ceremonies: PastCeremony[] = [];
  /** Those since the last ceremony. */
  readonly refusals: JournalEntry[] = [];

  constructor(signer: SignerConfiguration) {
    this.#folder = signer.state;
    let last: SignedEntry | undefined;
    this.journal = new Journal(
      signer.state,
      (entry) => {
        if (entry.event === 'refused') this.refusals.push(entry);
        if (!isSigned(entry)) return;
        last = entry;
        this.refusals.length = 0;
        if (entry.event === 'restored') this.ceremonies.length = 0;
        this.ceremonies.push(pastCeremonyOf(entry));
      },
      lengthOf(signer.policy.maxValidity),
    );
    this.last = last;
    if (last) checkLastRecord(this.journal, last, signer);
  }

  /** The rollover that the last request signed has announced. */
  get rollover(): Rollover | undefined {
    return this.last?.details.rollover as Rollover | undefined;
  }

  /**
   * Whether the journal has the ceremony of a request. One that a later ceremony has followed counts
   * too, since that was signed in spite of the warning.
   */
  knows(request: string): boolean {
    const isOrFollows = (one: PastCeremony): boolean =>
      one.request === request || one.follows?.request === request;
    let known = this.ceremonies.some(isOrFollows);
    if (!known)
      new Journal(this.#folder, (entry) => {
        known ||= isSigned(entry) && isOrFollows(pastCeremonyOf(entry));
      });
    return known;
  }

  /** The texts that `work` adds are kept only if it ends in `commit`. */
  async withTexts<T>(work: (texts: SignedTexts) => Promise<T>): Promise<T> {
    const texts = new SignedTexts(this.#folder, true);
    try {
      return await work(texts);
    } finally {
      texts.close();
    }
  }

  writeIndex(next: EntitySet): NextIndex {
    const path = temporaryBeside(join(this.#folder, 'entities'));
    return { path, hash: writePieces(path, next.lines(), 'private') };
  }

  commit(
    time: Date,
    event: 'signed' | 'restored',
    details: JournalEntry['details'] & { index: string; keysSince: string },
    seal: SignedRecord,
    index: NextIndex,
    texts: SignedTexts,
  ): JournalEntry {
    const path = this.indexPath(details.index);
    texts.commit();
    flushToDisk(index.path);
    renameDurably(index.path, path);
    const entry = this.journal.append(time, event, details, seal);
    for (const name of readdirSync(this.#folder)) {
      if (INDEX_NAME.test(name) && join(this.#folder, name) !== path)
        remove(join(this.#folder, name));
    }
    try {
      discardWaiting(this.#folder);
      texts.compact();
    } catch {
      // The ceremony is in the journal, and a full disk must not cost its response.
    }
    return entry;
  }

  indexPath(hash: string): string {
    return join(this.#folder, `entities-${hash}.jsonl`);
  }
}

function pastCeremonyOf({ seal, details }: SignedEntry): PastCeremony {
  const { request, signedAt, cacheDuration } = seal.record;
  const follows = details.follows as Manifest['previous'];
  return { request, signedAt, cacheDuration, follows, keysSince: String(details.keysSince) };
}

/** Where a request waits for a person, until another replaces it or anything is signed. */
export function waitingFolderOf(state: string): string {
  return join(state, 'waiting');
}

/** It goes in one step, so that a crash leaves no part of it. `withState` removes the temporary folder. */
export function discardWaiting(state: string): void {
  const folder = waitingFolderOf(state);
  if (existsSync(folder)) renameDurably(folder, temporaryBeside(folder));
}

/** Runs `work` as the only process that may change the signer's state. */
export function withState<T>(
  signer: SignerConfiguration,
  work: (state: SignerState) => Promise<T>,
): Promise<T> {
  makeFolder(signer.state, 'private');
  return withLock(signer.state, async () => {
    try {
      return await work(new SignerState(signer));
    } finally {
      removeTemporaries(signer.state);
    }
  });
}
