import { defineCommand } from './command.js';
import {
  describeDocument,
  requireArgument,
  TRUST_OPTIONS,
  trustSettingsOf,
} from './trust-options.js';

export const refreshCommand = defineCommand({
  usage: 'refresh [url]',
  describe: 'Download and verify metadata, and replace the local copy',
  options: {
    url: { type: 'string', describe: 'Where the metadata is published (required)' },
    out: { type: 'string', demandOption: true, describe: 'The local copy' },
    extract: {
      type: 'string',
      describe: 'Also keep its live entities in this file, which is emptied when they expire',
    },
    select: { type: 'string', describe: 'A file of entityIDs: extract only these' },
    ...TRUST_OPTIONS,
    'max-validity': { ...TRUST_OPTIONS['max-validity'], defaultDescription: 'P30D' },
    timeout: {
      type: 'string',
      defaultDescription: 'PT5M',
      describe: 'The longest that one attempt may take',
    },
    retries: {
      type: 'string',
      defaultDescription: '2',
      describe: 'Further attempts after a transient fault',
    },
    'on-change': { type: 'string', describe: 'A shell command to run for each new copy' },
    'warn-before': {
      type: 'string',
      defaultDescription: 'P2D',
      describe: 'Warn when the copy has less time left',
    },
  },
  examples: [
    [
      'refresh https://federation.example.org/all.xml --trust 2026.pem --out all.xml',
      'Keep all.xml up to date',
    ],
  ],
  async run(args, { clock, env, observer, terminal }) {
    const url = requireArgument(args.url, 'refresh', 'URL');
    const { out, extract, select, timeout, onChange, warnBefore } = args;
    const retries = args.retries === undefined ? undefined : Number(args.retries);
    const { refreshMetadata } = await import('../online/feeds/refresh.js');
    const settings = { ...trustSettingsOf(args), url, out, timeout, retries, onChange, warnBefore };
    const { outcome, document, commandRan, problem } = await refreshMetadata({
      ...settings,
      extract,
      select,
      clock,
      env,
      observer,
    });
    // cron mails whatever a job prints, so success is told only to a person.
    const told = terminal.interactive && outcome !== 'fallback';
    return {
      data: { outcome, file: out, ...document, commandRan },
      lines: told
        ? [{ text: `${out} is ${outcome}: ${describeDocument(document)}`, tone: 'good' }]
        : [],
      failure: problem,
    };
  },
});
