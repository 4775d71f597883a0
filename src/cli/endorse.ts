import { counted } from '../core/base/text.js';
import { formatTime } from '../core/base/time.js';
import type { Endorsing } from '../online/endorse/endorse.js';
import { changeLines } from './change-lines.js';
import { defineCommand } from './command.js';
import { labelled } from './review-lines.js';
import type { Line, Terminal } from './terminal.js';

export const endorseCommand = defineCommand({
  usage: 'endorse <paths..>',
  describe: "Sign the registry's present state with an SSH key",
  options: {
    paths: {
      type: 'string',
      array: true,
      demandOption: true,
      describe: "The registry's files and folders",
    },
    identity: { type: 'string', demandOption: true, describe: "The endorser's SSH key" },
    out: { type: 'string', demandOption: true, describe: 'The folder that holds the endorsement' },
    publisher: {
      type: 'string',
      describe: 'The federation that it is for',
      defaultDescription: 'as in the last endorsement',
    },
    yes: { type: 'boolean', describe: 'Do not ask for confirmation' },
  },
  examples: [
    [
      'endorse entities --identity ~/.ssh/id_ed25519_sk --out endorsement',
      'See what changed, and endorse it',
    ],
  ],
  async run({ paths, identity, out, publisher, yes, json }, { clock, observer, terminal }) {
    const { endorseRegistry } = await import('../online/endorse/endorse.js');
    const onChanges = (endorsing: Endorsing): void => {
      if (!yes && terminal.interactive) terminal.err(endorsingLines(endorsing));
      else if (!json) terminal.out(endorsingLines(endorsing));
    };
    const confirm = yes || (() => ask(terminal));
    const endorsed = await endorseRegistry({
      path: paths,
      identity,
      out,
      publisher,
      interactive: terminal.interactive,
      confirm,
      onChanges,
      clock,
      observer,
    });
    return {
      data: endorsed,
      lines: [
        { text: `Endorsed, in ${endorsed.file}. Keep ${out} beside the registry.`, tone: 'good' },
      ],
    };
  },
});

function endorsingLines({ changes, entities, publisher, since }: Endorsing): Line[] {
  return [
    ...changes.flatMap((change) => changeLines(change, true)),
    ...(changes.length > 0 ? [''] : []),
    labelled('Registry', `${counted(entities, 'entity')}${publisher ? ` of ${publisher}` : ''}`),
    labelled(
      'Changes',
      since
        ? `${changes.length} since your endorsement of ${formatTime(since)}`
        : 'this key has not endorsed it before, so all are listed',
    ),
  ];
}

async function ask(terminal: Terminal): Promise<boolean> {
  terminal.requirePerson('endorsed');
  return /^y(?:es)?$/i.test((await terminal.ask('To endorse this, type yes: ')).trim());
}
