import { execFileSync } from 'node:child_process';
import { copyFileSync, readFileSync, rmSync } from 'node:fs';
import { beforeAll, beforeEach, expect, test } from 'vitest';
import { approveRequest, reviewRequest } from '../../dist/index.js';
import { failureOf } from '../support/cli.js';
import { federation } from '../support/federation.js';
import { NO_TOKEN } from './forgery.js';

let it;
const approve = (name) => approveRequest({ request: it.request, identity: it.path(name) });
const officers = () =>
  reviewRequest({ ...it.options, first: true })
    .review.approvals.map(({ officer }) => officer)
    .sort();

beforeAll(async () => {
  it = await federation({ signer: { approvals: { allowedSigners: 'officers', quorum: 2 } } });
  const keys = { one: 'ed25519', 'one-spare': 'ecdsa', two: 'ecdsa', stranger: 'ed25519' };
  for (const [name, type] of Object.entries(keys))
    execFileSync('ssh-keygen', ['-q', '-t', type, '-N', '', '-f', it.path(name)]);
  const line = (officer, key) => `${officer} ${it.read(`${key}.pub`).trim()}\r\n`;
  it.write({
    officers:
      line('officer-1', 'one') +
      line('officer-1', 'one-spare') +
      line('officer-2', 'two') +
      line('alias', 'two'),
  });
});
beforeEach(async () => {
  rmSync(it.request, { recursive: true, force: true });
  await it.build();
});

async function expectNoQuorum() {
  expect((await failureOf(it.sign(NO_TOKEN))).message).toMatch(
    /check approvals: 1 officer of the 2 needed/,
  );
}

test('two officers make a quorum, and the journal names them', async () => {
  const { json } = await it.cli(['approve', 'request', '--identity', 'one', '--json']);
  await expectNoQuorum();
  expect(approve('two').code).toBe(json.code);
  await it.sign();
  expect(
    it
      .journal()
      .at(-1)
      .details.approvals.map(({ officer }) => officer)
      .sort(),
  ).toEqual(['officer-1', 'officer-2']);
});

test('a copied approval counts once', async () => {
  copyFileSync(approve('one').file, it.path('request/approvals/copy.sig'));
  await expectNoQuorum();
});

test('one officer with two keys counts once', async () => {
  approve('one');
  approve('one-spare');
  await expectNoQuorum();
});

test('one key under two names counts once, however often it signs', async () => {
  expect(approve('two').file).not.toBe(approve('two').file);
  await expectNoQuorum();
});

test("a stranger's approval is shown and not counted", async () => {
  approve('one');
  approve('stranger');
  it.write({ 'request/approvals/junk.sig': 'not a signature' });
  await expectNoQuorum();
  expect(
    reviewRequest(it.options).review.notes.filter((note) => /not an allowed officer's/.test(note)),
  ).toHaveLength(2);
});

test('an approval of another request, or a signature for another purpose, does not count', async () => {
  const earlier = readFileSync(approve('two').file);
  const { hash } = await it.build();
  const forGit = execFileSync('ssh-keygen', ['-Y', 'sign', '-n', 'git', '-f', it.path('two')], {
    input: `${hash}\n`,
    stdio: 'pipe',
  });
  it.write({ 'request/approvals/earlier.sig': earlier, 'request/approvals/git.sig': forGit });
  approve('one');
  expect(officers()).toEqual(['officer-1']);
});

test('a damaged request is not approved, and a key that is none gets a clear error', async () => {
  expect(await failureOf(() => approve('officers'))).toMatchObject({
    exitCode: 2,
    message: expect.stringMatching(/could not sign/),
  });
  it.write({ 'request/all.xml': 'x' });
  expect((await failureOf(() => approve('one'))).code).toBe('request-changed');
});
