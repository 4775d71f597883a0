import type { Side } from '../online/init.js';
import { defineCommand } from './command.js';

const WRITTEN = {
  both: 'fedsign.yaml, signer.yaml and entities/',
  online: 'fedsign.yaml, entities/ and keys/',
  signer: 'signer.yaml, endorsers and keys/',
};

export const initCommand = defineCommand({
  usage: 'init <dir>',
  describe: "Start a federation's folder",
  options: {
    dir: { type: 'string', demandOption: true, describe: 'The folder to write into' },
    publisher: { type: 'string', describe: 'The URI that names the federation' },
    side: {
      type: 'string',
      choices: ['online', 'signer'] as const,
      describe: "Write only this machine's files",
    },
  },
  examples: [
    [
      'init federation --publisher https://federation.example.org',
      'Write both configuration files and entities/',
    ],
    [
      'init signer --side signer --publisher https://federation.example.org',
      "Write only the signing machine's files",
    ],
  ],
  async run({ dir, publisher, side }) {
    const { initFederation } = await import('../online/init.js');
    const steps = [
      'Next, in that folder:',
      ...(publisher
        ? []
        : [`  set publisher in ${side ? 'the YAML file' : 'both files'} to your federation's URI`]),
      ...stepsFor(side, publisher ?? 'URI'),
    ];
    return {
      data: initFederation(dir, { publisher, side }),
      lines: [
        { text: `Wrote ${WRITTEN[side ?? 'both']} in ${dir}`, tone: 'good' },
        ...steps.map((text) => ({ text, whole: true })),
      ],
    };
  },
});

function stepsFor(side: Side | undefined, publisher: string): string[] {
  const makeKey = [
    '  export FEDSIGN_PKCS11_MODULE=/path/to/your/pkcs11/module.so',
    "  fedsign key generate --key 'pkcs11:token=federation;object=signing' --subject 'CN=Metadata Signer' --out keys/signing.pem",
  ];
  const addEntities = '  cp /where/they/are/*.xml entities/';
  const endorse = `  fedsign endorse entities --identity ~/.ssh/id_ed25519 --out endorsement --publisher ${publisher}`;
  const build = '  fedsign build --out request';
  const sign = '  fedsign sign request --out response.json --first --all';
  const release = '  fedsign release request response.json';
  if (side === 'signer') {
    return [
      ...makeKey,
      '  copy keys/signing.pem, which is public, to the online machine',
      "  add each registry keeper's SSH public key to endorsers, and each import's key to upstreams in signer.yaml",
      'When the online machine has built its first request, bring that here:',
      sign,
      'To sign later ones with nobody there, set unattended in signer.yaml: see examples/signer/.',
    ];
  }
  if (side === 'online') {
    return [
      '  copy keys/signing.pem here from the signing machine (fedsign init --side signer)',
      addEntities,
      '  list your sources and aggregates in fedsign.yaml',
      "On the registry keeper's own workstation, from which the folder endorsement then comes here:",
      endorse,
      'Then build, have the signing machine sign the request, and release:',
      build,
      release,
      'To release with nobody there, set signer.command in fedsign.yaml: see examples/signer/.',
    ];
  }
  return [
    ...makeKey,
    addEntities,
    '  echo "keeper $(cat ~/.ssh/id_ed25519.pub)" >> endorsers',
    endorse,
    build,
    sign,
    release,
    'In production, signer.yaml, endorsers and the token belong on an offline machine: see docs/tutorial.md.',
  ];
}
