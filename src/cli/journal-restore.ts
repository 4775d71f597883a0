import { counted } from '../core/base/text.js';
import { formatTime } from '../core/base/time.js';
import { defineCommand } from './command.js';
import { SIGNER } from './options.js';
import { TOKEN_OPTIONS, tokenAccess } from './pin-prompt.js';

export const journalRestore = defineCommand({
  usage: 'journal restore <release>',
  describe: "Restore the signer's state from the last release",
  options: {
    release: { type: 'string', demandOption: true, describe: 'The release folder' },
    ...SIGNER,
    reason: { type: 'string', describe: 'Why, if the journal knows of another ceremony' },
    ...TOKEN_OPTIONS,
  },
  examples: [['journal restore /media/usb/current', 'After the signing machine was replaced']],
  async run(args, context) {
    const { release, signer, reason } = args;
    const { restoreSignerState } = await import('../signer/state/restore.js');
    const restored = await restoreSignerState({
      release,
      signer,
      reason,
      token: tokenAccess(context, args),
      clock: context.clock,
    });
    return {
      data: restored,
      lines: [
        {
          text: `Restored ${counted(restored.entities, 'entity')} from the release signed at ${formatTime(restored.record.signedAt)}`,
          tone: 'good',
        },
        'Check against your own records that this was the last ceremony. The next review shows changes from it.',
      ],
    };
  },
});
