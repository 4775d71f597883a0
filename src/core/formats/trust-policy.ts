import { UsageError } from '../base/errors.js';
import { type Clock, parseDuration } from '../base/time.js';
import { ALLOWANCES } from '../signature/signer-check.js';
import type { VerifyPolicy } from '../signature/verify.js';
import { pinnedCertificates, type Trust } from '../trust/trust.js';
import type { TrustSettings } from './configuration-types.js';

/**
 * Checks the settings and reads the files that they name.
 *
 * @example
 * const policy = await policyFrom({ trust: ['federation.pem'], maxValidity: 'P30D' }, systemClock);
 */
export async function policyFrom(settings: TrustSettings, clock: Clock): Promise<VerifyPolicy> {
  const { allow = [], maxValidity } = settings;
  const unknown = allow.find((allowance) => !ALLOWANCES.includes(allowance));
  if (unknown !== undefined) {
    throw new UsageError(
      'usage',
      `--allow does not know ${unknown}. Choose from ${ALLOWANCES.join(', ')}.`,
    );
  }
  if (maxValidity !== undefined) durationSetting('--max-validity', maxValidity);
  return { trust: await trustFrom(settings), allow, maxValidity, clock };
}

/** The length in milliseconds of a duration that an operator typed. */
export function durationSetting(flag: string, text: string, least = 1): number {
  const length = parseDuration(text);
  if (length !== undefined && length >= least) return length;
  const advice = 'Give days, hours, minutes or seconds, as in P14D, PT6H or PT30S';
  throw new UsageError('usage', `${flag} ${text} is not a length of time. ${advice}.`);
}

async function trustFrom({
  trust = [],
  ca = [],
  subject,
  crl = [],
  allow = [],
}: TrustSettings): Promise<Trust> {
  if (trust.length > 0) {
    if (ca.length === 0 && subject === undefined && crl.length === 0)
      return pinnedCertificates(trust);
    throw new UsageError(
      'usage',
      '--trust pins keys, and --ca, --subject and --crl are PKIX. Give one kind only.',
    );
  }
  if (ca.length === 0) {
    throw new UsageError(
      'usage',
      "Nothing is trusted. Give the publisher's --trust CERT, or --ca CERT --subject DN.",
    );
  }
  if (!subject) {
    throw new UsageError(
      'usage',
      "--ca alone would trust every customer of that CA. Add the signer's --subject DN.",
    );
  }
  const { pkixTrust } = await import('../trust/pkix.js');
  return pkixTrust({
    ca,
    subject,
    crl,
    allowSha1: allow.includes('sha1'),
    allowShortKey: allow.includes('short-key'),
  });
}
