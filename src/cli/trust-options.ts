import type { InferredOptionTypes } from 'yargs';
import { UsageError } from '../core/base/errors.js';
import { counted } from '../core/base/text.js';
import type { TrustSettings } from '../core/formats/configuration-types.js';
import type { VerifiedDocument } from '../core/signature/verify.js';

const LIST = { type: 'string', array: true } as const;

export const TRUST_OPTIONS = {
  trust: { ...LIST, describe: 'Certificates whose public keys are trusted' },
  ca: { ...LIST, describe: 'PKIX, in place of --trust: the certificates of the trusted CAs' },
  subject: { type: 'string', describe: "PKIX: the signer's distinguished name" },
  crl: { ...LIST, describe: 'PKIX: files of revocation lists' },
  allow: { ...LIST, describe: 'Weaknesses to accept: sha1, short-key, no-expiry' },
  'max-validity': {
    type: 'string',
    describe: 'Refuse a validUntil further away than this, such as P30D',
  },
} as const;

type TrustArguments = InferredOptionTypes<typeof TRUST_OPTIONS>;

export function trustSettingsOf(args: TrustArguments): TrustSettings {
  const { trust, ca, subject, crl } = args;
  return {
    trust,
    ca,
    subject,
    crl,
    allow: args.allow as TrustSettings['allow'],
    maxValidity: args['max-validity'],
  };
}

/** A flag that takes a list also takes the command's argument if that comes after it. */
export function requireArgument(
  value: string | undefined,
  command: string,
  argument: string,
): string {
  if (value !== undefined) return value;
  const advice = `Put it first, since --trust, --ca, --crl and --allow take every word after them: fedsign ${command} ${argument} --trust CERT`;
  throw new UsageError('usage', `${command} was given no ${argument}. ${advice}.`);
}

export function describeDocument(document: VerifiedDocument): string {
  const { entities, expiredEntities, validUntil } = document;
  const expired = expiredEntities > 0 ? ` (${expiredEntities.toLocaleString('en')} expired)` : '';
  return `${counted(entities, 'entity')}${expired}, ${validUntil ? `valid until ${validUntil}` : 'no expiry'}`;
}
