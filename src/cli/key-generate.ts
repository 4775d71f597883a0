import { DEFAULT_KEY_ALGORITHM, KEY_ALGORITHMS } from '../signer/token/algorithms.js';
import { certificateLines, field } from './cert-lines.js';
import { defineCommand } from './command.js';
import { JOURNAL_OPTION, journalled } from './journalled.js';
import { adviceOnListing } from './key-advice.js';
import { TOKEN_OPTIONS, tokenAccess } from './pin-prompt.js';

export const keyGenerate = defineCommand({
  usage: 'key generate',
  describe: 'Make a non-extractable key in a token, and its first certificate',
  options: {
    key: { type: 'string', demandOption: true, describe: 'The PKCS#11 URI of the new key' },
    subject: { type: 'string', demandOption: true, describe: "The certificate's subject" },
    out: { type: 'string', demandOption: true, describe: 'Where to write the certificate' },
    algorithm: {
      choices: KEY_ALGORITHMS,
      default: DEFAULT_KEY_ALGORITHM,
      describe: 'The type and size of the key',
    },
    days: {
      type: 'number',
      describe: 'How long the certificate lasts',
      defaultDescription: '20 years',
    },
    ...JOURNAL_OPTION,
    ...TOKEN_OPTIONS,
  },
  examples: [
    [
      "key generate --key pkcs11:object=signing --subject 'CN=Signer' --out keys/signing.pem",
      'Make an RSA-3072 key',
    ],
  ],
  async run(args, context) {
    const { generateKey } = await import('../signer/keys/generate.js');
    const { key, subject, out, algorithm, days } = args;
    const token = tokenAccess(context, args);
    const made = await journalled('key-generated', args.signer, context.clock, () =>
      generateKey({ key, subject, out, algorithm, days, token, clock: context.clock }),
    );
    return {
      data: made,
      lines: [
        { text: `Generated a key, and wrote its certificate to ${out}`, tone: 'good' },
        field('URI', made.uri),
        ...certificateLines(made.certificate),
        await adviceOnListing(args.signer, [key, made.uri], out),
      ],
    };
  },
});
