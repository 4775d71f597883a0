import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { classify } from '../../core/base/errors.js';
import { writeAtomically } from '../../core/base/files.js';
import type { Observer } from '../../core/base/observer.js';
import { type Clock, systemClock } from '../../core/base/time.js';
import {
  type CompromisedKeys,
  compromisedKeysOf,
  rememberCompromised,
} from '../../core/formats/compromised-keys.js';
import type { Configuration } from '../../core/formats/configuration-types.js';
import {
  RELEASE_FILE,
  type ReleaseManifest,
  readRelease,
  releaseId,
} from '../../core/formats/release.js';
import type { Request } from '../../core/formats/request.js';
import { readRequest } from '../../core/formats/request.js';
import { readConfiguration } from '../configuration/configuration.js';
import { planSigning, type SigningPlan } from '../signing-plan/signing-plan.js';
import { recordAttempt } from '../status/attempts.js';
import { type Assembly, assemble } from './assemble.js';
import { Confirmations } from './confirmations.js';
import { removeOldReleases } from './prune.js';
import { ReleasesFolder } from './releases-folder.js';
import type { Succession } from './succession.js';
import { successionOfRequest } from './succession.js';
import {
  requireNoCompromisedKey,
  requirePlannedKeys,
  requireTimely,
  VerifiedResponse,
} from './verified-response.js';

export interface ReleaseOptions {
  /** The request folder, as `build` wrote it. */
  readonly request: string;
  readonly response: string;
  /** The path of fedsign.yaml. */
  readonly configuration: string;
  /** Lets it replace a current release that is dated in the future. */
  readonly clockWasWrong?: boolean;
  /** A folder to copy release.json into, against which the signer can verify its journal. */
  readonly receipt?: string;
  /** `false` has xml-crypto canonicalise everything, and keeps no note of what it confirmed. */
  readonly cache?: boolean;
  readonly threads?: number;
  readonly clock?: Clock;
  readonly observer?: Observer;
}

export interface Released
  extends Pick<
    ReleaseManifest,
    'id' | 'releasedAt' | 'validUntil' | 'aggregates' | 'mdq' | 'mdqTrees' | 'parallel'
  > {
  readonly folder: string;
  /** The link that now leads to `folder`. */
  readonly current: string;
  /** The older releases that `keepReleases` removed. */
  readonly pruned: readonly string[];
  /** What failed after the release had gone out, such as writing the receipt. */
  readonly warnings: readonly string[];
}

/**
 * Joins a request and its response, verifies the result twice over, and publishes it in one rename. If it throws,
 * the published release is as it was. Releasing the same request again does no harm.
 *
 * @throws {Refusal} If the response is damaged, expired, for another request or older than the
 * current release, if a key has been declared compromised since, or if a signature or a carried MDQ
 * document does not verify.
 * @throws {UsageError} If the configuration is wrong, or a named file is missing.
 * @throws {EnvironmentError} If another process is publishing, or the release cannot be written.
 * @example
 * const { current } = await publishRelease({
 *   request: 'request',
 *   response: 'response.json',
 *   configuration: 'fedsign.yaml',
 * });
 */
export async function publishRelease(options: ReleaseOptions): Promise<Released> {
  const configuration = readConfiguration(options.configuration);
  return recordAttempt('release', configuration, options, () => release(configuration, options));
}

/** `built` is what this very process has worked out about the request. */
export async function release(
  configuration: Configuration,
  options: Omit<ReleaseOptions, 'configuration'>,
  built?: Succession & { readonly request: Request; readonly confirmed: readonly string[] },
): Promise<Released> {
  const { cache = true, clock = systemClock, threads, observer } = options;
  const now = clock();
  const compromised = compromisedKeysOf(configuration);
  const request = readRequest(options.request);
  const verified = new VerifiedResponse(request, options.response, configuration);
  const plan = planFor(verified, configuration, compromised);
  warnIfFlagDayPassed(verified, now, observer);
  return ReleasesFolder.open(configuration.releases, async (releases) => {
    const { latest } = releases;
    requireTimely(verified, latest, now, options.clockWasWrong);
    const succession =
      built?.request.hash === request.hash &&
      built.previous?.release.manifest.id === latest?.manifest.id
        ? built
        : successionOfRequest(request, latest, configuration, now);
    requireNoCompromisedKey(succession.assessment.next, compromised);
    const id = releaseId(request.manifest.createdAt, request.hash);
    const earlier = releases.releaseBefore(request.manifest);
    const confirmed = new Confirmations(cache ? configuration : undefined);
    for (const one of built?.confirmed ?? []) confirmed.add(one);
    const assembly = {
      id,
      verified,
      succession,
      configuration,
      plan,
      earlier,
      confirmed,
      now,
      threads,
      observer,
    };
    await releases.writeOnce(id, earlier, (staging) => assemble(assembly, staging));
    releases.switchTo(id);
    return finish(releases, assembly, options.receipt);
  });
}

/** Refuses keys that are not the planned ones. A parallel rollover is announced only with its documents. */
function planFor(
  verified: VerifiedResponse,
  configuration: Configuration,
  compromised: CompromisedKeys,
): SigningPlan {
  const { createdAt, parallel } = verified.request.manifest;
  const plan = planSigning(configuration, compromised, new Date(createdAt));
  requirePlannedKeys(verified, plan);
  return { ...plan, parallel: parallel && plan.parallel };
}

function warnIfFlagDayPassed({ request }: VerifiedResponse, now: Date, observer?: Observer): void {
  const { rollover } = request.manifest;
  if (!rollover || Date.parse(rollover.flagDay) > now.getTime()) return;
  observer?.warn?.(
    'Flag Day has passed since this request was built, and it is signed with the old key. Build another soon.',
  );
}

/** The release is out by now, so what fails here is a warning, and the other steps still run. */
function finish(
  releases: ReleasesFolder,
  { id, verified, configuration, confirmed, observer }: Assembly,
  receipt: string | undefined,
): Released {
  const folder = releases.folderOf(id);
  const warnings: string[] = [];
  const attempt = <T>(failure: string, step: () => T): T | undefined => {
    try {
      return step();
    } catch (error) {
      const warning = `The release ${id} is published, but ${failure}: ${classify(error).message}`;
      warnings.push(warning);
      observer?.warn?.(warning);
      return undefined;
    }
  };
  const { keepReleases } = configuration;
  const pruned = attempt('old releases were not removed', () =>
    keepReleases ? removeOldReleases(configuration.releases, keepReleases) : [],
  );
  attempt('its compromised keys were not noted', () =>
    rememberCompromised(configuration, verified.request.manifest.compromised),
  );
  if (receipt)
    attempt('its receipt was not written', () =>
      writeAtomically(join(receipt, RELEASE_FILE), readFileSync(join(folder, RELEASE_FILE))),
    );
  attempt('the cache was not written', () => confirmed.save());
  const { releasedAt, validUntil, aggregates, mdq, mdqTrees, parallel } =
    readRelease(folder).manifest;
  const published = { releasedAt, validUntil, aggregates, mdq, mdqTrees, parallel };
  return { id, folder, current: releases.current, ...published, pruned: pruned ?? [], warnings };
}
