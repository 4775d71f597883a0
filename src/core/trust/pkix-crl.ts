import { verify } from 'node:crypto';
import {
  CertificateRevocationList,
  type CRLDistributionPoints,
  type IssuingDistributionPoint,
} from 'pkijs';
import { Refusal, UsageError } from '../base/errors.js';
import { readNamedFile } from '../base/named-files.js';
import { decodeBase64, decodeText } from '../base/text.js';
import { formatTime } from '../base/time.js';
import { derEncode, derSequence, derValues, SEQUENCE, withoutLeadingZeros } from './der.js';
import {
  extensionOf,
  hasEdwardsKey,
  mayBeUsedFor,
  type PkixCertificate,
  USAGE,
} from './pkix-certificate.js';
import type { Path } from './pkix-path.js';

export interface Crl {
  readonly file: string;
  /** Everything but the entries. */
  readonly fields: CertificateRevocationList;
  readonly serials: ReadonlySet<string>;
}

const PEM = /-----BEGIN X509 CRL-----([^-]*)-----END/g;
const TIME_TAGS = [0x17, 0x18];
const DELTA_INDICATOR = '2.5.29.27';
const ISSUING_POINT = '2.5.29.28';
const DISTRIBUTION_POINTS = '2.5.29.31';

/** Reads DER, or one or more PEM blocks. */
export function readCrls(file: string): Crl[] {
  const bytes = readNamedFile(file, 'CRL');
  const blocks = [...(decodeText(bytes) ?? '').matchAll(PEM)].map((match) =>
    decodeBase64(match[1] ?? ''),
  );
  try {
    return (blocks.length > 0 ? blocks : [bytes]).map((der) => parseCrl(der, file));
  } catch (cause) {
    throw new UsageError(
      'bad-certificate',
      `${file} is damaged or not a CRL. Give a CRL as PEM or DER.`,
      { cause },
    );
  }
}

/** pkijs's parser stops at 10,000 values, a few thousand entries, so it is given the list without them. */
function parseCrl(der: Buffer | undefined, file: string): Crl {
  const [signed, ...signature] = derSequence(der);
  const members = derSequence(signed?.whole);
  const entries = members.find(
    ({ tag }, at) => tag === SEQUENCE && TIME_TAGS.includes(members[at - 1]?.tag ?? 0),
  );
  const rest = derEncode(
    SEQUENCE,
    ...members.filter((member) => member !== entries).map(({ whole }) => whole),
  );
  const slim = derEncode(SEQUENCE, rest, ...signature.map(({ whole }) => whole));
  const fields = CertificateRevocationList.fromBER(new Uint8Array(slim));
  fields.tbsView = new Uint8Array(signed?.whole ?? []);
  const serials = derValues(entries?.content).map(({ whole }) =>
    serialKey(derSequence(whole)[0]?.content ?? []),
  );
  if (entries?.content.length && serials.length === 0) throw new Error('its entries are not DER');
  return { file, fields, serials: new Set(serials) };
}

function serialKey(serial: Uint8Array | never[]): string {
  return withoutLeadingZeros(Buffer.from(serial)).toString('hex');
}

/**
 * Once any CRL is given, the signer needs a current one from its issuer. A CA in the path needs one if any CRL bears
 * its issuer's name. pkijs would take a CRL from any certificate of that name, one from the future, or a partial one.
 */
export async function revocationIn(
  path: Path,
  crls: readonly Crl[],
  now: Date,
): Promise<Refusal | undefined> {
  for (const [index, certificate] of path.entries()) {
    // A signer that is itself the anchor is not excused from having a CRL.
    const issuer = path.length === 1 ? certificate : path[index + 1];
    if (!issuer || crls.length === 0) break;
    const named = crls.filter(({ fields }) => fields.issuer.isEqual(issuer.fields.subject));
    const faults: string[] = [];
    for (const crl of named) {
      const genuine = await isSignedBy(crl, issuer);
      if (
        genuine &&
        crl.serials.has(serialKey(certificate.fields.serialNumber.valueBlock.valueHexView))
      ) {
        const problem = `The certificate "${certificate.label}" is revoked in ${crl.file}`;
        return new Refusal(
          'pkix-revoked',
          `${problem}. Do not use the document; tell its publisher.`,
        );
      }
      const fault = genuine
        ? (dateFault(crl, now) ?? scopeFault(crl, certificate, index > 0))
        : 'is not validly signed by it';
      if (fault) faults.push(`${crl.file} ${fault}`);
    }
    if (named.length > faults.length || (named.length === 0 && index > 0)) continue;
    const problem = `No usable CRL from "${issuer.label}" was given${faults.length > 0 ? ` (${faults.join('; ')})` : ''}`;
    return new Refusal(
      'pkix-crl',
      `${problem}. Fetch that CA's current, complete CRL and give it with --crl.`,
    );
  }
  return undefined;
}

async function isSignedBy({ fields }: Crl, issuer: PkixCertificate): Promise<boolean> {
  if (!mayBeUsedFor(issuer, USAGE.cRLSign)) return false;
  if (!hasEdwardsKey(issuer))
    return fields.verify({ issuerCertificate: issuer.fields }).catch(() => false);
  // pkijs knows no EdDSA.
  const signature = fields.signatureValue.valueBlock.valueHexView;
  return verify(null, fields.tbsView, issuer.openssl.publicKey, signature);
}

function dateFault({ fields: { thisUpdate, nextUpdate } }: Crl, now: Date): string | undefined {
  if (thisUpdate.value > now) return `is not valid before ${formatTime(thisUpdate.value)}`;
  if (!nextUpdate) return 'has no nextUpdate';
  return nextUpdate.value < now ? `is stale since ${formatTime(nextUpdate.value)}` : undefined;
}

/** A certificate's absence from a list means nothing unless the list is meant to cover it (RFC 5280, 6.3.3). */
function scopeFault(
  { fields }: Crl,
  certificate: PkixCertificate,
  isCa: boolean,
): string | undefined {
  const extensions = fields.crlExtensions?.extensions ?? [];
  if (extensions.some(({ extnID }) => extnID === DELTA_INDICATOR)) return 'is a delta CRL';
  const scope: IssuingDistributionPoint | undefined = extensions.find(
    ({ extnID }) => extnID === ISSUING_POINT,
  )?.parsedValue;
  if (!scope) return undefined;
  const own: CRLDistributionPoints | undefined = extensionOf(
    certificate,
    DISTRIBUTION_POINTS,
  )?.parsedValue;
  const ownNames =
    own?.distributionPoints.flatMap(({ distributionPoint }) => namesOf(distributionPoint)) ?? [];
  const partial =
    'parsingError' in scope ||
    scope.onlySomeReasons !== undefined ||
    scope.indirectCRL ||
    scope.onlyContainsAttributeCerts ||
    (isCa ? scope.onlyContainsUserCerts : scope.onlyContainsCACerts) ||
    (scope.distributionPoint &&
      !namesOf(scope.distributionPoint).some((name) => ownNames.includes(name)));
  return partial ? 'covers only other certificates or some reasons' : undefined;
}

function namesOf(point: IssuingDistributionPoint['distributionPoint']): string[] {
  return [point ?? []].flat().map((name) => JSON.stringify(name.toJSON()));
}
