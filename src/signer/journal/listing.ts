import { UsageError } from '../../core/base/errors.js';
import type { Observer } from '../../core/base/observer.js';
import { readSignerConfiguration } from '../configuration.js';
import { readVerifiedJournal } from './audit.js';
import {
  isSigned,
  type JournalEntry,
  type JournalEvent,
  type KeyEvent,
  type SignedEntry,
} from './journal.js';

export type { JournalEvent };

export interface ListJournalOptions {
  /** The path of signer.yaml. */
  readonly signer: string;
  /** Leaves out the entries that were written before this time. */
  readonly since?: Date;
  readonly observer?: Observer;
}

interface Listed {
  readonly sequence: number;
  readonly time: string;
  /**
   * Whether a signature of the token covers the entry. Until then, whoever can write the file can
   * change it.
   */
  readonly covered: boolean;
}

/** A signed document of entities that a ceremony relied on. */
export interface ListedEvidence {
  readonly name: string;
  readonly kind: 'feed' | 'endorsement';
  readonly signedBy: readonly string[];
  readonly createdAt?: string;
  readonly validUntil?: string;
  readonly sha256: string;
}

export interface ListedCeremony extends Listed {
  readonly event: 'signed';
  /** The request's hash. */
  readonly request: string;
  readonly validUntil: string;
  readonly confirmed: 'unattended' | 'by the operator';
  /** `key` is the fingerprint of the key that signed it. */
  readonly aggregates: readonly {
    readonly name: string;
    readonly entities: number;
    readonly key: string;
    readonly added?: number;
    readonly removed?: number;
  }[];
  readonly approvals: readonly { readonly officer: string; readonly key: string }[];
  /** The gates that tripped and were passed, each with the operator's reason. */
  readonly accepted: readonly {
    readonly gate: string;
    readonly message: string;
    readonly reason: string;
  }[];
  readonly notes: readonly string[];
  readonly evidence: readonly ListedEvidence[];
}

export interface ListedRefusal extends Listed {
  readonly event: 'refused';
  /** The request's hash, if the request could be read. */
  readonly request?: string;
  readonly code?: string;
  readonly message?: string;
}

export interface ListedRestore extends Listed {
  readonly event: 'restored';
  /** The request of the release that was restored from, and when that was signed. */
  readonly request: string;
  readonly signedAt: string;
  readonly reason?: string;
}

export interface ListedKeyEvent extends Listed {
  readonly event: KeyEvent;
  readonly uri?: string;
  readonly keyFingerprint?: string;
  /** The certificate that was made, if one was. */
  readonly certificateFingerprint?: string;
  readonly subject?: string;
  /** The file that was written. */
  readonly out?: string;
}

export type ListedEntry = ListedCeremony | ListedRefusal | ListedRestore | ListedKeyEvent;

/**
 * Lists the journal's ceremonies, refusals, restores and key events, oldest first. It verifies the
 * journal first, as `verifyJournal` does.
 *
 * @example
 * const { entries } = listJournal({ signer: 'signer.yaml', since: new Date('2027-01-01') });
 * const overridden = entries.filter((entry) => entry.event === 'signed' && entry.accepted.length > 0);
 *
 * @throws {Refusal} `bad-journal` if the journal is missing or was changed.
 * @throws {UsageError} `file-missing` or `bad-configuration` for a wrong signer.yaml; `usage` if
 * `since` is no time.
 */
export function listJournal(options: ListJournalOptions): {
  readonly entries: readonly ListedEntry[];
} {
  const since = options.since === undefined ? -Infinity : new Date(options.since).getTime();
  if (Number.isNaN(since)) throw new UsageError('usage', 'since is not a time. Give a valid Date.');
  const signer = readSignerConfiguration(options.signer);
  const { entries } = readVerifiedJournal(signer, options.observer);
  const signedThrough = entries.findLast(isSigned)?.sequence ?? 0;
  return {
    entries: entries
      .filter(({ time }) => !(Date.parse(time) < since))
      .map((entry) => listed(entry, entry.sequence <= signedThrough)),
  };
}

function listed(entry: JournalEntry, covered: boolean): ListedEntry {
  const { sequence, time, event, details } = entry;
  const common = { sequence, time, covered };
  if (isSigned(entry))
    return event === 'signed' ? ceremonyOf(entry, common) : restoreOf(entry, common);
  // Only a signed entry's details are known to be the signer's own, so the others are read with
  // care.
  const text = (...path: string[]): string | undefined => textAt(details, path);
  if (event === 'refused')
    return {
      ...common,
      event,
      request: text('request'),
      code: text('code'),
      message: text('message'),
    };
  return {
    ...common,
    event: event as KeyEvent,
    uri: text('uri'),
    keyFingerprint: text('keyFingerprint') ?? text('certificate', 'keyFingerprint'),
    certificateFingerprint: text('certificate', 'certificateFingerprint'),
    subject: text('certificate', 'subject'),
    out: text('out'),
  };
}

function ceremonyOf({ details, seal: { record } }: SignedEntry, common: Listed): ListedCeremony {
  const {
    confirmed,
    approvals,
    accepted,
    notes = [],
    evidence = [],
  } = details as unknown as ListedCeremony;
  const changes = details.changes as readonly { name: string; added: number; removed: number }[];
  return {
    ...common,
    event: 'signed',
    request: record.request,
    validUntil: record.validUntil,
    confirmed,
    aggregates: record.aggregates.map(({ name, entities, key }) => ({
      name,
      entities,
      key,
      ...changes.find((change) => change.name === name),
    })),
    approvals,
    accepted,
    notes,
    evidence,
  };
}

function restoreOf({ details, seal: { record } }: SignedEntry, common: Listed): ListedRestore {
  const { request, signedAt } = record;
  return { ...common, event: 'restored', request, signedAt, reason: textAt(details, ['reason']) };
}

function textAt(value: unknown, path: readonly string[]): string | undefined {
  const found = path.reduce(
    (outer, name) => (outer as Record<string, unknown> | null)?.[name],
    value,
  );
  return typeof found === 'string' ? found : undefined;
}
