import type { Clock } from '../../core/base/time.js';
import {
  CLOCK_SKEW,
  describeDuration,
  formatTime,
  lengthOf,
  SECOND,
  systemClock,
} from '../../core/base/time.js';
import { field } from '../../core/entities/places.js';
import type { EntitySet } from '../../core/entity-set.js';
import {
  type CompromisedKeys,
  isCompromised,
  readCompromisedKeys,
} from '../../core/formats/compromised-keys.js';
import { certificateIn, type Request, signingCertificatesOf } from '../../core/formats/request.js';
import { expiryRangeOf, treeFoldersOf } from '../../core/formats/requested-documents.js';
import type { CeremonyRecord } from '../../core/formats/response.js';
import { describeKey, isShortKey } from '../../core/trust/keys.js';
import type { SignerConfiguration } from '../configuration.js';
import type { HeldKeys } from '../held-keys.js';
import { heldKeysOf } from '../held-keys.js';

/** A requirement, its check, its error and its line in the journal share one name. */
export interface CheckResult {
  readonly check: string;
  readonly result: 'pass' | 'fail' | 'warning' | 'skipped';
  readonly message: string;
}

export interface Situation {
  readonly request: Request;
  readonly signer: SignerConfiguration;
  readonly keys: HeldKeys;
  readonly compromised: CompromisedKeys;
  /** The record of the last ceremony. */
  readonly last: CeremonyRecord | undefined;
  readonly first: boolean;
  readonly now: Date;
  /** When the feed that is republished expires. It is known once the evidence has been verified. */
  readonly republishedUntil?: string;
}

export function situationOf(
  request: Request,
  signer: SignerConfiguration,
  last: CeremonyRecord | undefined,
  { first = false, clock = systemClock }: { readonly first?: boolean; readonly clock?: Clock },
): Situation {
  const compromised = readCompromisedKeys(signer.compromisedKeys);
  return { request, signer, keys: heldKeysOf(signer), compromised, last, first, now: clock() };
}

type Verdict = readonly [CheckResult['result'], string];

const CHECKS: Readonly<Record<string, (situation: Situation) => Verdict>> = {
  publisher({ request: { manifest }, signer }) {
    if (manifest.publisher === signer.publisher) return ['pass', manifest.publisher];
    return [
      'fail',
      `the request is from ${manifest.publisher}, and this signer signs for ${signer.publisher}. Check that it is the right request`,
    ];
  },

  validity(situation) {
    const { manifest } = situation.request;
    const own = manifest.aggregates.flatMap(({ name, validUntil }) =>
      validUntil ? [{ subject: `the aggregate ${name}`, validUntil, latest: validUntil }] : [],
    );
    const renewed = treeFoldersOf(manifest).flatMap((tree) => {
      const subject = `under renewBefore, a document in ${tree.path}/`;
      const validUntil = formatTime(expiryRangeOf(manifest, tree).earliest);
      const latest = tree.aggregate.validUntil ?? manifest.validUntil;
      return tree.renewBefore ? [{ subject, validUntil, latest }] : [];
    });
    const whole = {
      subject: 'the request',
      validUntil: manifest.validUntil,
      latest: manifest.validUntil,
    };
    for (const { subject, validUntil, latest } of [whole, ...own, ...renewed]) {
      const problem = validityProblem(
        subject,
        validUntil,
        latest === situation.republishedUntil,
        situation,
      );
      if (problem) return ['fail', problem];
    }
    const length = Date.parse(manifest.validUntil) - Date.parse(manifest.createdAt);
    return ['pass', `${describeDuration(length)}, within ${situation.signer.policy.maxValidity}`];
  },

  'creation-time'({ request: { manifest }, signer: { policy }, now }) {
    const age = now.getTime() - Date.parse(manifest.createdAt);
    const clocks = `(${formatTime(manifest.createdAt)}; this machine's clock says ${formatTime(now)}). Correct whichever clock is wrong`;
    if (age < -CLOCK_SKEW)
      return ['fail', `the request was made ${describeDuration(age)} in the future ${clocks}`];
    if (age > lengthOf(policy.maxAge))
      return [
        'fail',
        `the request is stale, ${describeDuration(age)} old ${clocks}, or build it again`,
      ];
    return ['pass', `${describeDuration(Math.max(age, 0))} old, within ${policy.maxAge}`];
  },

  'earlier-state'({ last, first, signer }) {
    if (last) return ['pass', `last signed at ${formatTime(last.signedAt)}`];
    if (first) return ['skipped', 'this is the first ceremony (--first)'];
    return [
      'fail',
      `${signer.state} records no earlier ceremony. If this is the very first, give --first; if the state was lost, run fedsign journal restore`,
    ];
  },

  'newer-request'({ request, last, now }) {
    if (!last) return ['skipped', 'nothing was signed before'];
    if (request.hash === last.request)
      return ['pass', 'the same request as last time, signed again'];
    if (Date.parse(request.manifest.createdAt) > Date.parse(last.createdAt))
      return ['pass', `newer than ${last.createdAt}`];
    if (Date.parse(last.createdAt) > now.getTime() + CLOCK_SKEW) {
      return [
        'fail',
        `the last request signed is dated in the future (${last.createdAt}). If the clocks were wrong then, run fedsign journal restore with the current release and --reason`,
      ];
    }
    return [
      'fail',
      `the request (${request.manifest.createdAt}) is not newer than the last one signed (${last.createdAt}), and may be a replay. Build a new one`,
    ];
  },

  'signing-key'({ request, keys, compromised, signer }) {
    const wanted = signingCertificatesOf(request.manifest).map(({ key }) => key);
    for (const key of wanted) {
      const named = `the request asks for the key ${key.fingerprint}`;
      const description = describeKey(key);
      if (!keys.has(key.fingerprint))
        return [
          'fail',
          `${named}, which is not in ${signer.file}. Check the certificates on both sides`,
        ];
      if (isCompromised(compromised, key))
        return ['fail', `${named}, which is listed as compromised. Build it under a new key`];
      if (isShortKey(description))
        return [
          'fail',
          `${named}, which is ${description.algorithm}. Use RSA of 2048 bits or more, or ECDSA`,
        ];
    }
    return ['pass', wanted.map(({ fingerprint }) => fingerprint).join(', ')];
  },

  'next-key'({ request: { manifest }, keys, signer }) {
    if (!manifest.rollover) return ['skipped', 'no rollover is planned'];
    const { fingerprint } = certificateIn(manifest.rollover).key;
    if (keys.has(fingerprint)) return ['pass', `${fingerprint} from ${manifest.rollover.flagDay}`];
    return [
      'warning',
      `the key ${fingerprint} takes over at ${manifest.rollover.flagDay}, and is not in ${signer.file}. Add it before then`,
    ];
  },
};

