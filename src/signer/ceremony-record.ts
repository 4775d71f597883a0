import { mdqTreesOf } from '../core/formats/release-layout.js';
import { certificateIn } from '../core/formats/request.js';
import type { CeremonyRecord } from '../core/formats/response.js';
import type { ReviewedRequest } from './review/reviewed-request.js';

/**
 * What the token attests of a ceremony. It has the request's version: the fedsign that built a
 * request of version 1 refuses any member that it does not know.
 */
export function recordOf(
  reviewed: ReviewedRequest,
  now: Date,
  journal: CeremonyRecord['journal'],
  memory?: object,
): CeremonyRecord {
  const { request } = reviewed.situation;
  const { version, publisher, createdAt, validUntil, cacheDuration } = request.manifest;
  const { aggregates, mdq, parallel } = request.manifest;
  const record = {
    version,
    publisher,
    request: request.hash,
    createdAt,
    validUntil,
    cacheDuration,
    signedAt: now.toISOString(),
    aggregates: aggregates.map((aggregate) => ({
      name: aggregate.name,
      groupName: aggregate.groupName,
      validUntil: aggregate.validUntil,
      strip: aggregate.strip,
      entities: aggregate.entities,
      digest: reviewed.digestOf(aggregate).digest,
      key: keyOf(aggregate),
    })),
    mdq: mdq && { aggregate: mdq.aggregate, key: keyOf(mdq) },
    journal,
  };
  if (version === 1) return record;
  const mdqTrees = mdqTreesOf(request.manifest).map((tree) => {
    const { aggregate, path, renewBefore } = tree;
    return { aggregate, key: keyOf(tree), path, renewBefore };
  });
  return {
    ...record,
    mdqTrees: mdq && mdqTrees,
    parallel: parallel && { key: keyOf(parallel) },
    memory,
  };
}

function keyOf(holder: { readonly certificate: string }): string {
  return certificateIn(holder).key.fingerprint;
}
