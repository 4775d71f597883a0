import { SECOND } from '../base/time.js';
import type { RolloverStage, Status } from './status.js';

const STAGES: readonly RolloverStage[] = [
  'none',
  'not-announced',
  'announced',
  'overdue',
  'complete',
];

type Sample = readonly [labels: string, value: number | undefined];

/**
 * A status in Prometheus's text format, for the node exporter's textfile collector.
 *
 * @example
 * writeFileSync('fedsign.prom', toPrometheus(await federationStatus({ configuration: 'fedsign.yaml' })));
 */
export function toPrometheus({
  now,
  release,
  feeds,
  rollover,
  lapsingWaivers,
  actions,
}: Status): string {
  const seconds = (time: string | undefined): number | undefined =>
    time === undefined ? undefined : Math.floor(Date.parse(time) / SECOND);
  return [
    gauge('status_timestamp_seconds', 'When this status was taken.', ['', seconds(now)]),
    gauge('actions_needed', 'How many things someone must do.', ['', actions.length]),
    gauge('release_verified', 'Whether the current release verifies.', [
      '',
      Number(release?.verified ?? false),
    ]),
    gauge('release_timestamp_seconds', 'When the current release went out.', [
      '',
      seconds(release?.releasedAt),
    ]),
    gauge('release_valid_until_timestamp_seconds', 'When the current release expires.', [
      '',
      seconds(release?.validUntil),
    ]),
    gauge(
      'aggregate_entities',
      'Entities in each aggregate.',
      ...(release?.aggregates ?? []).map(
        ({ name, entities }): Sample => [`{aggregate="${name}"}`, entities],
      ),
    ),
    gauge(
      'feed_checked_timestamp_seconds',
      'When each feed was last fetched or confirmed.',
      ...feeds.map(({ name, checkedAt }): Sample => [`{source="${name}"}`, seconds(checkedAt)]),
    ),
    gauge(
      'feed_valid_until_timestamp_seconds',
      'When our copy of each feed expires.',
      ...feeds.map(({ name, validUntil }): Sample => [`{source="${name}"}`, seconds(validUntil)]),
    ),
    gauge(
      'rollover_stage',
      'The stage of the signing key rollover.',
      ...STAGES.map((stage): Sample => [`{stage="${stage}"}`, Number(stage === rollover.stage)]),
    ),
    gauge('waivers_lapsing', 'Waivers that have lapsed, or will within 14 days.', [
      '',
      lapsingWaivers.length,
    ]),
  ].join('');
}

function gauge(name: string, help: string, ...samples: Sample[]): string {
  const lines = samples.flatMap(([labels, value]) =>
    value === undefined ? [] : `fedsign_${name}${labels} ${value}\n`,
  );
  return lines.length === 0
    ? ''
    : `# HELP fedsign_${name} ${help}\n# TYPE fedsign_${name} gauge\n${lines.join('')}`;
}
