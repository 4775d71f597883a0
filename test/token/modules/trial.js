// Does an operator's work with the module that the environment names, in the folder federation/, and
// writes the result or the error of each step to results.json. It is run by a set-up in this folder.
import { execFileSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { stringify } from 'yaml';
import * as fedsign from '../../../dist/index.js';
import { importKey, testKey } from '../../../dist/index.js';

const [entities, keyFile, certificateFile] = process.argv.slice(2);
const publisher = 'https://federation.example.org';
const uri = (label) => `pkcs11:token=federation;object=${label}`;

function generate(algorithm) {
  const out = `${algorithm}.pem`;
  return fedsign.generateKey({ key: uri(algorithm), subject: 'CN=Signer', algorithm, out });
}

function firstCertificate() {
  const { FEDSIGN_PKCS11_MODULE: module, FEDSIGN_PIN: pin } = process.env;
  const login = ['--module', module, '--token-label', 'federation', '--login', '--pin', pin];
  const key = ['--keypairgen', '--key-type', 'rsa:2048', '--label', 'vendor', '--id', '01'];
  execFileSync('pkcs11-tool', [...login, ...key], { stdio: 'pipe' });
  return fedsign.rewrapCertificate({ key: uri('vendor'), subject: 'CN=First', out: 'first.pem' });
}

/** One aggregate under the vendor's key, and another with MDQ under the re-wrapped certificate. */
function ceremony() {
  const common = { version: 1, publisher };
  const configuration = {
    certificate: 'rewrapped.pem',
    releases: 'aggregates',
    sources: [{ name: 'registry', kind: 'registry', path: entities }],
    aggregates: [{ name: 'all' }, { name: 'vendor', certificate: 'first.pem' }],
    mdq: { aggregate: 'all' },
  };
  const keys = [
    { uri: uri('rsa-2048'), certificate: 'rsa-2048.pem' },
    { uri: uri('vendor'), certificate: 'first.pem' },
  ];
  writeFileSync('fedsign.yaml', stringify({ ...common, ...configuration }));
  writeFileSync('signer.yaml', stringify({ ...common, state: 'ceremony', keys }));
  return fedsign.runPipeline({ configuration: 'fedsign.yaml', signer: 'signer.yaml', first: true });
}

const STEPS = {
  generate: () => generate('rsa-2048'),
  generateEc: () => generate('ec-p256'),
  import: () => importKey({ file: keyFile, cert: certificateFile, key: uri('imported') }),
  firstCertificate,
  rewrap: () =>
    fedsign.rewrapCertificate({ key: uri('rsa-2048'), cert: 'rsa-2048.pem', out: 'rewrapped.pem' }),
  test: () => testKey({ key: uri('rsa-2048') }),
  list: () => fedsign.listKeys({ label: 'federation', login: true }),
  ceremony: () => ceremony().then(() => 'released'),
};

mkdirSync('federation');
process.chdir('federation');
const results = {};
for (const [name, step] of Object.entries(STEPS)) {
  try {
    results[name] = await step();
  } catch ({ code, message }) {
    results[name] = { code, message };
  }
}
writeFileSync('results.json', JSON.stringify(results));
