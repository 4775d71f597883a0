import { DAY, SECOND } from '../../core/base/time.js';
import type { Share } from '../uptake/report.js';
import type { Attempt } from './attempts.js';
import { type Pipeline, troubledSince } from './pipeline.js';
import type { Disk, RolloverStage, Status } from './status.js';

const STAGES: readonly RolloverStage[] = [
  'none',
  'not-announced',
  'announced',
  'overdue',
  'complete',
];

type Value = number | undefined;
/** A bare value has no labels. */
type Sample = Value | [labels: string, value: Value];

/**
 * A status in Prometheus's text format, for the node exporter's textfile collector.
 *
 * @throws Nothing.
 * @example
 * const status = await federationStatus({ configuration: 'fedsign.yaml' });
 * writeFileSync('fedsign.prom', toPrometheus(status));
 */
export function toPrometheus({
  now,
  release,
  feeds,
  attempts = [],
  sourceProblems = [],
  compromisedInRegistry,
  rollover,
  lapsingWaivers,
  wrongModes,
  disk,
  uptake,
  actions,
  warnings,
}: Omit<Status, 'wrongModes' | 'warnings' | 'compromisedInRegistry' | keyof Pipeline> &
  Partial<Status>): string {
  return [
    gauge('status_timestamp_seconds', 'When this status was taken.', seconds(now)),
    gauge('actions_needed', 'How many things someone must do.', actions.length),
    gauge('warnings', 'How many things someone should know.', warnings?.length),
    gauge(
      'release_verified',
      'Whether the current release verifies.',
      Number(release?.verified ?? false),
    ),
    gauge(
      'release_timestamp_seconds',
      'When the current release went out.',
      seconds(release?.releasedAt),
    ),
    gauge(
      'release_valid_until_timestamp_seconds',
      'When the first part of the current release expires.',
      seconds(release?.expiries?.[0]?.validUntil ?? release?.validUntil),
    ),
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
    gauge(
      'waivers_lapsing',
      'Waivers that have lapsed, or will within 14 days.',
      lapsingWaivers.length,
    ),
    gauge(
      'wrong_modes',
      'Files and folders of the release that others cannot read, and of the cache that they can change.',
      ['{problem="unreadable"}', wrongModes?.unreadable.count],
      ['{problem="writable"}', wrongModes?.writable.count],
    ),
    gauge(
      'compromised_in_registry',
      'Entities whose file in a registry still holds a compromised key.',
      compromisedInRegistry?.length,
    ),
    ...pipelineGauges({ attempts, sourceProblems }, now),
    ...(disk ? diskGauges(disk) : []),
    ...(uptake ? uptakeGauges(uptake) : []),
  ].join('');
}

function pipelineGauges({ attempts, sourceProblems }: Pipeline, now: string): string[] {
  const byCommand = (value: (attempt: Attempt) => Value): Sample[] =>
    attempts.map((attempt) => [`{command="${attempt.command}"}`, value(attempt)]);
  const held = sourceProblems.filter(({ kind }) => kind === 'held');
  const fallbacks = sourceProblems.filter(({ kind }) => kind === 'fallback');
  return [
    gauge(
      'attempt_timestamp_seconds',
      'When the last attempt began.',
      ...byCommand(({ startedAt }) => seconds(startedAt)),
    ),
    gauge(
      'attempt_ok',
      'Whether the last attempt neither failed, nor waits, nor hangs.',
      ...byCommand((attempt) => Number(!troubledSince(attempt, now))),
    ),
    gauge(
      'attempt_waiting',
      'Whether its request waits for a person at the signer.',
      ...byCommand(({ problem }) => Number(problem?.code === 'waiting')),
    ),
    gauge(
      'attempt_failing_since_timestamp_seconds',
      'Since when attempts have failed, waited or hung.',
      ...byCommand((attempt) => seconds(troubledSince(attempt, now))),
    ),
    gauge('held_entities', 'Entities and unreadable files that are held.', held.length),
    gauge(
      'held_since_timestamp_seconds',
      'Since when the first of them has been held.',
      seconds(held.map(({ since }) => since).sort()[0]),
    ),
    gauge('sources_on_fallback', 'Sources that were not read afresh.', fallbacks.length),
    gauge(
      'fallback_since_timestamp_seconds',
      'Since when each of them has been on its fallback.',
      ...fallbacks.map(({ source, since }): Sample => [`{source="${source}"}`, seconds(since)]),
    ),
  ];
}

function diskGauges({ freeBytes, bytesPerRelease, daysLeft }: Disk): string[] {
  return [
    gauge('disk_free_bytes', 'Free space where the releases are.', freeBytes),
    gauge('release_added_bytes', 'What the current release added to the disk.', bytesPerRelease),
    gauge(
      'disk_left_seconds',
      'How long until a release no longer fits, if that will happen.',
      daysLeft && (daysLeft * DAY) / SECOND,
    ),
  ];
}

function uptakeGauges({ logs, summary, rollover }: NonNullable<Status['uptake']>): string[] {
  const byKind = (count: keyof Share): Sample[] =>
    (['aggregate', 'mdq'] as const).map((kind) => [`{kind="${kind}"}`, summary[kind][count]]);
  return [
    gauge(
      'logs_until_timestamp_seconds',
      'The time of the latest line of the logs.',
      seconds(logs.until),
    ),
    gauge('clients', 'Clients that have fetched metadata.', ...byKind('clients')),
    gauge(
      'clients_current',
      'Clients that have fetched the current release.',
      ...byKind('current'),
    ),
    gauge(
      'client_copies',
      'Clients whose copy is about to expire, or has.',
      ['{state="expiring"}', summary.expiring],
      ['{state="expired"}', summary.expired],
    ),
    gauge('clients_moved', 'Clients that fetch under next/.', rollover?.moved),
  ];
}

function seconds(time: string | undefined): number | undefined {
  return time === undefined ? undefined : Math.floor(Date.parse(time) / SECOND);
}

function gauge(name: string, help: string, ...samples: Sample[]): string {
  const lines = samples.flatMap((sample) => {
    const [labels, value] = Array.isArray(sample) ? sample : ['', sample];
    return value === undefined ? [] : `fedsign_${name}${labels} ${value}\n`;
  });
  return lines.length === 0
    ? ''
    : `# HELP fedsign_${name} ${help}\n# TYPE fedsign_${name} gauge\n${lines.join('')}`;
}
