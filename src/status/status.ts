import { existsSync } from 'node:fs';
import { join } from 'node:path';
import {
  CLOCK_SKEW,
  type Clock,
  DAY,
  describeDuration,
  formatTime,
  lengthOf,
  systemClock,
} from '../base/time.js';
import { readFeedState } from '../feed/feed-state.js';
import { durationSetting } from '../feed/trust-settings.js';
import { heldCopyOf, readConfiguration } from '../formats/configuration.js';
import type { Configuration } from '../formats/configuration-types.js';
import type { Waiver } from '../formats/findings.js';
import { type Release, TRUST_FOLDER } from '../formats/release.js';
import { certificateFileOf } from '../keys/announced-keys.js';
import { readCertificate } from '../trust/certificates.js';
import { verifyCurrent } from './verify-current.js';

export interface StatusOptions {
  readonly configuration: string;
  /** Someone must act when the release has less than this left. By default P3D, or half its validity if that is less. */
  readonly warnBefore?: string;
  /** Someone must act when a feed has not been fetched for this long. By default P4D, which spans a long weekend. */
  readonly maxFeedAge?: string;
  readonly clock?: Clock;
}

/** 'overdue': Flag Day has passed, and the current release is still signed with the old key. */
export type RolloverStage = 'none' | 'not-announced' | 'announced' | 'overdue' | 'complete';

export interface Status {
  readonly now: string;
  readonly release?: Pick<
    Release['manifest'],
    'id' | 'releasedAt' | 'validUntil' | 'aggregates'
  > & {
    readonly verified: boolean;
  };
  /** Each downloaded source. `checkedAt` is when its publisher last confirmed our copy. */
  readonly feeds: readonly {
    readonly name: string;
    readonly checkedAt?: string;
    readonly validUntil?: string;
  }[];
  readonly rollover: { readonly stage: RolloverStage; readonly flagDay?: string };
  readonly lapsingWaivers: readonly Waiver[];
  /** What someone must do. Empty when all is well. */
  readonly actions: readonly string[];
}

const WAIVER_NOTICE = 14 * DAY;

/**
 * Verifies the current release afresh, and looks for whatever will soon go wrong.
 *
 * @example
 * const { actions } = await federationStatus({ configuration: 'fedsign.yaml' });
 */
export async function federationStatus(options: StatusOptions): Promise<Status> {
  const now = (options.clock ?? systemClock)();
  const configuration = readConfiguration(options.configuration);
  const { validity, sources, waivers } = configuration;
  const notice = options.warnBefore
    ? durationSetting('--warn-before', options.warnBefore)
    : Math.min(3 * DAY, lengthOf(validity) / 2);
  const maxFeedAge = durationSetting('--max-feed-age', options.maxFeedAge ?? 'P4D');
  const { release, problem } = await verifyCurrent(configuration);
  const manifest = release?.manifest;
  const facts: Omit<Status, 'actions'> = {
    now: formatTime(now),
    release: manifest && {
      id: manifest.id,
      releasedAt: manifest.releasedAt,
      validUntil: manifest.validUntil,
      aggregates: manifest.aggregates,
      verified: !problem,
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
  };
  return {
    ...facts,
    actions: [...(problem ? [problem] : []), ...actionsFor(facts, notice, maxFeedAge)],
  };
}

function* actionsFor(
  { now, release, feeds, rollover, lapsingWaivers }: Omit<Status, 'actions'>,
  notice: number,
  maxFeedAge: number,
): Generator<string> {
  const until = (time: string): number => Date.parse(time) - Date.parse(now);
  const expiry = (time: string): string =>
    until(time) > 0 ? `expires in ${describeDuration(until(time))}` : `expired at ${time}`;
  const [publish, fetch] = [
    'Build, sign and release.',
    'Run a build, and read what it says of the download.',
  ];
  if (release && until(release.validUntil) < notice)
    yield `The release ${expiry(release.validUntil)}. ${publish}`;
  if (release && until(release.releasedAt) > CLOCK_SKEW) {
    yield `The release is dated in the future, at ${formatTime(release.releasedAt)}. Find which clock was wrong, and see the mishaps in docs/ceremony.md.`;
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

function rolloverStage(
  { rollover, certificate }: Configuration,
  release: Release | undefined,
  now: Date,
): RolloverStage {
  if (!rollover) return 'none';
  const [old, next] = [readCertificate(certificate), readCertificate(rollover.certificate)];
  if (!release || !existsSync(join(release.folder, TRUST_FOLDER, certificateFileOf(next))))
    return 'not-announced';
  const { createdAt, aggregates } = release.manifest;
  const flagDay = Date.parse(rollover.flagDay);
  if (
    Date.parse(createdAt) >= flagDay ||
    aggregates.every(({ key }) => key !== old.key.fingerprint)
  )
    return 'complete';
  return now.getTime() < flagDay ? 'announced' : 'overdue';
}
