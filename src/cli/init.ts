import { defineCommand } from './command.js';

export const initCommand = defineCommand({
  usage: 'init <dir>',
  describe: "Start a federation's folder",
  options: {
    dir: { type: 'string', demandOption: true, describe: 'The folder to write into' },
    publisher: { type: 'string', describe: 'The URI that names the federation' },
  },
  examples: [
    [
      'init federation --publisher https://federation.example.org',
      'Write both configuration files and entities/',
    ],
  ],
  async run({ dir, publisher }) {
    const { initFederation } = await import('../online/init.js');
    const steps = [
      'Next, in that folder:',
      ...(publisher ? [] : ["  set publisher in both files to your federation's URI"]),
      '  export FEDSIGN_PKCS11_MODULE=/path/to/your/pkcs11/module.so',
      "  fedsign key generate --key 'pkcs11:token=federation;object=signing' --subject 'CN=Metadata Signer' --out keys/signing.pem",
      '  cp /where/they/are/*.xml entities/',
      '  echo "keeper $(cat ~/.ssh/id_ed25519.pub)" >> endorsers',
      `  fedsign endorse entities --identity ~/.ssh/id_ed25519 --out endorsement --publisher ${publisher ?? 'URI'}`,
      '  fedsign build --out request',
      '  fedsign sign request --out response.json --first --all',
      '  fedsign release request response.json',
      'In production, signer.yaml, endorsers and the token belong on an offline machine: see docs/tutorial.md.',
    ];
    return {
      data: initFederation(dir, { publisher }),
      lines: [
        { text: `Wrote fedsign.yaml, signer.yaml and entities/ in ${dir}`, tone: 'good' },
        ...steps.map((text) => ({ text, whole: true })),
      ],
    };
  },
});
