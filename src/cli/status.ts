import { Refusal } from '../core/base/errors.js';
import { counted } from '../core/base/text.js';
import { describeDuration, formatTime } from '../core/base/time.js';
import { describeSize } from '../online/status/disk.js';
import type { Disk, Status } from '../online/status/status.js';
import { defineCommand } from './command.js';
import { CONFIGURATION, LOGS } from './options.js';
import { labelled } from './review-lines.js';
import type { Line } from './terminal.js';
import { listOf, summaryLines } from './uptake-lines.js';

export const statusCommand = defineCommand({
  usage: 'status',
  describe: 'Verify the current release, and exit 1 if someone must act',
  readsStandardInput: true,
  options: {
    ...CONFIGURATION,
    ...LOGS,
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
    'max-release-age': {
      type: 'string',
      describe: 'Act when the last release went out longer ago',
      defaultDescription: 'P2D with signer.command',
    },
  },
  examples: [['status --prometheus > fedsign.prom', 'Metrics for the textfile collector']],
  async run(
    { config, prometheus, warnBefore, maxFeedAge, maxReleaseAge, logs },
    { clock, observer },
  ) {
    const { federationStatus } = await import('../online/status/status.js');
    const status = await federationStatus({
      configuration: config,
      warnBefore,
      maxFeedAge,
      maxReleaseAge,
      logs,
      clock,
      observer,
    });
    for (const warning of status.warnings) observer.warn?.(warning);
    const [first, ...details] = status.actions;
    return {
      data: status,
      lines: statusLines(status),
      raw: prometheus
        ? (await import('../online/status/prometheus.js')).toPrometheus(status)
        : undefined,
      failure: first === undefined ? undefined : new Refusal('needs-attention', first, { details }),
    };
  },
});

function statusLines(status: Status): Line[] {
  const { attempts, sourceProblems } = status;
  const { now, release, feeds, rollover, lapsingWaivers, disk, uptake, actions } = status;
  const from = (time: string): string => {
    const ahead = Date.parse(time) - Date.parse(now);
    return `${formatTime(time)} (${ahead > 0 ? `in ${describeDuration(ahead)}` : `${describeDuration(ahead)} ago`})`;
  };
  const stateOf = ({ checkedAt, validUntil }: Status['feeds'][number]): string =>
    [checkedAt && `confirmed ${from(checkedAt)}`, validUntil && `valid until ${from(validUntil)}`]
      .filter(Boolean)
      .join(', ') || 'never fetched';
  return [
    ...(release
      ? [
          labelled('Release', `${release.id}, ${release.verified ? 'verified' : 'NOT SOUND'}`),
          labelled(
            'Entities',
            release.aggregates.map(({ name, entities }) => `${name} ${entities}`).join(', '),
          ),
          labelled('Expires', from(release.validUntil)),
          ...release.expiries
            .slice(0, -1)
            .map(({ what, validUntil }) => labelled('', `${what}: ${from(validUntil)}`)),
        ]
      : []),
    ...attempts.map(({ command, startedAt, outcome }) =>
      labelled('Attempt', `${command} of ${from(startedAt)}: ${outcome}`),
    ),
    ...feeds.map((feed) => labelled('Feed', `${feed.name}, ${stateOf(feed)}`)),
    ...sourceProblems.map(({ kind, source, entityID, file, since }) =>
      kind === 'held'
        ? labelled('Held', `${entityID ?? file}, since ${from(since)}`)
        : labelled('Fallback', `${source}, since ${from(since)}`),
    ),
    labelled(
      'Rollover',
      rollover.flagDay ? `${rollover.stage}; Flag Day ${from(rollover.flagDay)}` : 'none planned',
    ),
    labelled('Waivers', `${counted(lapsingWaivers.length, 'waiver')} about to lapse`),
    ...(disk ? [diskLine(disk)] : []),
    ...(uptake ? [...summaryLines(uptake), ...listOf(uptake.behind)] : []),
    ...(actions.length === 0 ? [{ text: 'Nothing needs doing.', tone: 'good' } as const] : []),
  ];
}

function diskLine({ freeBytes, bytesPerRelease }: Disk): string {
  return labelled(
    'Disk',
    `${describeSize(freeBytes)} free; a release adds ${describeSize(bytesPerRelease)}`,
  );
}
