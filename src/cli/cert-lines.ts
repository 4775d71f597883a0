import type { CertificateDescription } from '../core/trust/certificates.js';
import type { Line } from './terminal.js';

export const NEXT_STEP = 'Next, list the URI and the certificate under keys in signer.yaml.';

export function field(name: string, value: string): Line {
  return { text: `  ${name.padEnd(20)} ${value}`, whole: true };
}

export function certificateLines(certificate: CertificateDescription): Line[] {
  const { subject, issuer } = certificate;
  return [
    field('Subject', subject),
    ...(issuer === subject ? [] : [field('Issuer', issuer)]),
    field('Valid', `${certificate.notBefore} to ${certificate.notAfter}`),
    field('Algorithm', certificate.algorithm),
    field('Key fingerprint', certificate.keyFingerprint),
    field('Certificate SHA-256', certificate.certificateFingerprint),
    field('Certificate SHA-1', certificate.certificateSha1),
  ];
}
