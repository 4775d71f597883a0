import { Refusal } from '../base/errors.js';
import { counted } from '../base/text.js';
import { describeDuration, formatTime } from '../base/time.js';
import type { Status } from '../status/status.js';
import { defineCommand } from './command.js';
import { CONFIGURATION } from './options.js';
import { labelled } from './review-lines.js';
import type { Line } from './terminal.js';

export const statusCommand = defineCommand({
  usage: 'status',
  describe: 'Verify the current release, and exit 1 if someone must act',
  options: {
    ...CONFIGURATION,
    prometheus: { type: 'boolean', describe: "Print Prometheus's text format", conflicts: 'json' },
    'warn-before': {
      type: 'string',
      describe: 'Act when the release has less than this left',
      defaultDescription: 'P3D',
    },
    'max-feed-age': {
      type: 'string',
      describe: 'Act when a feed was last fetched longer ago',
      defaultDescription: 'P4D',
    },
  },
  examples: [['status --prometheus > fedsign.prom', 'Metrics for the textfile collector']],
  async run({ config, prometheus, warnBefore, maxFeedAge }, { clock }) {
    const { federationStatus } = await import('../status/status.js');
    const status = await federationStatus({ configuration: config, warnBefore, maxFeedAge, clock });
    const [first, ...details] = status.actions;
    return {
      data: status,
      lines: statusLines(status),
      raw: prometheus ? (await import('../status/prometheus.js')).toPrometheus(status) : undefined,
      failure: first === undefined ? undefined : new Refusal('needs-attention', first, { details }),
    };
  },
});

function statusLines({ now, release, feeds, rollover, lapsingWaivers, actions }: Status): Line[] {
  const from = (time: string): string => {
    const ahead = Date.parse(time) - Date.parse(now);
    return `${formatTime(time)} (${ahead > 0 ? `in ${describeDuration(ahead)}` : `${describeDuration(ahead)} ago`})`;
  };
  return [
    ...(release
      ? [
          labelled('Release', `${release.id}, ${release.verified ? 'verified' : 'NOT SOUND'}`),
          labelled(
            'Entities',
            release.aggregates.map(({ name, entities }) => `${name} ${entities}`).join(', '),
          ),
          labelled('Expires', from(release.validUntil)),
        ]
      : []),
    ...feeds.map(({ name, checkedAt }) =>
      labelled('Feed', `${name}, ${checkedAt ? `confirmed ${from(checkedAt)}` : 'never fetched'}`),
    ),
    labelled(
      'Rollover',
      rollover.flagDay ? `${rollover.stage}; Flag Day ${from(rollover.flagDay)}` : 'none planned',
    ),
    labelled('Waivers', `${counted(lapsingWaivers.length, 'waiver')} about to lapse`),
    ...(actions.length === 0 ? [{ text: 'Nothing needs doing.', tone: 'good' } as const] : []),
  ];
}
