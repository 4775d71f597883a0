import type { EntitySet } from '../../core/entity-set.js';
import type { Cached } from '../../core/gates/propagation.js';
import type { Situation } from '../review/policy.js';
import type { PastCeremony } from './state.js';

/**
 * The signer dates a key by the ceremony that first saw it, but consumers get it only with a release. The request says
 * which ceremony was last released, and when. That is the online side's word, but it can only make keys look younger.
 */
export function asPublished(
  signed: EntitySet | undefined,
  { request: { hash, manifest }, last, now }: Situation,
  ceremonies: readonly PastCeremony[],
): EntitySet | undefined {
  if (last?.request === hash) return signed;
  const times = new Map<string, string>();
  const { previous } = manifest;
  const released = ceremonies.findLastIndex(({ request }) => request === previous?.request);
  for (const [index, { request, keysSince }] of ceremonies.entries()) {
    const claimed =
      index > released
        ? now.getTime()
        : request === previous?.request
          ? Date.parse(previous.releasedAt)
          : 0;
    const time = Math.min(claimed, now.getTime());
    if (time > Date.parse(keysSince)) times.set(keysSince, new Date(time).toISOString());
  }
  return times.size > 0 ? signed?.redated((since) => times.get(since) ?? since) : signed;
}

/** The ceremonies, each dated by the first release that consumers are known to have had of it or of a later one. */
export function editionsOf(
  { request, now }: Situation,
  ceremonies: readonly PastCeremony[],
): Cached[] {
  const claims = [...ceremonies.map(({ follows }) => follows), request.manifest.previous];
  const releasedAt = new Map(
    claims.flatMap((claim) =>
      claim ? [[claim.request, Date.parse(claim.releasedAt)] as const] : [],
    ),
  );
  let at = now.getTime();
  const newestFirst = ceremonies.toReversed().map(({ request: hash, signedAt, cacheDuration }) => {
    at = Math.min(at, Math.max(releasedAt.get(hash) ?? at, Date.parse(signedAt)));
    return { at: new Date(at).toISOString(), cacheDuration };
  });
  return newestFirst.reverse();
}
