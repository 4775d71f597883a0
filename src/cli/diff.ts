import { Refusal } from '../core/base/errors.js';
import { counted } from '../core/base/text.js';
import { field } from '../core/entities/places.js';
import type { Cause } from '../online/diff/causes.js';
import type { MetadataDiff } from '../online/diff/diff.js';
import { changeLines } from './change-lines.js';
import { defineCommand } from './command.js';
import type { Line } from './terminal.js';

const HEADINGS = { removed: 'Lost', changed: 'Changed', added: 'Added' } as const;
/** With the headings and the total, 40 lines. */
const ROOM = 35;
const MOST_NAMED = 3;

export const diffCommand = defineCommand({
  usage: 'diff <old> <new>',
  describe: 'What members would see change between two aggregates',
  options: {
    old: { type: 'string', demandOption: true, describe: 'The earlier file' },
    new: { type: 'string', demandOption: true, describe: 'The later file' },
    all: { type: 'boolean', describe: 'List every entity, with each of its differences' },
    'exit-code': { type: 'boolean', describe: 'Exit 1 if the two differ' },
  },
  examples: [
    ['diff aggregates/current/all.xml request/all.xml --all', 'What a request would change'],
    ['diff old-pipeline.xml aggregates/current/all.xml --exit-code', 'A shadow run, in a script'],
  ],
  async run(args, { observer }) {
    const { diffMetadata } = await import('../online/diff/diff.js');
    const diff = await diffMetadata(args.old, args.new, { observer });
    const counts = `${diff.added} added, ${diff.removed} removed, ${diff.changed} changed, ${diff.unchanged} unchanged`;
    const differ = diff.changes.length + diff.document.length > 0;
    return {
      data: diff,
      lines: [
        ...(args.all ? diff.changes.flatMap((change) => changeLines(change, true)) : []),
        ...summaryLines(diff),
        counts,
      ],
      failure:
        args.exitCode && differ
          ? new Refusal('files-differ', `${args.new} differs from ${args.old}.`)
          : undefined,
    };
  },
});

function summaryLines({ causes, document }: MetadataDiff): Line[] {
  const section = (heading: string, texts: readonly string[]): Line[] =>
    texts.length > 0 ? [{ text: heading, tone: 'bold' }, ...texts.map((text) => `  ${text}`)] : [];
  const room = Math.max(ROOM - document.length, 12);
  // What has no line of its own still has its name and its count, on the last line of its section.
  const apart = new Set(
    causes.length > room ? causes.slice(0, room - Object.keys(HEADINGS).length) : causes,
  );
  return [
    ...Object.entries(HEADINGS).flatMap(([change, heading]) => {
      const own = causes.filter((cause) => cause.change === change);
      const folded = own
        .filter((cause) => !apart.has(cause))
        .map(({ cause, entityIDs }) => `${cause} (${entityIDs.length})`);
      return section(heading, [
        ...own.filter((cause) => apart.has(cause)).map(describeCause),
        ...(folded.length > 0 ? [`also: ${folded.join(', ')}`] : []),
      ]);
    }),
    ...section(
      'The document',
      document.map(({ text }) => text),
    ),
  ];
}

function describeCause({ cause, entityIDs, count, example }: Cause): string {
  const times = count > entityIDs.length ? `, ${counted(count, 'time')}` : '';
  const named =
    entityIDs.length <= MOST_NAMED
      ? ` (${entityIDs.map((entityID) => field(entityID)).join(', ')})`
      : '';
  return `${counted(entityIDs.length, 'entity')}: ${count === 1 ? (example ?? cause) : cause}${times}${named}`;
}
