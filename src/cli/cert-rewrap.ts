import type { Rewrapped } from '../token/rewrap.js';
import { field } from './cert-lines.js';
import { defineCommand } from './command.js';
import { JOURNAL_OPTION, journalled } from './journalled.js';
import type { Line } from './terminal.js';
import { TOKEN_OPTIONS, tokenAccess } from './token-access.js';

export const certRewrap = defineCommand({
  usage: 'cert rewrap',
  describe: 'Make a new certificate for the same public key',
  options: {
    key: { type: 'string', demandOption: true, describe: 'The PKCS#11 URI of the key' },
    cert: { type: 'string', demandOption: true, describe: 'The old certificate' },
    out: {
      type: 'string',
      demandOption: true,
      describe: 'Where to write the new certificate or the request',
    },
    days: {
      type: 'number',
      describe: 'How long the new certificate lasts',
      defaultDescription: '20 years',
    },
    subject: { type: 'string', describe: 'The new subject', defaultDescription: 'the old one' },
    csr: { type: 'boolean', describe: 'Write a request for a CA in place of a certificate' },
    ...JOURNAL_OPTION,
    ...TOKEN_OPTIONS,
  },
  examples: [
    [
      "cert rewrap --key 'pkcs11:token=federation;object=signing-2026' --cert keys/2026.pem --out keys/renewed.pem",
      'The same key and subject, for 20 more years',
    ],
  ],
  async run(args, context) {
    const { rewrapCertificate } = await import('../token/rewrap.js');
    const { key, cert, out, days, subject, csr } = args;
    const access = tokenAccess(context, args);
    const result = await journalled('certificate-rewrapped', args.signer, context.clock, () =>
      rewrapCertificate({ key, cert, out, days, subject, csr, access, clock: context.clock }),
    );
    return { data: result, lines: rewrapLines(result) };
  },
});

function rewrapLines({ out, keyFingerprint, old, certificate }: Rewrapped): Line[] {
  const kept = [
    field('Key (unchanged)', keyFingerprint),
    field('Old certificate', old.certificateFingerprint),
  ];
  if (!certificate) {
    const next =
      'Send it to your CA, and compare what comes back with "fedsign cert show OLD NEW".';
    return [
      { text: `Wrote a certificate request to ${out}. SHA-256 fingerprints:`, tone: 'good' },
      ...kept,
      next,
    ];
  }
  return [
    {
      text: `Wrote a new certificate for the same key to ${out}. SHA-256 fingerprints:`,
      tone: 'good',
    },
    ...kept,
    field('New certificate', certificate.certificateFingerprint),
    'The new certificate:',
    field('Subject', certificate.subject),
    field('Valid', `${certificate.notBefore} to ${certificate.notAfter}`),
    field('SHA-1', certificate.certificateSha1),
    'Name it as the certificate in fedsign.yaml. signer.yaml needs no change.',
  ];
}
