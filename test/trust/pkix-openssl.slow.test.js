import { spawnSync } from 'node:child_process';
import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { pkixTrust } from '../../dist/core/trust/pkix.js';
import { scratch } from '../support/scratch.js';
import { CA, crlOf, issue, openssl, SIGNER } from './authority.js';

const NAME = '/O=Example/CN=Signer';
const root = issue('/CN=Root', undefined, CA);

async function ours(path, settings) {
  const subject = new X509Certificate(path[0].der).subject;
  const trust = pkixTrust({ ca: [path.at(-1).certificateFile], subject, ...settings });
  const presented = path.map(({ der }) => der);
  return trust.keysFor(presented, new Date(Date.now() + 60_000)).then(
    (keys) => (keys.some(({ spki }) => path[0].der.includes(spki)) ? 'trusted' : 'pkix-no-path'),
    ({ code, message }) => code ?? message,
  );
}

/** Holds fedsign and `openssl verify` to one verdict on a path, which runs from the signer to the anchor. */
async function expectVerdict(path, trusted) {
  const files = path.map(({ certificateFile }) => certificateFile);
  const between = files.slice(1, -1).flatMap((file) => ['-untrusted', file]);
  const flags = ['-partial_chain', '-policy', 'anyPolicy', '-trusted', files.at(-1), ...between];
  const { status } = spawnSync('openssl', ['verify', ...flags, files[0]]);
  expect([status === 0, await ours(path)]).toEqual([trusted, trusted ? 'trusted' : 'pkix-no-path']);
}

describe('name constraints', () => {
  const DIRECTORIES = ['[ours]', 'O=Example', '[theirs]', 'O=Other'];
  test.each([
    ['permitted;DNS:example.org', 'DNS:example.org,DNS:a.EXAMPLE.org', true],
    ['permitted;DNS:example.org', 'DNS:a.example.org,DNS:a.example.net', false],
    ['permitted;DNS:example.org', 'DNS:badexample.org', false],
    ['permitted;DNS:example.org', 'email:a@example.net', true],
    ['permitted;DNS:.example.org', 'DNS:example.org', false],
    ['permitted;DNS:example.org,permitted;DNS:example.net', 'DNS:example.net', true],
    ['excluded;DNS:example.net', 'DNS:a.example.org,DNS:a.example.net', false],
    ['excluded;DNS:example.net', 'DNS:a.example.org', true],
    ['permitted;DNS:example.org', '/CN=a.example.net', false],
    ['permitted;DNS:example.org', '/CN=Metadata Signer', true],
    ['permitted;email:example.org', 'email:a@example.org', true],
    ['permitted;email:example.org', 'email:a@example.org,email:a@sub.example.org', false],
    ['permitted;email:a@example.org', 'email:b@example.org', false],
    ['permitted;email:.example.org', '/CN=Signer/emailAddress=a@example.net', false],
    ['permitted;URI:.example.org', 'URI:https://a.example.org:8443/x', true],
    ['permitted;URI:.example.org', 'URI:https://a.example.org/,URI:https://example.net/', false],
    ['excluded;URI:.example.org', 'URI:urn:example:x', false],
    ['permitted;IP:192.0.2.0/255.255.255.0', 'IP:192.0.2.7', true],
    ['permitted;IP:192.0.2.0/255.255.255.0', 'IP:192.0.2.7,IP:2001:db8::1', false],
    ['excluded;IP:192.0.2.0/255.255.255.0', 'IP:198.51.100.7', true],
    ['permitted;dirName:ours', 'dirName:ours', true],
    ['permitted;dirName:ours', 'dirName:theirs', false],
    ['excluded;RID:1.2.3', 'RID:1.2.3', false],
  ])('%s on %s gives %s, in an intermediate and in the anchor', async (limit, names, trusted) => {
    const limited = issue('/CN=Sub', root, [
      ...CA,
      `nameConstraints=critical,${limit}`,
      ...DIRECTORIES,
    ]);
    const signer = names.startsWith('/')
      ? issue(names, limited)
      : issue(NAME, limited, [...SIGNER, `subjectAltName=${names}`, ...DIRECTORIES]);
    await expectVerdict([signer, limited, root], trusted);
    await expectVerdict([signer, limited], trusted);
  });
});

