import { Refusal } from '../../core/base/errors.js';
import { CLOCK_SKEW, formatTime } from '../../core/base/time.js';
import type { EntitySet } from '../../core/entity-set.js';
import type { CompromisedKeys } from '../../core/formats/compromised-keys.js';
import type { Configuration } from '../../core/formats/configuration-types.js';
import type { Release } from '../../core/formats/release.js';
import { certificateIn, type Request, signingCertificatesOf } from '../../core/formats/request.js';
import {
  aggregateFilesOf,
  signaturesFor,
  treeFoldersOf,
} from '../../core/formats/requested-documents.js';
import {
  type CeremonyRecord,
  isSignedBy,
  openEnvelope,
  type Response,
  readResponse,
} from '../../core/formats/response.js';
import { configuredKeys, type SigningPlan } from '../signing-plan/signing-plan.js';

/** A response whose record is the token's, and names this request. */
export class VerifiedResponse {
  readonly path: string;
  readonly request: Request;
  readonly response: Response;
  readonly #record: CeremonyRecord;

  constructor(request: Request, path: string, configuration: Configuration) {
    const { manifest } = request;
    const response = readResponse(path);
    const record = openEnvelope(
      response.record,
      configuredKeys(configuration),
      path,
      'bad-response',
    );
    if (record.request !== request.hash) {
      const message = `${path} answers another request (made at ${record.createdAt}) than ${request.folder}. Release it with its own request, or sign this one.`;
      throw new Refusal('wrong-request', message);
    }
    if (manifest.publisher !== configuration.publisher) {
      throw new Refusal(
        'wrong-request',
        `${request.folder} is a request of ${manifest.publisher}, not ${configuration.publisher}. Check -c.`,
      );
    }
    const perEntity = treeFoldersOf(manifest).reduce((sum, tree) => sum + signaturesFor(tree), 0);
    const whole =
      response.aggregates.length === aggregateFilesOf(manifest).length &&
      response.entities?.length === (manifest.mdq && perEntity);
    if (
      !whole ||
      !signingCertificatesOf(manifest).every(({ key }) => isSignedBy(response.record, key))
    )
      throw damagedResponse(path);
    this.path = path;
    this.request = request;
    this.response = response;
    this.#record = record;
  }

  get record(): CeremonyRecord {
    return this.#record;
  }
}

export function damagedResponse(path: string): Refusal {
  return new Refusal(
    'bad-response',
    `${path} lacks a signature, or has one that does not verify. Copy it again, or sign the request again.`,
  );
}

export function expiredResponse(path: string, expiry: number, now: Date): Refusal {
  return new Refusal(
    'expired',
    `${path} expired at ${formatTime(expiry)}, and it is ${formatTime(now)}. Build and sign a new request.`,
  );
}

/** A release never goes back in time, and never goes out expired. */
export function requireTimely(
  { record, path }: VerifiedResponse,
  previous: Release | undefined,
  now: Date,
  clockWasWrong = false,
): void {
  const expiry = Math.min(
    ...record.aggregates.map(({ validUntil = record.validUntil }) => Date.parse(validUntil)),
  );
  if (expiry <= now.getTime()) throw expiredResponse(path, expiry, now);
  const current = previous?.manifest;
  if (
    current &&
    current.request !== record.request &&
    Date.parse(record.createdAt) <= Date.parse(current.createdAt)
  ) {
    const inFuture = Date.parse(current.createdAt) > now.getTime() + CLOCK_SKEW;
    if (inFuture && clockWasWrong) return;
    const advice = inFuture
      ? 'That is in the future: if the clock was wrong then, and is right now, give --clock-was-wrong'
      : 'To go back to earlier content, use build --from-release';
    throw new Refusal(
      'older-release',
      `${path} answers a request of ${record.createdAt}, no newer than the current release (${current.createdAt}). ${advice}.`,
    );
  }
}

/** The configuration may have changed since the build, above all after a compromise. */
export function requirePlannedKeys(
  { request: { manifest, folder } }: VerifiedResponse,
  plan: SigningPlan,
): void {
  const pairs = [
    ...aggregateFilesOf(manifest).map(
      (file) => [file, file.next ? plan.parallel : plan.forAggregate(file.aggregate.name)] as const,
    ),
    ...treeFoldersOf(manifest).map(
      (tree) => [tree, tree.next ? plan.parallel : plan.forMdq(tree.path)] as const,
    ),
  ];
  for (const [document, signing] of pairs) {
    const { key } = certificateIn(document);
    if (key.fingerprint === signing?.certificate.key.fingerprint) continue;
    const problem = `is signed with the key ${key.fingerprint}, which is compromised or no longer the configured one`;
    throw new Refusal('key-mismatch', `${folder} ${problem}. Build and sign a new request.`);
  }
}

export function requireNoCompromisedKey(entities: EntitySet, compromised: CompromisedKeys): void {
  const [holder] = entities.holdersOf(compromised);
  if (!holder) return;
  throw new Refusal(
    'compromised-key',
    `${holder.entityID} holds the key ${holder.key.fingerprint}, which was declared compromised after the build. Build, sign and release anew.`,
  );
}
