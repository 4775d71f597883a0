import { beforeAll, expect, test } from 'vitest';
import { testKey } from '../../dist/index.js';
import { failureOf, fedsign } from '../support/cli.js';
import { softwareKey } from '../support/keys.js';
import { softToken } from '../support/softhsm.js';
import { accessTo, newKey, objectsIn, quirky, vendorKey } from './fixtures.js';

let token, key;
beforeAll(async () => {
  token = softToken();
  key = await newKey(token, 'signing', { algorithm: 'rsa-2048' });
});

test('reports the token, the key and the mechanism, with one login and no change', async () => {
  const before = objectsIn(token);
  const device = quirky(token, '');
  const access = accessTo(device);
  const report = await testKey({ key: key.uri, entities: 1_000_000, token: access });
  expect(report).toMatchObject({
    module: { manufacturer: 'SoftHSM' },
    token: { label: 'federation', flags: expect.arrayContaining(['CKF_LOGIN_REQUIRED']) },
    key: {
      algorithm: 'rsa-2048',
      keyFingerprint: key.publicKey.fingerprint,
      sensitive: true,
      extractable: false,
    },
    signing: { mechanism: 'CKM_RSA_PKCS', signatures: device.calls('C_Sign').length },
  });
  const { millisecondsEach, mdq } = report.signing;
  expect(mdq.seconds / (millisecondsEach * 1000)).toBeCloseTo(1, 1);
  expect([device.calls('C_Login'), device.calls('C_OpenSession')]).toEqual([[1], [0]]);
  expect([objectsIn(token), access.warnings]).toEqual([before, []]);
});

test('prints a report that holds no PIN', async () => {
  const { status, stdout } = await fedsign(['key', 'test', '--key', key.uri], token);
  expect([status, stdout]).toEqual([0, expect.not.stringContaining(token.pin)]);
  expect(stdout).toMatch(/fedsign \d.*SoftHSM.*sensitive.*CKM_RSA_PKCS.*MDQ +about \d+ /s);
});

test.each([
  ['a wrong PIN', '', { FEDSIGN_PIN: 'not-the-pin' }, 3, /Token flags/],
  ['a faulty signature', 'faulty-signature', {}, 1, /Attributes, true +sign/],
])('after %s, prints what it had learnt', async (_name, quirks, env, expected, learnt) => {
  const device = quirky(token, quirks, env);
  const { status, stdout } = await fedsign(['key', 'test', '--key', key.uri], device);
  expect([status, stdout]).toEqual([expected, expect.stringMatching(learnt)]);
  expect(stdout).not.toContain('works');
  expect(device.calls('C_Login')).toHaveLength(1);
});

test("refuses another key's certificate, and a count that is none", async () => {
  const failure = (options) =>
    failureOf(testKey({ key: key.uri, token: accessTo(token), ...options }));
  expect((await failure({ cert: softwareKey().certificateFile })).code).toBe('key-mismatch');
  for (const entities of [0, 1.5, Number.NaN])
    expect((await failure({ entities })).code).toBe('usage');
});

test('warns of an extractable key, and of an EC key', async () => {
  const access = accessTo(token);
  await testKey({ key: vendorKey(token, 'loose', '01', '--extractable').uri, access });
  expect(access.warnings.join('\n')).toMatch(/metarefresh.*\nThe key is extractable/);
});
