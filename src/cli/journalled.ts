import { existsSync } from 'node:fs';
import type { Clock } from '../core/base/time.js';
import type { KeyEvent } from '../signer/journal/journal.js';

export const JOURNAL_OPTION = {
  signer: {
    alias: 's',
    type: 'string',
    describe: "Note it in this signer's journal",
    defaultDescription: 'signer.yaml, if it exists',
  },
} as const;

/** Does something with a key, and notes it in the journal if a signer.yaml is at hand. */
export async function journalled<T extends object>(
  event: KeyEvent,
  named: string | undefined,
  clock: Clock,
  work: () => Promise<T>,
): Promise<T> {
  const signer = named ?? ['signer.yaml'].find(existsSync);
  if (signer === undefined) return work();
  const { withJournalEntry } = await import('../signer/journal/audit.js');
  return withJournalEntry({ signer, event, clock }, work);
}
