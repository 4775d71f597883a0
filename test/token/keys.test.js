import { X509Certificate } from 'node:crypto';
import { existsSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { listKeys } from '../../dist/index.js';
import { failureOf, fedsign } from '../support/cli.js';
import { factsOf, softwareKey } from '../support/keys.js';
import { softToken } from '../support/softhsm.js';
import {
  accessTo,
  importKey,
  newKey,
  newPath,
  objectsIn,
  pkcs11Tool,
  quirky,
  vendorKey,
  withEnv,
} from './fixtures.js';

describe('key generate', () => {
  test.each(['rsa-2048', 'rsa-4096', 'ec-p256', 'ec-p384'])(
    'makes a sign-only %s key that stays in',
    async (algorithm) => {
      const token = softToken();
      const { out, certificate } = await newKey(token, 'signing', { algorithm });
      const parsed = new X509Certificate(readFileSync(out));
      expect(parsed.verify(parsed.publicKey)).toBe(true);
      expect(certificate).toMatchObject({ algorithm, keyFingerprint: factsOf(out).fingerprint });
      const listed = pkcs11Tool(token, '--list-objects', '--type', 'privkey');
      expect(listed).toMatch(/Usage: +sign\n/);
      expect(listed).toMatch(/Access: +sensitive, always sensitive, never extractable, local\n/);
    },
  );

  test('makes RSA-3072 for twenty years by default, and prints the URI', async () => {
    const { env, uri } = softToken();
    const args = [
      '--key',
      'pkcs11:object=k',
      '--subject',
      'CN=Signer',
      '--out',
      newPath('keys/new.pem'),
    ];
    const { json } = await fedsign(
      ['key', 'generate', ...args, '--now', '2026-03-01T10:00:00.5Z', '--json'],
      { env },
    );
    expect(json).toMatchObject({
      uri: uri('k'),
      certificate: {
        algorithm: 'rsa-3072',
        notBefore: '2026-03-01T10:00:00Z',
        notAfter: '2046-03-01T10:00:00Z',
      },
    });
  });

  test('reads a subject in either notation', async () => {
    const token = softToken();
    for (const subject of ['c=SE, O = Å\\, B + "C", CN=#1', '/C=SE/O=Å, B + "C"/CN=#1']) {
      const { out } = await newKey(token, subject, { subject });
      const written = new X509Certificate(readFileSync(out)).toLegacyObject().subject;
      expect(Object.entries(written)).toEqual([
        ['C', 'SE'],
        ['O', 'Å, B + "C"'],
        ['CN', '#1'],
      ]);
    }
  });

  test('refuses a label or an id that is in use', async () => {
    const token = softToken();
    vendorKey(token, 'taken', '01');
    const device = quirky(token, '');
    for (const key of [token.uri('taken'), `${token.uri('free')};id=%01`]) {
      expect(await failureOf(newKey(device, 'any', { key }))).toMatchObject({
        code: 'key-exists',
        exitCode: 1,
      });
    }
    expect(device.calls('C_GenerateKeyPair')).toEqual([]);
  });

  test('refuses bad options before it touches the token', async () => {
    const device = quirky(softToken(), '');
    const subjects = ['', 'Signer', 'CN=a, Inc.', 'XY=a', 'C=Sweden', 'CN=', 'CN=a\\'].map(
      (subject) => ({ subject }),
    );
    const days = [0, -1, 1.5, Number.NaN, 4e6, 1e12].map((count) => ({ days: count }));
    const others = [
      { out: import.meta.filename },
      { out: '' },
      { key: 'pkcs11:token=a' },
      { algorithm: 'rsa-512' },
    ];
    for (const options of [...subjects, ...days, ...others]) {
      expect(
        (await failureOf(newKey(device, 'k', options))).exitCode,
        JSON.stringify(options),
      ).toBe(2);
    }
    expect(device.calls('C_Finalize')).toEqual([]);
  });

  test.each(['faulty-signature', 'always-extractable'])(
    'removes the new key after %s',
    async (quirk) => {
      const token = softToken();
      const out = newPath();
      await failureOf(newKey(quirky(token, quirk), 'k', { out }));
      expect([objectsIn(token), existsSync(out)]).toEqual(['', false]);
    },
  );

  test('removes the new key if the certificate cannot be written after all', async () => {
    const token = softToken();
    const out = newPath();
    const askPin = async () => {
      writeFileSync(out, 'written meanwhile');
      return token.pin;
    };
    const access = accessTo(withEnv(token, { FEDSIGN_PIN: undefined }), { askPin });
    expect((await failureOf(newKey(token, 'k', { out, access }))).code).toBe('file-exists');
    expect([objectsIn(token), readFileSync(out, 'utf8')]).toEqual(['', 'written meanwhile']);
  });

  test('names a key that it could not remove', async () => {
    const token = softToken();
    const error = await failureOf(newKey(quirky(token, 'faulty-signature indestructible'), 'k'));
    expect(error.message).toContain(
      `${token.uri('k')} has no certificate and could not be removed`,
    );
  });
});

describe('key list', () => {
  test('shows every token and its public keys without a login, and never tries a PIN on several', async () => {
    const token = softToken({ label: 'one & only' });
    softToken({ label: 'second', beside: token });
    const key = await newKey(token, 'signing');
    const device = quirky(token, 'final-try');
    const { stdout } = await fedsign(['key', 'list'], device);
    for (const text of [
      key.uri,
      key.publicKey.fingerprint,
      'pkcs11:token=second',
      'one more wrong PIN',
      '--login',
    ]) {
      expect(stdout).toContain(text);
    }
    expect((await fedsign(['key', 'list', '--login', '--json'], device)).json.error.code).toBe(
      'ambiguous-key',
    );
    expect((await fedsign(['key', 'list', '--token', 'third'], device)).status).toBe(3);
    expect(device.calls('C_Login')).toEqual([]);
    const insisting = await fedsign(
      ['key', 'list', '--login', '--token', token.label, '--allow-final-pin-try'],
      device,
    );
    expect(insisting.stdout).toContain('ec-p256, non-extractable');
  });

  test('after a login shows private keys, with an id where the label is not enough', async () => {
    const token = softToken();
    const outside = softwareKey();
    vendorKey(token, 'same', '01', '--always-auth');
    importKey(token, 'same', outside, '--id', '02', '--extractable');
    pkcs11Tool(token, '--write-object', outside.certificateFile, '--type', 'cert', '--id', '02');
    const { module, tokens } = await listKeys({
      module: token.module,
      login: true,
      access: accessTo(token),
    });
    expect(tokens[0].keys).toMatchObject([
      {
        uri: `${token.uri('same')};id=%01?module-path=${module}`,
        privateKey: { alwaysAuthenticate: true },
      },
      { id: '02', keyFingerprint: outside.fingerprint, privateKey: { extractable: true } },
    ]);
  });

  test('prints a module as it was named, and not where its link leads today', async () => {
    const token = softToken();
    await newKey(token, 'k');
    const module = newPath('module.so');
    symlinkSync(token.module, module);
    expect(await listKeys({ module, token: accessTo(token) })).toMatchObject({
      module,
      tokens: [{ keys: [{ uri: `${token.uri('k')}?module-path=${module}` }] }],
    });
  });

  test('takes a label as `token` beside `access`, or as `label` beside `token`', async () => {
    const access = accessTo(softToken({ label: 'second', beside: softToken() }));
    for (const options of [
      { token: 'second', access },
      { label: 'second', token: access },
      { label: 'second' },
    ]) {
      expect((await listKeys(options)).tokens).toMatchObject([{ label: 'second' }]);
    }
  });

  test('still names a token that will not open, and a slot that cannot be read', async () => {
    const access = accessTo(quirky(softToken(), 'no-free-session foreign-card'));
    expect((await listKeys({ access })).tokens).toMatchObject([
      { notes: [expect.stringContaining('no free session')] },
    ]);
    expect(access.warnings.join()).toContain('CKR_TOKEN_NOT_RECOGNIZED');
  });
});
