import type { Observer } from '../../core/base/observer.js';
import { counted } from '../../core/base/text.js';
import {
  CLOCK_SKEW,
  type Clock,
  DAY,
  describeDuration,
  formatTime,
  systemClock,
} from '../../core/base/time.js';
import type { Configuration } from '../../core/formats/configuration-types.js';
import type { Waiver } from '../../core/formats/findings.js';
import type { Release } from '../../core/formats/release.js';
import { durationSetting } from '../../core/formats/trust-policy.js';
import { compromisedInRegistry, type KeyHolder } from '../compromise/key-holders.js';
import { certificatePathsOf, readConfiguration } from '../configuration/configuration.js';
import { ellipticCurveWarnings } from '../signing-plan/consumer-warnings.js';
import { defaultNotice, givenNotice } from '../uptake/client-report.js';
import type { Client, Uptake } from '../uptake/report.js';
import { readUptake } from '../uptake/uptake.js';
import { type Disk, diskNotice, diskOf } from './disk.js';
import { type Expiry, expiriesOf } from './expiries.js';
import { type Feed, feedActions, feedsOf } from './feeds.js';
import { modeActions, type WrongModes, wrongModes } from './modes.js';
import { type Pipeline, pipelineActions, readPipeline } from './pipeline.js';
import { type RolloverStage, rolloverStage } from './rollover-stage.js';
import { verifyCurrent } from './verify-current.js';

export interface StatusOptions {
  readonly configuration: string;
  /** Someone must act when the release has less than this left. By default P3D, or half its validity if that is less. */
  readonly warnBefore?: string;
  /** Someone must act when a feed has not been fetched for this long. By default P4D, which spans a long weekend. */
  readonly maxFeedAge?: string;
  /**
   * Someone must act when nothing has been released for this long, as when a timer has stopped. By
   * default P2D with `signer.command`, and otherwise there is no limit.
   */
  readonly maxReleaseAge?: string;
  /** Access logs, as for `readUptake`. */
  readonly logs?: readonly string[];
  readonly clock?: Clock;
  readonly observer?: Observer;
}

export type { Disk } from './disk.js';
export type { Expiry } from './expiries.js';
export type { Faults, WrongModes } from './modes.js';
export type { RolloverStage } from './rollover-stage.js';

export interface Status extends Pipeline {
  readonly now: string;
  readonly release?: Pick<
    Release['manifest'],
    'id' | 'createdAt' | 'releasedAt' | 'validUntil' | 'aggregates'
  > & {
    readonly verified: boolean;
    /** The release, and each aggregate and MDQ tree that expires before it. The earliest comes first. */
    readonly expiries: readonly Expiry[];
  };
  readonly feeds: readonly Feed[];
  /** The entities whose file in a registry still holds a key that is declared compromised. */
  readonly compromisedInRegistry: readonly KeyHolder[];
  readonly rollover: { readonly stage: RolloverStage; readonly flagDay?: string };
  readonly lapsingWaivers: readonly Waiver[];
  readonly wrongModes: WrongModes;
  readonly disk?: Disk;
  /** What the logs show, if any were given. */
  readonly uptake?: Pick<Uptake, 'logs' | 'summary' | 'rollover'> & {
    readonly behind: readonly Client[];
  };
  /** What someone must do. Empty when all is well. */
  readonly actions: readonly string[];
  /** What someone should know, though nothing need be done today. */
  readonly warnings: readonly string[];
}

type Facts = Omit<Status, 'actions' | 'warnings'>;

const WAIVER_NOTICE = 14 * DAY;

/**
 * Verifies the current release afresh, says how the last attempts went, and looks for whatever will soon go wrong.
 *
 * @example
 * const { actions } = await federationStatus({ configuration: 'fedsign.yaml' });
 *
 * @throws {UsageError} if the configuration, a certificate, a log or an option cannot be read.
 * @throws {Refusal} `bad-log` if a log is damaged or has no readable line.
 */
