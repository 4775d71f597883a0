import type { Certified } from '../signer/keys/rewrap.js';
import { certificateLines, field, NEXT_STEP } from './cert-lines.js';
import { defineCommand } from './command.js';
import { JOURNAL_OPTION, journalled } from './journalled.js';
import { TOKEN_OPTIONS, tokenAccess } from './pin-prompt.js';
import type { Line } from './terminal.js';

export const certRewrap = defineCommand({
  usage: 'cert rewrap',
  describe: 'Make a new certificate for a key in a token, or its first',
  options: {
    key: { type: 'string', demandOption: true, describe: 'The PKCS#11 URI of the key' },
    cert: { type: 'string', describe: 'The old certificate, if the key has one' },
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
    subject: {
      type: 'string',
      describe: 'The subject',
      defaultDescription: "the old certificate's",
    },
    csr: { type: 'boolean', describe: 'Write a request for a CA in place of a certificate' },
    ...JOURNAL_OPTION,
    ...TOKEN_OPTIONS,
  },
  examples: [
    [
      'cert rewrap --key pkcs11:object=signing --cert keys/signing.pem --out keys/renewed.pem',
      'The same key and subject, for 20 more years',
    ],
    [
      "cert rewrap --key pkcs11:object=signing --subject 'CN=Signer' --out keys/signing.pem",
      "The first certificate of a key that a vendor's tool made",
    ],
  ],
  async run(args, context) {
    const { rewrapCertificate } = await import('../signer/keys/rewrap.js');
    const { key, cert, out, days, subject, csr } = args;
    const token = tokenAccess(context, args);
    const result = await journalled('certificate-rewrapped', args.signer, context.clock, () =>
      rewrapCertificate({ key, cert, out, days, subject, csr, token, clock: context.clock }),
    );
    return { data: result, lines: rewrapLines(result) };
  },
});

function firstLines({ out, keyFingerprint, certificate }: Certified): Line[] {
  if (certificate) {
    return [
      { text: `Wrote a certificate for the key to ${out}`, tone: 'good' },
      ...certificateLines(certificate),
      NEXT_STEP,
    ];
  }
  return [
    { text: `Wrote a certificate request to ${out}`, tone: 'good' },
    field('Key fingerprint', keyFingerprint),
    'Send it to your CA, and check what comes back with "fedsign key test --key URI --cert CERT".',
  ];
}

function rewrapLines(result: Certified): Line[] {
  const { out, keyFingerprint, old, certificate } = result;
  if (!old) return firstLines(result);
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
    'Name it as nextCertificate in fedsign.yaml, which announces it to members.',
    'Once they have it, name it as the certificate. signer.yaml needs no change.',
  ];
}
