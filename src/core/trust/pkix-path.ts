import type { BasicConstraints } from 'pkijs';
import { formatTime } from '../base/time.js';
import { describeKey, isShortKey } from './keys.js';
import {
  extensionOf,
  hasEdwardsKey,
  isSelfIssued,
  KEY_USAGE,
  type PkixCertificate,
  signatureStrengthOf,
} from './pkix-certificate.js';
import { ALTERNATIVE_NAMES, admitsNamesOf, NAME_CONSTRAINTS } from './pkix-name-constraints.js';
import { meetsPolicyConstraints, POLICY_EXTENSIONS } from './pkix-policy.js';

/** From the signer to the trust anchor. */
export type Path = readonly PkixCertificate[];

export interface Tolerance {
  readonly allowSha1?: boolean;
  readonly allowShortKey?: boolean;
}

const MOST_STEPS = 64;
const BASIC_CONSTRAINTS = '2.5.29.19';
/** The extensions that path validation acts on. */
const UNDERSTOOD = [
  BASIC_CONSTRAINTS,
  NAME_CONSTRAINTS,
  KEY_USAGE,
  ALTERNATIVE_NAMES,
  ...POLICY_EXTENSIONS,
];

/**
 * The chains of signatures from a signer to an anchor, shortest first, and then the signer alone if it is an anchor.
 * pkijs's own search never ends among certificates that issue each other, and gives up at the first dead end.
 */
export function* candidatePaths(
  signer: PkixCertificate,
  presented: Path,
  anchors: Path,
): Generator<Path> {
  const queue: Path[] = [[signer]];
  for (const path of queue) {
    const last = path.at(-1) ?? signer;
    for (const anchor of anchors)
      if (!isSame(anchor, last) && hasIssued(anchor, last)) yield [...path, anchor];
    for (const next of presented) {
      const seen = [...path, ...anchors].some((other) => isSame(other, next));
      if (!seen && queue.length < MOST_STEPS && hasIssued(next, last)) queue.push([...path, next]);
    }
  }
  if (anchors.some((anchor) => isSame(anchor, signer))) yield [signer];
}

function isSame(a: PkixCertificate, b: PkixCertificate): boolean {
  return Buffer.compare(a.fields.tbsView, b.fields.tbsView) === 0;
}

function hasIssued(issuer: PkixCertificate, { openssl }: PkixCertificate): boolean {
  try {
    return openssl.checkIssued(issuer.openssl) && openssl.verify(issuer.openssl.publicKey);
  } catch {
    // OpenSSL throws on a key that it cannot use.
    return false;
  }
}

/**
 * What is wrong with a path, revocation apart; undefined if nothing is. pkijs's own validation is not used: it ignores
 * path lengths and an anchor's constraints, admits a certificate if any one of its names passes, and knows no EdDSA.
 */
export function faultIn(path: Path, now: Date, tolerance: Tolerance): string | undefined {
  for (const [index, certificate] of path.entries()) {
    const fault =
      dateFault(certificate, now) ??
      extensionFault(certificate) ??
      strengthFault(certificate, index, path, tolerance) ??
      (index > 0 ? constraintFault(certificate, index, path) : undefined);
    if (fault) return `the certificate "${certificate.label}" ${fault}`;
  }
  if (meetsPolicyConstraints(path.slice(0, -1).toReversed())) return undefined;
  return 'a CA requires a certificate policy, and none holds all the way to the signer';
}

function dateFault(
  { fields: { notBefore, notAfter } }: PkixCertificate,
  now: Date,
): string | undefined {
  if (!(notBefore.value <= now))
    return `is not valid before ${formatTime(notBefore.value.getTime() || 0)}`;
  return notAfter.value >= now
    ? undefined
    : `expired at ${formatTime(notAfter.value.getTime() || 0)}`;
}

function extensionFault({ fields }: PkixCertificate): string | undefined {
  const unknown = fields.extensions?.find(
    ({ critical, extnID }) => critical && !UNDERSTOOD.includes(extnID),
  );
  return unknown && `has a critical extension that fedsign does not act on (${unknown.extnID})`;
}

function strengthFault(
  certificate: PkixCertificate,
  index: number,
  path: Path,
  tolerance: Tolerance,
): string | undefined {
  // Nothing rests on the anchor's own signature, and the signer's key is judged with the document.
  const strength = index < path.length - 1 ? signatureStrengthOf(certificate) : 'sound';
  if (strength === 'sha1' && !tolerance.allowSha1)
    return 'is signed with SHA-1, which needs --allow sha1';
  if (strength === 'unknown')
    return `is signed with an algorithm that fedsign does not accept (${certificate.fields.signatureAlgorithm.algorithmId})`;
  const short =
    index > 0 &&
    !tolerance.allowShortKey &&
    !hasEdwardsKey(certificate) &&
    isShortKey(describeKey(certificate.key));
  return short ? 'has a short key, which needs --allow short-key' : undefined;
}

function constraintFault(
  authority: PkixCertificate,
  index: number,
  path: Path,
): string | undefined {
  const below = path.slice(0, index).filter((one, at) => at === 0 || !isSelfIssued(one));
  const extension = extensionOf(authority, BASIC_CONSTRAINTS);
  const basic: BasicConstraints | undefined = extension?.parsedValue;
  const isAnchor = index === path.length - 1;
  if (!(extension ? basic?.cA : isAnchor && isOldRoot(authority))) return 'is not a CA';
  if (typeof basic?.pathLenConstraint === 'number' && below.length - 1 > basic.pathLenConstraint) {
    return `has a path length constraint of ${basic.pathLenConstraint}, and more CAs than that below it`;
  }
  const outside = below.find((one, at) => !admitsNamesOf(authority, one, at === 0));
  return outside && `has name constraints that rule out a name of "${outside.label}"`;
}

/** As in OpenSSL, a root needs no basicConstraints if it is of version 1, or has a key usage, which `hasIssued` checked. */
function isOldRoot(anchor: PkixCertificate): boolean {
  const isVersion1 = anchor.fields.version === 0;
  return isVersion1 ? isSelfIssued(anchor) : extensionOf(anchor, KEY_USAGE) !== undefined;
}