/** What `endsWithFeed` can be no longer, so minValidity does not hold it up. */
function validityProblem(
  subject: string,
  validUntil: string,
  endsWithFeed: boolean,
  { request: { manifest }, signer: { policy }, now }: Situation,
): string | undefined {
  const length = Date.parse(validUntil) - Date.parse(manifest.createdAt);
  const isValidFor = `${subject} is valid for ${describeDuration(length)}`;
  if (length > lengthOf(policy.maxValidity))
    return `${isValidFor}, longer than maxValidity (${policy.maxValidity}). Build it with a shorter validity`;
  if (policy.minValidity && !endsWithFeed && length + SECOND <= lengthOf(policy.minValidity))
    return `${isValidFor}, shorter than minValidity (${policy.minValidity}). Build it with a longer validity`;
  if (Date.parse(formatTime(validUntil)) <= now.getTime())
    return `${subject} expired at ${validUntil}, and this machine's clock says ${formatTime(now)}. Correct the clock, or build it again`;
  if (lengthOf(manifest.cacheDuration) > length)
    return `cacheDuration is longer than the validity: ${isValidFor}. Build the request again`;
  return undefined;
}

/** The signer's own policy. Every check runs and is reported, whether or not another has failed. */
export function checkPolicy(situation: Situation): CheckResult[] {
  return Object.entries(CHECKS).map(([check, run]) => {
    const [result, message] = run(situation);
    return { check, result, message };
  });
}

/** It is listed only if it warns. An unattended signer then leaves the request to a person. */
export function checkEarlierRelease(
  { request: { manifest } }: Situation,
  journal: { knows(request: string): boolean },
): CheckResult[] {
  const { previous } = manifest;
  if (!previous || journal.knows(previous.request)) return [];
  const message = `the journal lacks the release of ${formatTime(previous.releasedAt)}, which this request follows. Either the signer's state was lost or rolled back, or a second signer has the key. Find out which before you sign`;
  return [{ check: 'earlier-release', result: 'warning', message }];
}

/** A key on the signer's own lists fails this check. One that a request has declared only trips a gate. */
export function checkEntityKeys(next: EntitySet, { compromised }: Situation): CheckResult {
  const check = 'entity-keys';
  const [holder] = next.holdersOf(compromised);
  if (holder) {
    const message = `${field(holder.entityID)} holds the compromised key ${holder.key.fingerprint}. Declare it on the online side, and build again`;
    return { check, result: 'fail', message };
  }
  return compromised.size === 0
    ? { check, result: 'skipped', message: 'no compromised keys are listed' }
    : { check, result: 'pass', message: 'none is listed as compromised' };
}
