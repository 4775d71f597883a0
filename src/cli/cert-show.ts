import type { CertificateComparison } from '../signer/keys/show.js';
import { certificateLines } from './cert-lines.js';
import { defineCommand } from './command.js';
import type { Line } from './terminal.js';

export const certShow = defineCommand({
  usage: 'cert show <certs..>',
  describe: 'Show key and certificate fingerprints, and whether the files wrap the same key',
  options: {
    certs: {
      type: 'string',
      array: true,
      demandOption: true,
      describe: 'Certificates as PEM, DER or base64',
    },
  },
  examples: [['cert show keys/2026.pem keys/renewed.pem', 'Check that a re-wrap kept the key']],
  async run({ certs }) {
    const { showCertificates } = await import('../signer/keys/show.js');
    const shown = showCertificates(certs);
    const each = shown.certificates.flatMap((one): Line[] => [
      { text: one.file, tone: 'bold' },
      ...certificateLines(one),
    ]);
    return { data: shown, lines: [...each, ...verdict(shown)] };
  },
});

function verdict({ certificates, sameKey, keys }: CertificateComparison): Line[] {
  if (certificates.length < 2) return [];
  if (sameKey)
    return [{ text: `These ${certificates.length} certificates wrap the same key.`, tone: 'good' }];
  return [
    {
      text: `These ${certificates.length} certificates wrap ${keys.length} different keys:`,
      tone: 'warn',
    },
    ...keys.map(({ keyFingerprint, files }) => `  ${keyFingerprint}  ${files.join(', ')}`),
  ];
}
