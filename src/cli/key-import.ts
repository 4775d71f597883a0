import { certificateLines, field } from './cert-lines.js';
import { defineCommand } from './command.js';
import { JOURNAL_OPTION, journalled } from './journalled.js';
import { adviceOnListing } from './key-advice.js';
import { TOKEN_OPTIONS, tokenAccess } from './pin-prompt.js';

export const keyImport = defineCommand({
  usage: 'key import <file>',
  describe: 'Copy a private key from a file into a token, as non-extractable',
  options: {
    file: {
      type: 'string',
      demandOption: true,
      describe: 'The key as PKCS#8 or PKCS#1, encrypted or not, or as PKCS#12',
    },
    key: { type: 'string', demandOption: true, describe: 'The PKCS#11 URI that it is to have' },
    cert: { type: 'string', demandOption: true, describe: "The key's certificate" },
    'passphrase-file': {
      type: 'string',
      describe: 'A file whose first line is the passphrase of an encrypted key',
      defaultDescription: 'FEDSIGN_PASSPHRASE, or else a prompt',
    },
    ...JOURNAL_OPTION,
    ...TOKEN_OPTIONS,
  },
  examples: [
    [
      "key import old.key --key 'pkcs11:token=federation;object=signing' --cert old.pem",
      'Keep the key that members already trust',
    ],
  ],
  async run(args, context) {
    const { importKey } = await import('../signer/keys/import.js');
    const { file, key, cert, passphraseFile } = args;
    const { terminal, clock } = context;
    const token = tokenAccess(context, args);
    const askPassphrase = terminal.interactive
      ? () => terminal.askSecret(`Passphrase for ${file}: `)
      : undefined;
    const imported = await journalled('key-imported', args.signer, clock, () =>
      importKey({ file, key, cert, passphraseFile, askPassphrase, token }),
    );
    return {
      data: imported,
      lines: [
        { text: `Imported the key, and the token signs for ${cert}`, tone: 'good' },
        field('URI', imported.uri),
        ...certificateLines(imported.certificate),
        await adviceOnListing(args.signer, [key, imported.uri], cert),
        { text: `${file} still holds the key, and whoever has a copy can sign.`, tone: 'warn' },
        'The token will not give the key back, so keep one encrypted copy offline as its backup.',
        'After the first release, delete every other copy, including those in backups and in git.',
        'If you cannot account for every copy, roll over to a key from "fedsign key generate".',
      ],
    };
  },
});
