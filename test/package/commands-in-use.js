// Uses the commands as a script would, and notes each one's exit code and the members of its JSON.
import { execFileSync } from 'node:child_process';
import { appendFileSync, cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { serveRelease } from '../../dist/index.js';
import { anyKey, idp, sp } from '../support/entities.js';
import { fedsignInProcess } from '../support/in-process.js';
import { softwareKey } from '../support/keys.js';

/** Each member of a value, at any depth, with its type: `aggregates[].name: string`. */
export function membersOf(value, path = '') {
  if (value === null || typeof value !== 'object') {
    return [`${path}: ${value === null ? 'null' : typeof value}`];
  }
  const inner = Array.isArray(value)
    ? value.flatMap((item) => membersOf(item, `${path}[]`))
    : Object.entries(value).flatMap(([name, member]) =>
        membersOf(member, path ? `${path}.${name}` : name),
      );
  const isEmptyList = Array.isArray(value) && value.length === 0;
  return isEmptyList ? [`${path}[]`] : [...new Set(inner)].sort();
}

/** The working folder is empty, and the environment leads to an empty token. */
export async function useCommands() {
  const outcomes = {};
  const use = async (name, line) => {
    const { status: exitCode, stdout } = await fedsignInProcess([...line.split(' '), '--json']);
    const json = JSON.parse(stdout);
    outcomes[name] = { exitCode, code: json.error?.code, members: membersOf(json) };
  };
  const key = '--key pkcs11:token=federation;object=signing';
  const [sign, release] = ['sign request --out response.json', 'release request response.json'];

  await use('init', 'init .');
  await use('init again', 'init .');
  appendFileSync('fedsign.yaml', 'mdq: { aggregate: all }\ndiscovery: true\n');
  const generate = `key generate ${key} --subject CN=signer --algorithm ec-p256`;
  await use('key generate', `${generate} --out keys/signing.pem --signer signer.yaml`);
  await use('key generate again', `${generate} --out keys/other.pem`);
  await use('key list', 'key list --login');
  await use('cert rewrap', `cert rewrap ${key} --cert keys/signing.pem --out keys/new.pem`);
  await use('cert rewrap --csr', `cert rewrap ${key} --cert keys/signing.pem --out new.csr --csr`);
  await use('cert show', 'cert show keys/signing.pem keys/new.pem');
  await use('status without a release', 'status');
  await use('build without entities', 'build --out request');

  writeFileSync('entities/idp.xml', idp('north'));
  writeFileSync('entities/sp.xml', sp('library', { location: 'not a URL' }));
  await use('check with errors', 'check entities');
  await use('build with errors', 'build --out request');
  writeFileSync('entities/sp.xml', sp('library'));
  await use('check', 'check entities --profile default');
  await use('first build', 'build --out request');
  await use('review without --first', 'review request');
  await use('first sign', `${sign} --yes --first`);
  await use('first release', release);
  cpSync('aggregates/current/all.xml', 'first.xml');

  writeFileSync('entities/idp.xml', idp('north', { keys: [anyKey(), softwareKey()] }));
  writeFileSync('entities/new.xml', sp('new'));
  rmSync('entities/sp.xml');
  await use('build', 'build --out request');
  await use('release with the wrong response', release);
  execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', 'officer']);
  writeFileSync('officers', `officer ${readFileSync('officer.pub')}`);
  const signer = readFileSync('signer.yaml', 'utf8');
  appendFileSync('signer.yaml', 'approvals: { allowedSigners: officers, quorum: 1 }\n');
  await use('approve', 'approve request --identity officer');
  await use('review', 'review request');
  await use('sign', `${sign} --yes --accept mass-removal --reason Checked`);
  await use('release', `${release} --receipt receipt`);
  writeFileSync('signer.yaml', signer);
  await use('diff', 'diff first.xml aggregates/current/all.xml');
  await use('migrations', 'migrations');
  await use('status', 'status');
  await use('status near expiry', 'status --warn-before P20D');
  await use('verify', 'verify first.xml --trust keys/signing.pem');
  await use('verify with another key', `verify first.xml --trust ${anyKey().certificateFile}`);
  await use('verify without a file', 'verify absent.xml --trust keys/signing.pem');

  const server = await serveRelease({ releases: 'aggregates', port: 0 });
  const refresh = (name) =>
    `refresh ${server.url}${name} --out copy.xml --trust keys/signing.pem --retries 0`;
  await use('refresh', refresh('all.xml')).finally(() => server.close());
  await use('refresh without a server', refresh('all.xml'));

  writeFileSync('entities/idp.xml', idp('north', { keys: [softwareKey()] }));
  await use('run at a gate', 'run');
  await use('run', 'run --accept abrupt-key-change --reason Checked');
  await use('compromise', `compromise ${anyKey().certificateFile} --reason Stolen`);
  await use('prune', 'prune --keep 2');
  await use('journal verify', 'journal verify --release aggregates/current');
  rmSync('ceremony', { recursive: true });
  await use('journal restore', 'journal restore aggregates/current');
  await use('an unknown flag', 'build --nonsense');
  return outcomes;
}
