import { execFileSync } from 'node:child_process';
import { readdirSync, rmSync } from 'node:fs';
import { beforeAll, beforeEach, expect, test } from 'vitest';
import { approveRequest, reviewRequest } from '../../dist/index.js';
import { MAIN } from '../support/cli.js';
import { federation, PUBLISHER } from '../support/federation.js';
import { atTerminal } from '../support/terminal.js';

let it;
const keygen = (...args) => execFileSync('ssh-keygen', ['-q', ...args], { cwd: it.folder });

/** Writes the allowed-signers file, with each name of a key replaced by that key. */
function allow(lines) {
  const key = (name) => it.read(`${name}.pub`).trim();
  it.write({ officers: lines.join('\n').replace(/\b(?:K\d|CA)\b/g, key) });
}

const officers = () =>
  reviewRequest({ ...it.options, first: true }).review.approvals.map(({ officer }) => officer);

beforeAll(async () => {
  it = await federation({ signer: { approvals: { allowedSigners: 'officers', quorum: 2 } } });
  for (const name of ['K1', 'K2', 'K3', 'CA']) keygen('-t', 'ed25519', '-N', '', '-f', name);
  keygen('-t', 'ed25519', '-N', 'open sesame', '-f', 'K4');
  keygen('-s', 'CA', '-I', 'first', '-n', 'one@example.org', 'K1.pub');
  keygen('-s', 'CA', '-I', 'second', '-n', 'two@example.org', 'K2.pub');
  keygen('-s', 'CA', '-I', 'spare', '-n', 'two@example.org', 'K3.pub');
  await it.build();
});
beforeEach(() => rmSync(it.path('request/approvals'), { recursive: true, force: true }));

const AUTHORITY = '*@example.org cert-authority CA';
const CERTIFIED = ['K1-cert.pub', 'K2-cert.pub'];

// biome-ignore format: a table
test.each([
  ['a shared name does not hide a person', ['duty K1', 'one K1', 'one K2'], 1],
  ['a key that did not sign links names', ['one K1', 'one K3', 'two K3', 'two K2'], 1],
  ['a list of names links them', ['one K1', 'one,two K3', 'two K2'], 1],
  ['a lapsed line still links', ['one K1', 'one valid-before="20000101" K2', 'two K2'], 1],
  ['a quoted name is the same name', ['"one" K3', 'two K3', 'one K1', 'two K2'], 1],
  ['a line for another purpose hides none', ['git namespaces="git" K1', 'one K1', 'two K2'], 2],
  ['a line for another purpose allows nothing', ['one namespaces="git" K1', 'two K2'], 1],
  ['a line that is not yet valid allows nothing', ['one valid-after="20990101" K1', 'two K2'], 1],
  ['a comment neither allows nor links', ['one K1', ' # one K2', '#one K2', 'two K2'], 2],
  ['a name that is excluded links nobody', ['one,!three K1', 'two,!three K2'], 2],
  ['quotes may hold spaces', ['"officer one" namespaces="a b,cert-authority,*" K1', '\t"officer two"\tK2'], 2],
  ['one authority certifies two people', [AUTHORITY], 2, CERTIFIED],
  ["an authority's list links nobody", ['one@example.org,two@example.org Cert-Authority CA'], 2, CERTIFIED],
  ['an authority may exclude a name', ['*@example.org,!two@example.org cert-authority CA'], 1, CERTIFIED],
  ['two certificates of one name are one person', [AUTHORITY], 1, ['K2-cert.pub', 'K3-cert.pub']],
  ['a certified key is linked by the file', [AUTHORITY, 'duty K1', 'duty K2'], 1, CERTIFIED],
])('%s, in either order of lines', (_, lines, people, identities = ['K1', 'K2']) => {
  for (const name of identities) approveRequest({ request: it.request, identity: it.path(name) });
  for (const order of [lines, lines.toReversed()]) {
    allow(order);
    expect(officers()).toHaveLength(people);
  }
});

const WITHOUT_ASKPASS = { DISPLAY: ':99', SSH_ASKPASS: '/nonexistent', SSH_AUTH_SOCK: undefined };

function withPassphrase(...args) {
  const command = [process.execPath, MAIN, ...args, '--identity', 'K4'];
  const answers = [['Enter passphrase', 'open sesame\n']];
  return atTerminal(command, answers, { cwd: it.folder, env: WITHOUT_ASKPASS, timeout: 60_000 });
}

test('approve asks for a passphrase at the terminal, though DISPLAY is set', async () => {
  const { status, stdout } = await withPassphrase('approve', 'request');
  expect(status, stdout).toBe(0);
  expect(stdout).not.toMatch(/sesame|Signing file/);
  allow(['four K4']);
  expect(officers()).toEqual(['four']);
});

test('endorse asks for a passphrase at the terminal, though DISPLAY is set', async () => {
  const { status, stdout } = await withPassphrase(
    'endorse',
    'entities',
    '--out',
    'endorsed',
    '--publisher',
    PUBLISHER,
    '--yes',
  );
  expect(status, stdout).toBe(0);
  expect(readdirSync(it.path('endorsed'), { recursive: true }).join()).toMatch(/\.sig\b/);
});