export async function federationStatus(options: StatusOptions): Promise<Status> {
  const now = (options.clock ?? systemClock)();
  const configuration = readConfiguration(options.configuration);
  const { waivers } = configuration;
  const warnBefore = givenNotice(options.warnBefore);
  const maxFeedAge = durationSetting('--max-feed-age', options.maxFeedAge ?? 'P4D');
  const maxReleaseAge = maxReleaseAgeOf(options, configuration);
  const { unreadable, ...pipeline } = readPipeline(configuration);
  const { release, problem } = await verifyCurrent(configuration);
  const manifest = release?.manifest;
  const facts: Facts = {
    now: formatTime(now),
    release: manifest && {
      id: manifest.id,
      createdAt: manifest.createdAt,
      releasedAt: manifest.releasedAt,
      validUntil: manifest.validUntil,
      aggregates: manifest.aggregates,
      verified: !problem,
      expiries: expiriesOf(manifest),
    },
    ...pipeline,
    feeds: await feedsOf(configuration),
    compromisedInRegistry: await compromisedInRegistry(configuration),
    rollover: {
      stage: rolloverStage(configuration, release, now),
      flagDay: configuration.rollover?.flagDay,
    },
    lapsingWaivers: waivers.filter(
      ({ expires }) => Date.parse(expires) - now.getTime() < WAIVER_NOTICE,
    ),
    wrongModes: wrongModes(configuration, release),
    disk: release && diskOf(configuration, release),
    uptake: release && (await uptakeIn(options)),
  };
  const disk = facts.disk && diskNotice(facts.disk, configuration);
  const actions = [
    ...(problem ? [problem] : []),
    ...(unreadable ? [unreadable] : []),
    ...pipelineActions(pipeline, facts.now),
    ...actionsFor(facts, warnBefore, maxReleaseAge),
    ...feedActions(facts.feeds, facts.now, maxFeedAge),
    ...facts.compromisedInRegistry.map(compromiseAction),
    ...modeActions(facts.wrongModes, configuration),
    ...(disk?.urgent ? [disk.text] : []),
  ];
  const warnings = [
    ...new Set(certificatePathsOf(configuration).flatMap(ellipticCurveWarnings)),
    ...(disk && !disk.urgent ? [disk.text] : []),
    ...uptakeWarnings(facts.uptake),
  ];
  return { ...facts, actions, warnings };
}

function maxReleaseAgeOf(options: StatusOptions, configuration: Configuration): number {
  const age = options.maxReleaseAge ?? (configuration.signer ? 'P2D' : undefined);
  return age === undefined ? Number.POSITIVE_INFINITY : durationSetting('--max-release-age', age);
}

function compromiseAction({ entityID, file, line, keys }: KeyHolder): string {
  const fingerprints = [...new Set(keys.map(({ fingerprint }) => fingerprint))].join(' and ');
  return `${file}:${line}: ${entityID} still holds the compromised key ${fingerprints}. Take it out of the file, and register a new key if the entity has no other.`;
}

async function uptakeIn(options: StatusOptions): Promise<Status['uptake']> {
  if (!options.logs) return undefined;
  const { logs, summary, rollover, clients } = await readUptake({ ...options, logs: options.logs });
  return { logs, summary, rollover, behind: clients.filter(({ current }) => !current) };
}

function* actionsFor(
  { now, release, rollover, lapsingWaivers }: Facts,
  warnBefore: number | undefined,
  maxReleaseAge: number,
): Generator<string> {
  const until = (time: string): number => Date.parse(time) - Date.parse(now);
  const expiry = (time: string): string =>
    until(time) > 0 ? `expires in ${describeDuration(until(time))}` : `expired at ${time}`;
  const publish = 'Build, sign and release.';
  const due = release?.expiries.find(({ validUntil }) => {
    const validity = Date.parse(validUntil) - Date.parse(release.createdAt);
    return until(validUntil) < (warnBefore ?? defaultNotice(validity));
  });
  if (due) yield `${due.what} ${expiry(due.validUntil)}. ${publish}`;
  if (release && until(release.releasedAt) > CLOCK_SKEW) {
    yield `The release is dated in the future, at ${formatTime(release.releasedAt)}. Find which clock was wrong, and see the mishaps in docs/operating.md.`;
  }
  if (release && -until(release.releasedAt) > maxReleaseAge) {
    yield `Nothing has been released since ${formatTime(release.releasedAt)} (${describeDuration(until(release.releasedAt))}). If no attempt has failed, see whether the timer has stopped.`;
  }
  if (rollover.stage === 'not-announced')
    yield `The release does not announce the next signing key. ${publish}`;
  if (rollover.stage === 'overdue')
    yield `Flag Day has passed, and the release is under the old key. ${publish}`;
  for (const { rule, entityID, expires } of lapsingWaivers) {
    yield `The waiver of ${rule} for ${entityID} ${expiry(expires)}. Have the entity corrected, then remove or renew the waiver.`;
  }
}

function* uptakeWarnings(uptake: Status['uptake']): Generator<string> {
  const { expiring = 0, expired = 0 } = uptake?.summary ?? {};
  if (expiring + expired > 0)
    yield `By the logs, the copy of ${counted(expiring, 'client')} is about to expire, and that of ${expired} has expired. fedsign uptake names them.`;
}
