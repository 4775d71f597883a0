import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { FedsignError } from '../base/errors.js';
import { chunksOf } from '../base/files.js';
import { type Clock, DAY, describeDuration, formatTime, lengthOf, systemClock } from '../base/time.js';
import { certificateFileOf } from '../build/page-model.js';
import { configuredKeys } from '../build/signing-plan.js';
import { readFeedState } from '../feed/feed-state.js';
import { durationSetting } from '../feed/trust-settings.js';
import { compromisedKeysOf, isCompromised } from '../formats/compromised-keys.js';
import { heldCopyOf, readConfiguration } from '../formats/configuration.js';
import type { Configuration } from '../formats/configuration-types.js';
import type { Waiver } from '../formats/findings.js';
import { type Release, requireCurrentRelease, TRUST_FOLDER } from '../formats/release.js';
import { openEnvelope } from '../formats/response.js';
import { openIndexOf } from '../history/succession.js';
import { verifyDocument } from '../signature/verify.js';
import { readCertificate } from '../trust/certificates.js';
import { pinnedKeys } from '../trust/trust.js';
import { requireNoCompromisedKey } from './answer.js';
import { damagedFilesIn } from './sums.js';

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
  readonly release?: Pick<Release['manifest'], 'id' | 'releasedAt' | 'validUntil' | 'aggregates'> & {
    readonly verified: boolean;
  };
  /** Each downloaded source. `checkedAt` is when its publisher last confirmed our copy. */
  readonly feeds: readonly { readonly name: string; readonly checkedAt?: string; readonly validUntil?: string }[];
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
  const until = (time: string): number => Date.parse(time) - now.getTime();
  const expiry = (what: string, time: string): string =>
    `${what} ${until(time) > 0 ? `expires in ${describeDuration(until(time))}` : `expired at ${time}`}`;

  const { release, problem } = await verifyCurrent(configuration);
  const actions = problem ? [problem] : [];
  if (release && until(release.manifest.validUntil) < notice)
    actions.push(`${expiry('The release', release.manifest.validUntil)}. Build, sign and release.`);
  const feeds = sources
    .filter(({ url }) => url)
    .map((source) => {
      const state = readFeedState(heldCopyOf(configuration, source));
      return { name: source.name, checkedAt: state?.checkedAt, validUntil: state?.validUntil };
    });
  for (const { name, checkedAt, validUntil } of feeds) {
    const advice = 'Run a build, and read what it says of the download.';
    if (!checkedAt) actions.push(`There is no verified copy of the source ${name}. ${advice}`);
    else if (validUntil && until(validUntil) < DAY)
      actions.push(`${expiry(`Our copy of ${name}`, validUntil)}. ${advice}`);
    else if (-until(checkedAt) > maxFeedAge)
      actions.push(`Our copy of ${name} was last confirmed ${describeDuration(until(checkedAt))} ago. ${advice}`);
  }
  const stage = rolloverStage(configuration, release, now);
  if (stage === 'not-announced')
    actions.push('The current release does not announce the next signing key. Build, sign and release.');
  if (stage === 'overdue')
    actions.push('Flag Day has passed, and the current release is signed with the old key. Build, sign and release.');
  const lapsingWaivers = waivers.filter(({ expires }) => until(expires) < WAIVER_NOTICE);
  for (const { rule, entityID, expires } of lapsingWaivers)
    actions.push(
      `${expiry(`The waiver of ${rule} for ${entityID}`, expires)}. Have the entity corrected, then remove or renew the waiver.`,
    );

  const manifest = release?.manifest;
  return {
    now: formatTime(now),
    release: manifest && {
      id: manifest.id,
      releasedAt: manifest.releasedAt,
      validUntil: manifest.validUntil,
      aggregates: manifest.aggregates,
      verified: !problem,
    },
    feeds,
    rollover: { stage, flagDay: configuration.rollover?.flagDay },
    lapsingWaivers,
    actions,
  };
}

/** Expiry is judged apart, so that an expired release is not reported as a damaged one. */
async function verifyCurrent(configuration: Configuration): Promise<{ release?: Release; problem?: string }> {
  const compromised = compromisedKeysOf(configuration);
  const keys = configuredKeys(configuration);
  let release: Release | undefined;
  try {
    release = requireCurrentRelease(configuration.releases);
    const { folder, manifest } = release;
    const [damaged] = damagedFilesIn(folder);
    if (damaged)
      return {
        release,
        problem: `${join(folder, damaged)} is missing or was changed. Find out why, and make a new release.`,
      };
    const record = openEnvelope(manifest.record, keys, folder, 'bad-release');
    for (const { name, digest } of record.aggregates) {
      const file = join(folder, `${name}.xml`);
      const verified = await verifyDocument(chunksOf(file), file, {
        trust: pinnedKeys(keys),
        clock: () => new Date(record.createdAt),
      });
      if (verified.digest !== digest || verified.validUntil !== manifest.validUntil) {
        return {
          release,
          problem: `${file} is not the file that this release describes. Find out why, and make a new release.`,
        };
      }
      if (keys.some((key) => key.fingerprint === verified.keyFingerprint && isCompromised(compromised, key))) {
        return { release, problem: `${file} is signed with a compromised key. Release under a new key.` };
      }
    }
    const index = openIndexOf(release);
    try {
      requireNoCompromisedKey(index, compromised);
    } finally {
      index.close();
    }
    return { release };
  } catch (error) {
    if (error instanceof FedsignError && error.exitCode === 1) return { release, problem: error.message };
    throw error;
  }
}

function rolloverStage(
  { rollover, certificate }: Configuration,
  release: Release | undefined,
  now: Date,
): RolloverStage {
  if (!rollover) return 'none';
  const [old, next] = [readCertificate(certificate), readCertificate(rollover.certificate)];
  if (!release || !existsSync(join(release.folder, TRUST_FOLDER, certificateFileOf(next)))) return 'not-announced';
  const { createdAt, aggregates } = release.manifest;
  const flagDay = Date.parse(rollover.flagDay);
  if (Date.parse(createdAt) >= flagDay || aggregates.every(({ key }) => key !== old.key.fingerprint)) return 'complete';
  return now.getTime() < flagDay ? 'announced' : 'overdue';
}
