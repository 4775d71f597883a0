import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { Configuration } from '../../core/formats/configuration-types.js';
import { type Release, TRUST_FOLDER } from '../../core/formats/release.js';
import { readCertificate } from '../../core/trust/certificates.js';
import { certificateFileOf } from '../signing-plan/signing-plan.js';

/** 'overdue': Flag Day has passed, and the current release is still signed with the old key. */
export type RolloverStage = 'none' | 'not-announced' | 'announced' | 'overdue' | 'complete';

export function rolloverStage(
  { rollover, certificate }: Configuration,
  release: Release | undefined,
  now: Date,
): RolloverStage {
  if (!rollover) return 'none';
  const [old, next] = [readCertificate(certificate), readCertificate(rollover.certificate)];
  if (!release || !existsSync(join(release.folder, TRUST_FOLDER, certificateFileOf(next))))
    return 'not-announced';
  const { createdAt, aggregates, parallel } = release.manifest;
  if (rollover.parallel && parallel?.key !== next.key.fingerprint) return 'not-announced';
  const flagDay = Date.parse(rollover.flagDay);
  if (
    Date.parse(createdAt) >= flagDay ||
    aggregates.every(({ key }) => key !== old.key.fingerprint)
  )
    return 'complete';
  return now.getTime() < flagDay ? 'announced' : 'overdue';
}
