import { counted } from '../core/base/text.js';
import type { VerifiedDocument } from '../core/signature/verify.js';
import { defineCommand } from './command.js';
import type { Line } from './terminal.js';
import {
  describeDocument,
  requireArgument,
  TRUST_OPTIONS,
  trustSettingsOf,
} from './trust-options.js';

export const verifyCommand = defineCommand({
  usage: 'verify [file]',
  describe: 'Check signed metadata as a relying party should',
  options: {
    file: { type: 'string', describe: 'Signed metadata, plain or gzipped (required)' },
    ...TRUST_OPTIONS,
  },
  examples: [
    ['verify all.xml --trust 2026.pem 2027.pem', 'Accept either of two pinned keys'],
    ['verify feed.xml --ca root.pem --subject "O=Example, CN=Signer"', 'Trust by PKIX'],
  ],
  async run(args, { clock }) {
    const file = requireArgument(args.file, 'verify', 'FILE');
    const { verifyFile } = await import('../online/feeds/verify-file.js');
    const document = await verifyFile(file, { ...trustSettingsOf(args), clock });
    return {
      data: { file, ...document },
      lines: [
        { text: `${file} is verified: ${describeDocument(document)}`, tone: 'good' },
        ...(document.name ? [`  name: ${document.name}`] : []),
        `  key:  ${document.keyFingerprint}`,
        ...expiryWarning(document),
      ],
    };
  },
});

function expiryWarning({ entities, expiredEntities }: VerifiedDocument): Line[] {
  if (expiredEntities === 0) return [];
  const which = expiredEntities === entities ? 'every entity' : counted(expiredEntities, 'entity');
  const text = `Consumers will ignore ${which}, whose own or whose group's validUntil has passed. Tell the publisher.`;
  return [{ text, tone: 'warn' }];
}
