import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { unlessMissing } from '../../core/base/files.js';
import { systemClock } from '../../core/base/time.js';
import { compromisedKeysOf } from '../../core/formats/compromised-keys.js';
import type { Configuration } from '../../core/formats/configuration-types.js';
import { mdqTreesOf, type Release, TRUST_FOLDER } from '../../core/formats/release.js';
import { type Certificate, readCertificate, toPem } from '../../core/trust/certificates.js';
import { certificatePathsOf } from '../configuration/configuration.js';
import {
  announcedRewrap,
  certificateFileOf,
  planSigning,
  rewrapFileOf,
  type SigningPlan,
} from './signing-plan.js';

export function isWebAddress(text: string): boolean {
  return /^https?:\/\//i.test(text);
}

/**
 * What would break some members' software in a release under this configuration, after the release `previous`. It
 * throws if `nextCertificate` cannot be announced, so that this shows before the ceremony.
 */
export function consumerWarnings(
  configuration: Configuration,
  previous: Release | undefined,
  plan = planSigning(configuration, compromisedKeysOf(configuration), systemClock()),
): string[] {
  announcedRewrap(configuration);
  const warnings = [
    ...addressWarnings(configuration),
    ...certificatePathsOf(configuration).flatMap(ellipticCurveWarnings),
    ...(previous ? unannouncedCertificates(configuration, previous, plan) : []),
  ];
  return [...new Set(warnings)];
}

function addressWarnings({ url, file }: Configuration): string[] {
  if (isWebAddress(url)) return [];
  return [
    `The publisher is not a web address, so the configuration in trust/ cannot tell members where to fetch. Set url in ${file}.`,
  ];
}

export function ellipticCurveWarnings(path: string): string[] {
  if (readCertificate(path).key.rsa) return [];
  return [
    `The signing key in ${path} is an EC key. Given its signature, SimpleSAMLphp's metarefresh deletes the metadata that it has, and mod_auth_mellon (lasso) refuses it. Use an RSA key unless no member runs either.`,
  ];
}

/** Only what the last release published has consumers to break. */
function unannouncedCertificates(
  configuration: Configuration,
  previous: Release,
  plan: SigningPlan,
): string[] {
  const { manifest } = previous;
  const signings = [
    ...configuration.aggregates
      .filter(({ name }) => manifest.aggregates.some((one) => one.name === name))
      .map(({ name }) => plan.forAggregate(name)),
    ...configuration.mdqTrees
      .filter(({ path }) => mdqTreesOf(manifest).some((one) => one.path === path))
      .map(({ path }) => plan.forMdq(path)),
    ...(manifest.parallel && plan.parallel ? [plan.parallel] : []),
  ];
  return signings.flatMap(({ certificate }) => changeWarnings(certificate, previous));
}

function changeWarnings(certificate: Certificate, { folder }: Release): string[] {
  const [inUse, announced] = [certificateFileOf(certificate), rewrapFileOf(certificate)].map(
    (file) => unlessMissing(() => readFileSync(join(folder, TRUST_FOLDER, file), 'utf8')),
  );
  if ([inUse, announced].includes(toPem(certificate.der))) return [];
  const key = certificate.key.fingerprint.slice(0, 16);
  return [
    inUse === undefined
      ? `The signing key ${key} was not announced in the last release. Every member, mod_auth_mellon included, will refuse what it signs until they trust it. Unless the old key is compromised, announce it first with rollover.`
      : `The certificate of the signing key ${key} differs from the last release's, and was not announced there. mod_auth_mellon (lasso) will refuse the metadata until it has the new one. To give members time, release with it as nextCertificate first.`,
  ];
}
