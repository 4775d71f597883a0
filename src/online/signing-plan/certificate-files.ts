import { UsageError } from '../../core/base/errors.js';
import type { Configuration } from '../../core/formats/configuration-types.js';
import { type Certificate, readCertificate } from '../../core/trust/certificates.js';
import { configuredKeys } from './signing-plan.js';

export function certificateFileOf({ key }: Certificate): string {
  return `${key.fingerprint.slice(0, 16)}.pem`;
}

/** The name in trust/ of a re-wrap that is announced and not yet used. */
export function rewrapFileOf(certificate: Certificate): string {
  return certificateFileOf(certificate).replace('.pem', '.rewrap.pem');
}

export function isSameKey(one: Certificate, other: Certificate | undefined): boolean {
  return one.key.fingerprint === other?.key.fingerprint;
}

/** Reads `nextCertificate`, which must wrap a key that the configuration names. */
export function announcedRewrap(configuration: Configuration): Certificate | undefined {
  const { nextCertificate, file } = configuration;
  if (nextCertificate === undefined) return undefined;
  const rewrap = readCertificate(nextCertificate);
  if (configuredKeys(configuration).some((key) => key.fingerprint === rewrap.key.fingerprint))
    return rewrap;
  const advice = 'Make it with fedsign cert rewrap, or announce a new key with rollover';
  throw new UsageError(
    'bad-configuration',
    `${file}: nextCertificate (${nextCertificate}) holds none of the configured signing keys. ${advice}.`,
  );
}
