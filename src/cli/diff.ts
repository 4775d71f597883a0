import { changeLines } from './change-lines.js';
import { defineCommand } from './command.js';

export const diffCommand = defineCommand({
  usage: 'diff <old> <new>',
  describe: 'What changed between two aggregates, entity by entity',
  options: {
    old: { type: 'string', demandOption: true, describe: 'The earlier file' },
    new: { type: 'string', demandOption: true, describe: 'The later file' },
  },
  examples: [['diff aggregates/current/all.xml request/all.xml', 'What a request would change']],
  async run(args, { observer }) {
    const { diffMetadata } = await import('../history/diff.js');
    const diff = await diffMetadata(args.old, args.new, { observer });
    const counts = `${diff.added} added, ${diff.removed} removed, ${diff.changed} changed, ${diff.unchanged} unchanged`;
    return {
      data: diff,
      lines: [...diff.changes.flatMap((change) => changeLines(change)), counts],
    };
  },
});
