import { counted } from '../core/base/text.js';
import { defineCommand } from './command.js';
import { CONFIGURATION } from './options.js';

export const pruneCommand = defineCommand({
  usage: 'prune',
  describe: 'Remove old releases',
  options: {
    ...CONFIGURATION,
    keep: { type: 'number', describe: 'How many to keep', defaultDescription: 'keepReleases' },
  },
  examples: [['prune --keep 30', 'Keep the newest 30']],
  async run({ config, keep }) {
    const { pruneReleases } = await import('../online/release/prune.js');
    const pruned = await pruneReleases({ configuration: config, keep });
    return { data: pruned, lines: [`Removed ${counted(pruned.removed.length, 'release')}`] };
  },
});
