import { readdirSync, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { describe, expect, test } from 'vitest';
import { generateKey, listKeys, testKey } from '../../dist/index.js';
import { failureOf, fedsign } from '../support/cli.js';
import { softToken } from '../support/softhsm.js';
import { accessTo, newKey, newPath, objectsIn, quirky, vendorKey } from './fixtures.js';

const keysIn = async (token) =>
  (await listKeys({ login: true, token: accessTo(token) })).tokens[0].keys;

describe('templates', () => {
  test.each(['all-private', 'no-login nothing-private', 'late-refusal', 'fixed-uses'])(
    'a device with the quirk %s ends up with one protected key',
    async (quirks) => {
      const token = softToken();
      const device = quirky(token, quirks);
      const { publicKey } = await newKey(device, 'k');
      expect(device.calls('protected').length).toBeGreaterThan(1);
      expect(device.calls('protected')).not.toContain(0);
      expect(await keysIn(token)).toMatchObject([
        { keyFingerprint: publicKey.fingerprint, privateKey: { extractable: false } },
      ]);
    },
  );

  test('a key that the device lets decrypt is warned of', async () => {
    const token = softToken();
    const access = accessTo(quirky(token, 'fixed-uses'));
    await newKey(token, 'k', { access });
    expect(access.warnings.join()).toContain('can also decrypt');
  });

  test.each(['nothing-private', 'no-template'])(
    'neither the PIN nor any other protection is given up to %s',
    async (quirks) => {
      const token = softToken();
      const device = quirky(token, quirks);
      const out = newPath();
      const error = await failureOf(newKey(device, 'k', { out }));
      expect(error.message).toMatch(/CKR_TEMPLATE_INCONSISTENT.*vendor's tool/);
      expect(device.calls('protected')).not.toContain(0);
      expect([objectsIn(token), readdirSync(dirname(out))]).toEqual(['', []]);
    },
  );

  test('no second key is made beside one that a failed attempt left for good', async () => {
    const device = quirky(softToken(), 'late-refusal indestructible');
    const out = newPath();
    const error = await failureOf(newKey(device, 'k', { out }));
    expect(error.message).toContain('could not be removed');
    await newKey(device, 'k', { out });
    expect(device.calls('C_GenerateKeyPair')).toHaveLength(1);
  });
});

test('the URI has the name that the token gave the key', async () => {
  const token = softToken();
  const { uri, out } = await newKey(quirky(token, 'one-name'), 'my-key');
  expect(uri).toBe(token.uri('id-key'));
  await testKey({ key: uri, cert: out, token: accessTo(token) });
});

test('anyone can read the certificate, whatever the umask', async () => {
  const token = softToken();
  const umask = process.umask(0o077);
  const { out } = await newKey(token, 'k').finally(() => process.umask(umask));
  expect(statSync(out).mode & 0o777).toBe(0o644);
});

test('an EC key is warned of by the names of the software that it breaks, and RSA is not', async () => {
  const token = softToken();
  const warningsFor = async (algorithm) => {
    const access = accessTo(token);
    const key = token.uri(algorithm);
    await generateKey({ key, subject: 'CN=k', out: newPath(), algorithm, token: access });
    return access.warnings;
  };
  expect(await warningsFor('ec-p256')).toEqual([expect.stringMatching(/metarefresh.*lasso/)]);
  expect(await warningsFor('rsa-2048')).toEqual([]);
});

describe('a key generate that was killed', () => {
  async function killed(quirks = '') {
    const token = softToken();
    const out = newPath();
    const options = ['--key', token.uri('k'), '--subject', 'CN=k', '--algorithm', 'ec-p256'];
    const { signal } = await fedsign(
      ['key', 'generate', ...options, '--out', out],
      quirky(token, `killed ${quirks}`),
    );
    expect(signal).toBe('SIGKILL');
    return { token, out };
  }

  test('is finished by the same command, and by no other', async () => {
    const { token, out } = await killed();
    const [stranded] = await keysIn(token);
    for (const options of [
      {},
      { out, algorithm: 'ec-p384' },
      { out, key: `${token.uri('k')};id=%01` },
    ]) {
      expect(await failureOf(newKey(token, 'k', options))).toMatchObject({
        code: 'key-exists',
        message: expect.stringContaining('cert rewrap'),
      });
    }
    const access = accessTo(token);
    const { publicKey } = await newKey(token, 'k', { out, access });
    expect(publicKey.fingerprint).toBe(stranded.keyFingerprint);
    expect(access.warnings.join()).toContain('An interrupted run had made the key');
    expect([await keysIn(token), readdirSync(dirname(out))]).toEqual([[stranded], ['out.pem']]);
  });

  test('between the halves of the pair is started again', async () => {
    const { token, out } = await killed('half-a-pair');
    const { publicKey } = await newKey(token, 'k', { out });
    expect(await keysIn(token)).toMatchObject([{ keyFingerprint: publicKey.fingerprint }]);
  });

  test("does not adopt somebody else's key of the same label", async () => {
    const { token, out } = await killed('half-a-pair');
    const { publicKey } = vendorKey(token, 'k', '01');
    expect((await failureOf(newKey(token, 'k', { out }))).code).toBe('key-exists');
    expect(await keysIn(token)).toMatchObject([{ keyFingerprint: publicKey.fingerprint }]);
  });
});
