import { UsageError } from '../core/base/errors.js';
import { counted } from '../core/base/text.js';
import { parseTimeOrDate } from '../core/base/time.js';
import { defineCommand } from './command.js';
import { journalEntryLines } from './journal-lines.js';
import { SIGNER } from './options.js';

export const journalShow = defineCommand({
  usage: 'journal show',
  describe: 'List the ceremonies, refusals, restores and key events',
  options: {
    ...SIGNER,
    since: { type: 'string', describe: 'Leave out what is older than this date or time' },
  },
  examples: [
    ['journal show', 'Everything that this signer has done'],
    ['journal show --since 2027-01-01 --json', "This year's entries, for a program"],
  ],
  async run({ signer, since }, { observer }) {
    const { listJournal } = await import('../signer/journal/listing.js');
    const time = since === undefined ? undefined : parseTimeOrDate(since);
    if (since !== undefined && !time)
      throw new UsageError(
        'usage',
        `--since ${since} is not a time. Write it as 2027-06-01 or 2027-06-01T12:00:00Z.`,
      );
    const { entries } = listJournal({ signer, since: time, observer });
    const total = `${counted(entries.length, 'entry')}${time ? ` since ${since}` : ''}`;
    return {
      data: { entries },
      lines: [
        ...entries.flatMap(journalEntryLines),
        `${total}. The journal's chain and signatures are in order.`,
      ],
    };
  },
});
