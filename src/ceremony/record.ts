import { certificateIn } from '../formats/request.js';
import type { CeremonyRecord } from '../formats/response.js';
import type { ReviewedRequest } from './review.js';

/** What the token attests of a ceremony. */
export function recordOf(
  { situation, digests }: ReviewedRequest,
  now: Date,
  journal: CeremonyRecord['journal'],
): CeremonyRecord {
  const { publisher, createdAt, validUntil, cacheDuration, aggregates, mdq } =
    situation.request.manifest;
  return {
    version: 1,
    publisher,
    request: situation.request.hash,
    createdAt,
    validUntil,
    cacheDuration,
    signedAt: now.toISOString(),
    aggregates: aggregates.map((aggregate, index) => ({
      name: aggregate.name,
      groupName: aggregate.groupName,
      entities: aggregate.entities,
      digest: digests.aggregates[index]?.digest ?? '',
      key: certificateIn(aggregate).key.fingerprint,
    })),
    mdq: mdq && { aggregate: mdq.aggregate, key: certificateIn(mdq).key.fingerprint },
    journal,
  };
}
