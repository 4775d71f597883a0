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
import type { Waiver } from '../../core/formats/findings.js';
import type { Release } from '../../core/formats/release.js';
import { durationSetting } from '../../core/formats/trust-policy.js';
import {
  certificatePathsOf,
  heldCopyOf,
  readConfiguration,
} from '../configuration/configuration.js';
import { readFeedState } from '../feeds/feed-state.js';
import { ellipticCurveWarnings } from '../signing-plan/consumer-warnings.js';
import { defaultNotice, givenNotice } from '../uptake/client-report.js';
import type { Client, Uptake } from '../uptake/report.js';
import { readUptake } from '../uptake/uptake.js';
import { type Disk, diskNotice, diskOf } from './disk.js';
import { type Expiry, expiriesOf } from './expiries.js';
import { modeActions, type WrongModes, wrongModes } from './modes.js';
import { type RolloverStage, rolloverStage } from './rollover-stage.js';
import { verifyCurrent } from './verify-current.js';

export interface StatusOptions {
  readonly configuration: string;
  /** Someone must act when the release has less than this left. By default P3D, or half its validity if that is less. */
  readonly warnBefore?: string;
  /** Someone must act when a feed has not been fetched for this long. By default P4D, which spans a long weekend. */
  readonly maxFeedAge?: string;
  /** Access logs, as for `readUptake`. */
  readonly logs?: readonly string[];
  readonly clock?: Clock;
  readonly observer?: Observer;
}

export type { Disk } from './disk.js';
export type { Expiry } from './expiries.js';
export type { Faults, WrongModes } from './modes.js';
export type { RolloverStage } from './rollover-stage.js';

export interface Status {
  readonly now: string;
  readonly release?: Pick<
    Release['manifest'],
    'id' | 'createdAt' | 'releasedAt' | 'validUntil' | 'aggregates'
  > & {
    readonly verified: boolean;
    /** The release, and each aggregate and MDQ tree that expires before it. The earliest comes first. */
    readonly expiries: readonly Expiry[];
  };
  /** Each downloaded source. `checkedAt` is when its publisher last confirmed our copy. */
  readonly feeds: readonly {
    readonly name: string;
    readonly checkedAt?: string;
    readonly validUntil?: string;
  }[];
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
 * Verifies the current release afresh, and looks for whatever will soon go wrong.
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
  const { sources, waivers } = configuration;
  const warnBefore = givenNotice(options.warnBefore);
  const maxFeedAge = durationSetting('--max-feed-age', options.maxFeedAge ?? 'P4D');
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
    feeds: sources
      .filter(({ url }) => url)
      .map((source) => {
        const state = readFeedState(heldCopyOf(configuration, source));
        return { name: source.name, checkedAt: state?.checkedAt, validUntil: state?.validUntil };
      }),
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
    ...actionsFor(facts, warnBefore, maxFeedAge),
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

async function uptakeIn(options: StatusOptions): Promise<Status['uptake']> {
  if (!options.logs) return undefined;
  const { logs, summary, rollover, clients } = await readUptake({ ...options, logs: options.logs });
  return { logs, summary, rollover, behind: clients.filter(({ current }) => !current) };
}

function* actionsFor(
  { now, release, feeds, rollover, lapsingWaivers }: Facts,
  warnBefore: number | undefined,
  maxFeedAge: number,
): Generator<string> {
  const until = (time: string): number => Date.parse(time) - Date.parse(now);
  const expiry = (time: string): string =>
    until(time) > 0 ? `expires in ${describeDuration(until(time))}` : `expired at ${time}`;
  const [publish, fetch] = [
    'Build, sign and release.',
    'Run a build, and read what it says of the download.',
  ];
  const due = release?.expiries.find(({ validUntil }) => {
    const validity = Date.parse(validUntil) - Date.parse(release.createdAt);
    return until(validUntil) < (warnBefore ?? defaultNotice(validity));
  });
  if (due) yield `${due.what} ${expiry(due.validUntil)}. ${publish}`;
  if (release && until(release.releasedAt) > CLOCK_SKEW) {
    yield `The release is dated in the future, at ${formatTime(release.releasedAt)}. Find which clock was wrong, and see the mishaps in docs/operating.md.`;
  }
  for (const { name, checkedAt, validUntil } of feeds) {
    if (!checkedAt) yield `There is no verified copy of the source ${name}. ${fetch}`;
    else if (validUntil && until(validUntil) < DAY)
      yield `Our copy of ${name} ${expiry(validUntil)}. ${fetch}`;
    else if (-until(checkedAt) > maxFeedAge) {
      yield `Our copy of ${name} was last confirmed ${describeDuration(until(checkedAt))} ago. ${fetch}`;
    }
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
