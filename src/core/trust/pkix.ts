import { Refusal, UsageError } from '../base/errors.js';
import { readCertificates } from './certificates.js';
import type { PublicKey } from './keys.js';
import {
  mayBeUsedFor,
  type PkixCertificate,
  parsePkixCertificate,
  USAGE,
} from './pkix-certificate.js';
import { readCrls, revocationIn } from './pkix-crl.js';
import { isSameName, parseName } from './pkix-name.js';
import { candidatePaths, faultIn, type Path, type Tolerance } from './pkix-path.js';
import type { Trust } from './trust.js';

export interface PkixSettings extends Tolerance {
  /** Files of trust anchors. */
  readonly ca: readonly string[];
  /** The signer's distinguished name. */
  readonly subject: string;
  /** Files of revocation lists. Nothing is ever fetched from an address in a certificate. */
  readonly crl?: readonly string[];
}

const MOST_PRESENTED = 10;

/**
 * Trusts the key of a certificate in the signature that has this subject and a valid path to one of these CAs.
 *
 * @example
 * const trust = pkixTrust({ ca: ['root.pem'], subject: 'O = Example, CN = Metadata Signer', crl: ['ca.crl'] });
 */
export function pkixTrust(settings: PkixSettings): Trust {
  const wanted = parseName(settings.subject);
  if (!wanted) {
    const advice = 'Paste what "openssl x509 -noout -subject" prints';
    throw new UsageError(
      'usage',
      `--subject ${settings.subject} is not a distinguished name. ${advice}.`,
    );
  }
  const anchors = settings.ca.flatMap(readAnchors);
  const crls = (settings.crl ?? []).flatMap(readCrls);

  async function refusalOf(
    signer: PkixCertificate,
    presented: Path,
    now: Date,
  ): Promise<Refusal | undefined> {
    let first: Refusal | undefined;
    for (const path of candidatePaths(signer, presented, anchors)) {
      const fault = faultIn(path, now, settings);
      const refusal = fault
        ? noPath(fault)
        : (usageRefusal(signer) ?? (await revocationIn(path, crls, now)));
      if (!refusal) return undefined;
      first ??= refusal;
    }
    return (
      first ?? noPath(`no chain of CAs leads from "${signer.label}" to ${settings.ca.join(' or ')}`)
    );
  }

  return {
    async keysFor(encoded, now) {
      const presented = parsePresented(encoded);
      const signers = presented.filter(({ openssl }) =>
        isSameName(wanted, parseName(openssl.subject ?? '')),
      );
      const keys: PublicKey[] = [];
      let first: Refusal | undefined;
      for (const signer of signers) {
        const refusal = await refusalOf(signer, presented, now);
        if (!refusal) keys.push(signer.key);
        first ??= refusal;
      }
      if (keys.length === 0) throw first ?? wrongSubject(settings.subject, presented);
      return keys;
    },
  };
}

function readAnchors(file: string): PkixCertificate[] {
  return readCertificates(file).map(({ der }) => {
    const anchor = parsePkixCertificate(der);
    if (anchor) return anchor;
    throw new UsageError(
      'bad-certificate',
      `${file} cannot be read as a CA's certificate. Fetch it again.`,
    );
  });
}

function parsePresented(encoded: readonly Buffer[]): PkixCertificate[] {
  if (encoded.length > MOST_PRESENTED)
    throw noPath(`the signature holds more than ${MOST_PRESENTED} certificates`);
  const presented = encoded.flatMap((der) => parsePkixCertificate(der) ?? []);
  if (presented.length === 0) throw noPath('the signature holds no readable certificate');
  return presented;
}

function usageRefusal(signer: PkixCertificate): Refusal | undefined {
  if (mayBeUsedFor(signer, USAGE.digitalSignature | USAGE.nonRepudiation)) return undefined;
  const problem = `The key usage of the certificate "${signer.label}" does not allow it to sign documents`;
  return new Refusal('pkix-key-usage', `${problem}. Tell the document's publisher.`);
}

function noPath(fault: string): Refusal {
  const advice = "Check --ca and this machine's clock, or tell the document's publisher";
  return new Refusal(
    'pkix-no-path',
    `The signer has no valid path to a trusted CA: ${fault}. ${advice}.`,
  );
}

function wrongSubject(subject: string, presented: Path): Refusal {
  if (presented.length === 0)
    return new Refusal(
      'pkix-subject',
      "The signature has no certificate, so no authority can vouch for its key. Get the publisher's certificate, and trust that file instead.",
    );
  const advice =
    "Confirm the signer's name with the document's publisher before you change --subject";
  return new Refusal(
    'pkix-subject',
    `No certificate in the signature has the subject "${subject}". ${advice}.`,
    {
      details: presented.map(({ label }) => `the document names: ${label}`),
    },
  );
}
