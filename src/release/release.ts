import { existsSync, lstatSync, mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { Refusal, UsageError } from '../base/errors.js';
import {
  remove,
  removeTemporaries,
  renameDurably,
  temporaryBeside,
  writeAtomically,
} from '../base/files.js';
import { withLock } from '../base/lock.js';
import type { Observer } from '../base/observer.js';
import { type Clock, systemClock } from '../base/time.js';
import { compromisedKeysOf } from '../formats/compromised-keys.js';
import { readConfiguration } from '../formats/configuration.js';
import {
  CURRENT_LINK,
  latestRelease,
  RELEASE_FILE,
  RELEASES_FOLDER,
  type ReleaseManifest,
  readRelease,
  releaseId,
} from '../formats/release.js';
import { openRequestIndex, readRequest } from '../formats/request.js';
import { planSigning } from '../keys/signing-plan.js';
import { type Assembly, assemble } from './assemble.js';
import { removeOldReleases, removeRelease } from './prune.js';
import { Staging } from './staging.js';
import { damagedFilesIn } from './sums.js';
import {
  requireNoCompromisedKey,
  requirePlannedKeys,
  requireTimely,
  verifyResponse,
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
  readonly threads?: number;
  readonly clock?: Clock;
  readonly observer?: Observer;
}

export interface Released
  extends Pick<ReleaseManifest, 'id' | 'releasedAt' | 'validUntil' | 'aggregates' | 'mdq'> {
  readonly folder: string;
  /** The link that now leads to `folder`. */
  readonly current: string;
  /** The older releases that `keepReleases` removed. */
  readonly pruned: readonly string[];
}

/**
 * Joins a request and its response, verifies the result twice over, and publishes it in one rename. Whatever fails,
 * the published release stays as it was. Releasing the same request again does no harm.
 *
 * @example
 * const { current } = await publishRelease({ request: 'request', response: 'response.json', configuration: 'fedsign.yaml' });
 */
export async function publishRelease(options: ReleaseOptions): Promise<Released> {
  const { threads, observer } = options;
  const now = (options.clock ?? systemClock)();
  const configuration = readConfiguration(options.configuration);
  const { releases, keepReleases } = configuration;
  const verified = verifyResponse(readRequest(options.request), options.response, configuration);
  const { createdAt, rollover } = verified.request.manifest;
  const compromised = compromisedKeysOf(configuration);
  const plan = planSigning(configuration, compromised, new Date(createdAt));
  requirePlannedKeys(verified, plan);
  if (rollover && Date.parse(rollover.flagDay) <= now.getTime()) {
    observer?.warn?.(
      'Flag Day has passed since this request was built, and it is signed with the old key. Build another soon.',
    );
  }
  return withLock(releases, async () => {
    const current = prepare(releases);
    const previous = latestRelease(releases);
    requireTimely(verified, previous, now, options.clockWasWrong);
    const id = releaseId(createdAt, verified.request.hash);
    const folder = join(releases, RELEASES_FOLDER, id);
    const index = openRequestIndex(verified.request);
    try {
      requireNoCompromisedKey(index, compromised);
      await writeOnce(folder, {
        id,
        verified,
        index,
        configuration,
        plan,
        compromised,
        previous,
        now,
        threads,
        observer,
      });
    } finally {
      index.close();
    }
    switchTo(id, current);
    if (options.receipt)
      writeAtomically(
        join(options.receipt, RELEASE_FILE),
        readFileSync(join(folder, RELEASE_FILE)),
      );
    const { releasedAt, validUntil, aggregates, mdq } = readRelease(folder).manifest;
    return {
      id,
      folder,
      current,
      releasedAt,
      validUntil,
      aggregates,
      mdq,
      pruned: keepReleases ? removeOldReleases(releases, keepReleases) : [],
    };
  });
}

/** Clears away what a killed run has left, and returns the path of the link. */
function prepare(releases: string): string {
  const current = join(releases, CURRENT_LINK);
  if (lstatSync(current, { throwIfNoEntry: false })?.isSymbolicLink() === false) {
    throw new UsageError(
      'file-exists',
      `${current} must be a symbolic link, and is not. Move it away.`,
    );
  }
  mkdirSync(join(releases, RELEASES_FOLDER), { recursive: true });
  removeTemporaries(releases);
  removeTemporaries(join(releases, RELEASES_FOLDER));
  return current;
}

async function writeOnce(folder: string, assembly: Assembly): Promise<void> {
  // A run that was killed before its switch left a release that never went out, with dates that say it did.
  if (existsSync(folder) && assembly.previous?.manifest.id !== assembly.id) removeRelease(folder);
  if (existsSync(folder)) {
    const [damaged] = damagedFilesIn(folder);
    if (damaged)
      throw new Refusal(
        'bad-release',
        `${join(folder, damaged)} is missing or damaged. Remove that release's folder, and release again.`,
      );
    return;
  }
  const staging = new Staging(folder);
  try {
    await assemble(assembly, staging);
    renameDurably(staging.folder, folder);
  } finally {
    remove(staging.folder);
  }
}

function switchTo(id: string, current: string): void {
  const link = temporaryBeside(current);
  symlinkSync(join(RELEASES_FOLDER, id), link);
  renameDurably(link, current);
}
