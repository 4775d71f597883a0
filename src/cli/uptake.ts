import { defineCommand } from './command.js';
import { CONFIGURATION } from './options.js';

export const uptakeCommand = defineCommand({
  usage: 'uptake [logs..]',
  describe: 'Read access logs, and say who has fetched which release',
  readsStandardInput: true,
  options: {
    logs: {
      type: 'string',
      array: true,
      describe: 'Logs of nginx, Apache, CloudFront or serve, plain or gzip; - is standard input',
    },
    ...CONFIGURATION,
    since: { type: 'string', describe: 'List who has not fetched since this time' },
    'warn-before': {
      type: 'string',
      describe: 'A copy with less than this left is about to expire',
      defaultDescription: 'P3D',
    },
    all: { type: 'boolean', describe: 'List every client' },
    out: { type: 'string', describe: 'Write a private page to this file' },
  },
  examples: [
    ['uptake /var/log/nginx/fedsign.log*', 'Who has fetched the current release'],
    ['uptake fedsign.log --since 2027-06-01T12:00:00Z', 'Who has not fetched since then'],
  ],
  async run({ logs = [], config, since, warnBefore, all, out }, { clock, observer }) {
    const { readUptake } = await import('../online/uptake/uptake.js');
    const { uptakeLines } = await import('./uptake-lines.js');
    const uptake = await readUptake({
      configuration: config,
      logs,
      since,
      warnBefore,
      out,
      clock,
      observer,
    });
    return {
      data: uptake,
      lines: [...uptakeLines(uptake, all), ...(out ? [`Wrote ${out}. Keep it private.`] : [])],
    };
  },
});
