import type { Observer } from '../base/observer.js';
import type { IndexWriter } from '../formats/entity-index.js';
import { Comparison, type Differences } from '../history/comparison.js';
import { type AbruptChange, abruptKeyChange } from '../history/gates.js';
import { type Cached, cacheLengthAt } from '../history/propagation.js';
import { suspectImports } from '../history/suspicious-imports.js';
import type { EntitySummary } from '../metadata/summary.js';
import { computeDigests, type Digests } from './digests.js';
import { EntityReview } from './entity-review.js';
import type { CheckResult, Situation } from './policy.js';
import type { PastCeremony, SignerState } from './state.js';

export interface Compared {
  readonly digests: Digests;
  readonly differences: Differences;
  readonly abrupt: readonly AbruptChange[];
  readonly suspicions: readonly string[];
  readonly entityKeys: CheckResult;
}

/** Reads the request's aggregates, and compares them with what this signer last signed. */
export function compareWithLast(
  situation: Situation,
  state: SignerState,
  writer?: IndexWriter,
  observer?: Observer,
): Compared {
  const {
    request,
    signer: { publisher },
    compromised,
    now,
  } = situation;
  const { manifest } = request;
  const context = {
    publisher,
    now,
    cacheLength: cacheLengthAt(
      editionsOf(situation, state.ceremonies),
      now,
      manifest.cacheDuration,
    ),
    declared: new Set(manifest.compromised),
  };
  const abrupt: AbruptChange[] = [];
  const onChange = (before: EntitySummary, after: EntitySummary | undefined): void => {
    const change = abruptKeyChange(before, after, context);
    if (change) abrupt.push(change);
  };
  let entityKeys: CheckResult = {
    check: 'entity-keys',
    result: 'skipped',
    message: 'no compromised keys are listed',
  };
  if (compromised.size > 0)
    entityKeys = { ...entityKeys, result: 'pass', message: 'none is listed as compromised' };
  const onEntity = ({ entityID, keys }: EntitySummary): void => {
    const key = keys.find(({ fingerprint }) => compromised.has(fingerprint));
    if (key)
      entityKeys = {
        ...entityKeys,
        result: 'fail',
        message: `${entityID} holds the compromised key ${key.fingerprint}. Declare it on the online side, and build again`,
      };
  };
  const previous = state.openIndex();
  try {
    const redated = publicationTimes(situation, state.ceremonies);
    const comparison = new Comparison({
      previous,
      publisher,
      writer,
      now: now.toISOString(),
      redated,
      onChange,
      onEntity: compromised.size > 0 ? onEntity : undefined,
    });
    const digests = computeDigests(request, new EntityReview(comparison, previous), observer);
    const differences = comparison.finish();
    return {
      digests,
      differences,
      abrupt,
      entityKeys,
      suspicions: previous ? suspectImports(differences.changes, previous, publisher) : [],
    };
  } finally {
    previous?.close();
  }
}

/**
 * The signer dates a key by the ceremony that first saw it, but consumers get it only with a release. The request says
 * which ceremony was last released, and when. That is the online side's word, but it can only make keys look younger.
 */
function publicationTimes(
  { request: { hash, manifest }, last, now }: Situation,
  ceremonies: readonly PastCeremony[],
): Map<string, string> {
  const times = new Map<string, string>();
  if (last?.request === hash) return times;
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
  return times;
}

/** The ceremonies, each dated by the first release that consumers are known to have had of it or of a later one. */
function editionsOf({ request, now }: Situation, ceremonies: readonly PastCeremony[]): Cached[] {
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
