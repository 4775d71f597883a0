import {
  type BasicConstraints,
  CertificateChainValidationEngine,
  type GeneralSubtree,
  type NameConstraints,
  type RelativeDistinguishedNames,
} from 'pkijs';
import { formatTime } from '../base/time.js';
import { describeKey, isShortKey } from './keys.js';
import {
  extensionOf,
  isSignedWithSha1,
  KEY_USAGE,
  type PkixCertificate,
} from './pkix-certificate.js';

/** From the signer to the trust anchor. */
export type Path = readonly PkixCertificate[];

export interface Tolerance {
  readonly allowSha1?: boolean;
  readonly allowShortKey?: boolean;
}

const MOST_STEPS = 64;
const BASIC_CONSTRAINTS = '2.5.29.19';
const NAME_CONSTRAINTS = '2.5.29.30';
const DIRECTORY_NAME = 4;
/** The extensions that path validation acts on: those above, subjectAltName, and the four about policies. */
const UNDERSTOOD = [
  ...[BASIC_CONSTRAINTS, NAME_CONSTRAINTS, KEY_USAGE],
  ...['2.5.29.17', '2.5.29.32', '2.5.29.33', '2.5.29.36', '2.5.29.54'],
];

/**
 * The chains of signatures from a signer to an anchor, shortest first. pkijs's own search never ends among
 * certificates that issue each other, and gives up at the first dead end.
 */
export function* candidatePaths(
  signer: PkixCertificate,
  presented: Path,
  anchors: Path,
): Generator<Path> {
  const queue: Path[] = [[signer]];
  for (const path of queue) {
    const last = path.at(-1) ?? signer;
    for (const anchor of anchors) if (hasIssued(anchor, last)) yield [...path, anchor];
    for (const next of presented) {
      const seen = [...path, ...anchors].some(
        ({ fields }) => Buffer.compare(fields.tbsView, next.fields.tbsView) === 0,
      );
      if (!seen && queue.length < MOST_STEPS && hasIssued(next, last)) queue.push([...path, next]);
    }
  }
}

function hasIssued(issuer: PkixCertificate, { openssl }: PkixCertificate): boolean {
  try {
    return openssl.checkIssued(issuer.openssl) && openssl.verify(issuer.openssl.publicKey);
  } catch {
    // OpenSSL throws on a key that it cannot use.
    return false;
  }
}

/** What is wrong with a path, revocation apart; undefined if nothing is. */
export async function faultIn(
  path: Path,
  now: Date,
  tolerance: Tolerance,
): Promise<string | undefined> {
  for (const [index, certificate] of path.entries()) {
    const fault =
      dateFault(certificate, now) ??
      extensionFault(certificate) ??
      strengthFault(certificate, index, path, tolerance) ??
      (index > 0 ? constraintFault(certificate, path.slice(0, index)) : undefined);
    if (fault) return `the certificate "${certificate.label}" ${fault}`;
  }
  return engineFault(path, now);
}

/** pkijs takes the last certificate in its list for the signer, and is held to the one path under test. */
async function engineFault(path: Path, now: Date): Promise<string | undefined> {
  const chain = path.map(({ fields }) => fields);
  const engine = new CertificateChainValidationEngine({
    trustedCerts: chain.slice(-1),
    certs: chain.slice(0, -1).toReversed(),
    checkDate: now,
    findIssuer: async (certificate, _engine, crypto) => {
      const issuer = chain[chain.indexOf(certificate) + 1];
      return issuer && (await certificate.verify(issuer, crypto)) ? [issuer] : [];
    },
  });
  const { result, resultMessage } = await engine.verify();
  return result ? undefined : `path validation says "${resultMessage}"`;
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

/** pkijs passes any critical extension that is well-formed ASN.1, and does not look at the signer's at all. */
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
  if (index < path.length - 1 && !tolerance.allowSha1 && isSignedWithSha1(certificate)) {
    return 'is signed with SHA-1, which needs --allow sha1';
  }
  const short = index > 0 && !tolerance.allowShortKey && isShortKey(describeKey(certificate.key));
  return short ? 'has a short key, which needs --allow short-key' : undefined;
}

/** pkijs ignores path lengths and an anchor's name constraints, and lets a CA widen the names that it was given. */
function constraintFault(authority: PkixCertificate, below: Path): string | undefined {
  const counted = below.filter(
    ({ fields }, index) => index === 0 || !fields.subject.isEqual(fields.issuer),
  );
  const basic: BasicConstraints | undefined = extensionOf(
    authority,
    BASIC_CONSTRAINTS,
  )?.parsedValue;
  if (!basic?.cA) return 'is not a CA';
  if (typeof basic.pathLenConstraint === 'number' && counted.length - 1 > basic.pathLenConstraint) {
    return `has a path length constraint of ${basic.pathLenConstraint}, and more CAs than that below it`;
  }
  const names: NameConstraints | undefined = extensionOf(authority, NAME_CONSTRAINTS)?.parsedValue;
  const permitted = directoryNames(names?.permittedSubtrees);
  const excluded = directoryNames(names?.excludedSubtrees);
  const outside = counted.find(({ fields: { subject } }) => {
    const covers = ({ typesAndValues }: RelativeDistinguishedNames): boolean =>
      typesAndValues.every((part, index) => subject.typesAndValues[index]?.isEqual(part));
    return excluded.some(covers) || (permitted.length > 0 && !permitted.some(covers));
  });
  return outside && `has name constraints that rule out "${outside.label}"`;
}

function directoryNames(subtrees: GeneralSubtree[] = []): RelativeDistinguishedNames[] {
  return subtrees.filter(({ base }) => base.type === DIRECTORY_NAME).map(({ base }) => base.value);
}
