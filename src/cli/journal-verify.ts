import { counted } from '../core/base/text.js';
import type { JournalReport } from '../signer/journal/audit.js';
import { defineCommand } from './command.js';
import { SIGNER } from './options.js';

export const journalVerify = defineCommand({
  usage: 'journal verify',
  describe: "Check the journal's chain and its signed records",
  options: {
    ...SIGNER,
    release: { type: 'string', describe: 'A release whose ceremony the journal must hold' },
  },
  examples: [['journal verify --release /media/usb/current', 'Also find an end that was cut off']],
  async run({ signer, release }, { observer }) {
    const { verifyJournal } = await import('../signer/journal/audit.js');
    const report = verifyJournal({ signer, release, observer });
    const { entries, ceremonies, refusals, restores, signedThrough } = report;
    const counts = [
      counted(ceremonies, 'ceremony'),
      counted(refusals, 'refusal'),
      counted(restores, 'restore'),
    ].join(', ');
    return {
      data: report,
      lines: [
        { text: `The journal is whole: ${counted(entries, 'entry')} (${counts})`, tone: 'good' },
        signedThrough > 0
          ? `The token has signed for everything up to entry ${signedThrough}.`
          : 'The token has not yet signed for any of it.',
        releaseLine(report),
      ],
    };
  },
});

function releaseLine({ releaseEntry, releaseBeforeRestore }: JournalReport): string {
  if (releaseEntry) return `The release's ceremony is entry ${releaseEntry}.`;
  if (releaseBeforeRestore)
    return `The release is older than the restore in entry ${releaseBeforeRestore}, so it cannot show whether the end was cut off.`;
  return 'Give --release to see whether its end was cut off.';
}