describe('policies', () => {
  const policies = (list) => `certificatePolicies=${list}`;
  const required = (skipped) => `policyConstraints=requireExplicitPolicy:${skipped}`;
  const MAPS = [policies('1.2.3'), 'policyMappings=1.2.3:1.2.4'];
  const ANY = policies('2.5.29.32.0');
  test.each([
    [[policies('1.2.3')], [], [policies('1.2.4')], true],
    [[required(0), policies('1.2.3')], [ANY], [policies('1.2.3')], true],
    [[required(0), policies('1.2.3')], [ANY], [policies('1.2.4')], false],
    [[required(0), ANY, 'inhibitAnyPolicy=0'], [ANY], [policies('1.2.3')], false],
    [[required(0), ANY, 'inhibitAnyPolicy=1'], [ANY], [policies('1.2.3')], true],
    [[required(0), ANY], MAPS, [policies('1.2.4')], true],
    [[required(0), ANY], MAPS, [policies('1.2.3')], false],
    [[`${required(0)},inhibitPolicyMapping:0`, ANY], MAPS, [policies('1.2.4')], false],
    [[required(2)], [], [], false],
    [[required(3)], [], [], true],
  ])('%j above %j above %j gives %s', async (first, second, own, trusted) => {
    const upper = issue('/CN=Upper', root, [...CA, ...first]);
    const lower = issue('/CN=Lower', upper, [...CA, ...second]);
    await expectVerdict([issue(NAME, lower, [...SIGNER, ...own]), lower, upper, root], trusted);
  });
});

test.each(['ed25519', 'ed448'])(
  'a CA with an %s key is trusted, and so is its CRL',
  async (newKey) => {
    const anchor = issue('/CN=Edwards', undefined, CA, { newKey });
    const path = [issue(NAME, anchor), anchor];
    await expectVerdict(path, true);
    const impostor = issue('/CN=Edwards', undefined, CA, { newKey });
    const lists = [crlOf(anchor), crlOf(anchor, [path[0]]), crlOf(impostor)];
    expect(await Promise.all(lists.map((list) => ours(path, { crl: [list] })))).toEqual([
      'trusted',
      'pkix-revoked',
      'pkix-crl',
    ]);
  },
);

function version1(subject, issuer) {
  const folder = scratch();
  const { keyFile } = issue(subject);
  const certificateFile = join(folder, 'old.pem');
  const by = issuer ? ['-CA', issuer.certificateFile, '-CAkey', issuer.keyFile] : ['-key', keyFile];
  openssl(['req', '-new', '-key', keyFile, '-subj', subject, '-out', 'old.csr'], folder);
  openssl(['x509', '-req', '-in', 'old.csr', ...by, '-out', certificateFile], folder);
  expect(openssl(['x509', '-in', certificateFile, '-noout', '-text'])).toContain('Version: 1');
  return { keyFile, certificateFile, der: new X509Certificate(readFileSync(certificateFile)).raw };
}

test('a root needs no basic constraints if it is of version 1 or may sign certificates, and an intermediate does', async () => {
  const under = (...issuers) => [issue(NAME, issuers[0]), ...issuers];
  await expectVerdict(under(version1('/CN=Old')), true);
  await expectVerdict(under(version1('/CN=Old', root), root), false);
  await expectVerdict(under(issue('/CN=Bare', undefined, [CA[1]])), true);
  await expectVerdict(under(issue('/CN=Bare', root, [CA[1]]), root), false);
  await expectVerdict(under(issue('/CN=Bare', undefined, ['subjectKeyIdentifier=hash'])), false);
});

test('the signer itself may be the anchor, which vouches for no other and escapes no CRL', async () => {
  const [alone, issued] = [issue(NAME), issue(NAME, root)];
  await expectVerdict([alone], true);
  await expectVerdict([issued], true);
  await expectVerdict([issue(NAME, alone), alone], false);
  await expectVerdict([issue(NAME), alone], false);
  const crl = [crlOf(root, [issued])];
  const ca = [issued.certificateFile, root.certificateFile];
  expect([await ours([issued], { crl }), await ours([issued], { crl, ca })]).toEqual([
    'pkix-crl',
    'pkix-revoked',
  ]);
});

test("a CA's signature may be RSASSA-PSS, and may never rest on MD5", async () => {
  const rsa = issue('/CN=RSA', undefined, CA, { newKey: 'rsa:2048' });
  const flags = ['-sigopt', 'rsa_padding_mode:pss'];
  await expectVerdict([issue(NAME, rsa, SIGNER, { flags }), rsa], true);
  expect(await ours([issue(NAME, rsa, SIGNER, { flags, digest: 'sha1' }), rsa])).toBe(
    'pkix-no-path',
  );
  const byMd5 = [issue(NAME, rsa, SIGNER, { digest: 'md5' }), rsa];
  expect(await ours(byMd5, { allowSha1: true })).toBe('pkix-no-path');
});
