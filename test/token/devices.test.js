import { verify } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { beforeAll, describe, expect, test } from 'vitest';
import { readCertificate } from '../../dist/core/trust/certificates.js';
import { listKeys } from '../../dist/index.js';
import { withTokens } from '../../dist/signer/token/tokens.js';
import { failureOf } from '../support/cli.js';
import { softwareKey } from '../support/keys.js';
import { softToken } from '../support/softhsm.js';
import { accessTo, DATA, importKey, newKey, pkcs11Tool, quirky, vendorKey } from './fixtures.js';

const [USER, CONTEXT_SPECIFIC] = [1, 2];
const [READ_ONLY, READ_WRITE] = [0, 1];
const [RSA_PKCS, SHA256_RSA_PKCS, ECDSA] = [0x1, 0x40, 0x1041];

let token, rsa, ec, eachTime;
beforeAll(async () => {
  token = softToken();
  rsa = await newKey(token, 'rsa', { algorithm: 'rsa-2048' });
  ec = await newKey(token, 'ec');
  eachTime = vendorKey(token, 'each-time', '0a', '--always-auth');
});

function sign(access, { uri, publicKey } = ec, data = DATA) {
  return withTokens(access, async (tokens) => (await tokens.key(uri, publicKey)).sign(data));
}

describe('logging in', () => {
  test('a wrong PIN that is reported as a general error is tried once, as the user', async () => {
    const card = quirky(token, 'general-error', { FEDSIGN_PIN: 'wrong-one' });
    const error = await failureOf(sign(accessTo(card)));
    expect(error).toMatchObject({
      exitCode: 3,
      message: expect.stringMatching(/CKR_GENERAL_ERROR.*PIN.* is wrong/),
    });
    expect(card.calls('C_Login')).toEqual([USER]);
    expect(card.calls('C_CloseSession')).toHaveLength(1);
  });

  test('the final try is spent only if the operator insists', async () => {
    const card = quirky(token, 'final-try');
    expect(await failureOf(sign(accessTo(card)))).toMatchObject({
      code: 'final-pin-try',
      exitCode: 1,
    });
    expect(card.calls('C_Login')).toEqual([]);
    expect(await sign(accessTo(card, { allowFinalTry: true }))).toHaveLength(64);
  });

  test('a locked token is given no PIN', async () => {
    const card = quirky(token, 'locked');
    expect((await failureOf(sign(accessTo(card, { allowFinalTry: true })))).code).toBe(
      'pin-locked',
    );
    expect(card.calls('C_Login')).toEqual([]);
  });

  test('a token that needs no login gets none, unless its key demands one', async () => {
    const device = quirky(token, 'no-login');
    await withTokens(accessTo(device), async (tokens) => {
      expect((await tokens.key(ec.uri, ec.publicKey)).sign(DATA)).toHaveLength(64);
      expect(await tokens.probe(eachTime.uri, eachTime.publicKey)).toBe('not-open');
    });
    expect([...device.calls('C_Login'), ...device.calls('C_Logout')]).toEqual([]);
    expect(await sign(accessTo(device), eachTime)).toHaveLength(64);
    expect(device.calls('C_Login')).toEqual([CONTEXT_SPECIFIC]);
  });

  test('an empty PIN is a PIN', async () => {
    expect(await sign(accessTo(quirky(token, 'empty-pin', { FEDSIGN_PIN: '' })))).toHaveLength(64);
  });

  test('a refused login for a signature is not repeated', async () => {
    const card = quirky(token, 'other-signature-pin');
    await withTokens(accessTo(card), async (tokens) => {
      const key = await tokens.key(eachTime.uri, eachTime.publicKey);
      for (let round = 0; round < 3; round++)
        expect((await failureOf(() => key.sign(DATA))).code).toBe('wrong-pin');
    });
    expect(card.calls('C_Login')).toEqual([USER, CONTEXT_SPECIFIC]);
  });
});

describe('mechanisms', () => {
  test('a card gets one short C_Sign with a buffer of the exact size, however long the data', async () => {
    const card = quirky(token, 'small-card');
    for (const key of [rsa, ec]) await sign(accessTo(card), key, Buffer.alloc(1_000_000));
    expect(card.calls('C_Sign')).toEqual([RSA_PKCS, ECDSA]);
  });

  test('the token hashes only if it offers nothing else', async () => {
    const device = quirky(token, 'hash-and-sign-only');
    await sign(accessTo(device), rsa);
    expect(device.calls('C_Sign')).toEqual([SHA256_RSA_PKCS]);
    expect((await failureOf(sign(accessTo(device), ec))).message).toContain('neither CKM_ECDSA');
  });

  test("a key's own list of mechanisms is heeded", async () => {
    const limitedTo = (mechanism, id) =>
      vendorKey(token, mechanism, id, '--key-type', 'rsa:2048', '--allowed-mechanisms', mechanism);
    const device = quirky(token, '');
    expect(await sign(accessTo(device), limitedTo('SHA256-RSA-PKCS', '1a'))).toHaveLength(256);
    expect(device.calls('C_Sign')).toEqual([SHA256_RSA_PKCS]);
    const error = await failureOf(sign(accessTo(token), limitedTo('RSA-PKCS-PSS', '1b')));
    expect(error.message).toContain('CKA_ALLOWED_MECHANISMS');
  });

  test('a mechanism that a key refuses without notice gives way to the next', async () => {
    const device = quirky(token, 'key-must-hash');
    await withTokens(accessTo(device), async (tokens) => {
      const key = await tokens.key(rsa.uri, rsa.publicKey);
      expect([key.sign(DATA).length, key.mechanism]).toEqual([256, 'CKM_SHA256_RSA_PKCS']);
    });
  });

  test('a P-384 key that takes only 48 bytes still signs a SHA-256 digest', async () => {
    const key = await newKey(token, 'wide', { algorithm: 'ec-p384' });
    const signature = await sign(accessTo(quirky(token, 'whole-digest')), key);
    const certificate = { key: readFileSync(key.out), dsaEncoding: 'ieee-p1363' };
    expect(verify('sha256', DATA, certificate, signature)).toBe(true);
  });

  test("a vendor's error keeps its number", async () => {
    const error = await failureOf(sign(accessTo(quirky(token, 'vendor-error'))));
    expect(error.message).toContain('(CKR_VENDOR_DEFINED 0x8000004A)');
  });

  test('a faulty signature is never returned', async () => {
    expect((await failureOf(sign(accessTo(quirky(token, 'faulty-signature')), rsa))).code).toBe(
      'key-mismatch',
    );
  });
});

describe('objects', () => {
  test('attributes that a token does not know stop neither generation nor signing', async () => {
    const device = quirky(token, 'few-attributes');
    expect(await sign(accessTo(device), await newKey(device, 'plain'))).toHaveLength(64);
  });

  test('a key that shows nothing is judged by its signature, and a mismatch leaves the session usable', async () => {
    const large = await newKey(token, 'large', { algorithm: 'ec-p384' });
    await withTokens(accessTo(quirky(token, 'secretive')), async (tokens) => {
      const key = await tokens.key(rsa.uri, rsa.publicKey);
      expect(await tokens.probe(large.uri, ec.publicKey)).toBe('missing');
      expect(key.sign(DATA)).toHaveLength(256);
    });
  });

  test('a key with a padded label and no public object signs', async () => {
    const outside = softwareKey();
    importKey(token, 'alone   ', outside);
    const key = {
      uri: token.uri('alone'),
      publicKey: readCertificate(outside.certificateFile).key,
    };
    expect(await sign(accessTo(token), key)).toHaveLength(64);
  });

  test('the label of a public key leads to a private key that is labelled otherwise', async () => {
    const outside = softwareKey();
    const { key: publicKey } = readCertificate(outside.certificateFile);
    importKey(token, 'SIGN key', outside, '--id', '0c');
    vendorKey(token, 'SIGN pubkey', '0d');
    pkcs11Tool(token, '--delete-object', '--type', 'privkey', '--id', '0d');
    pkcs11Tool(token, '--type', 'pubkey', '--id', '0d', '--set-id', '0c');
    expect(await sign(accessTo(token), { uri: token.uri('SIGN pubkey'), publicKey })).toHaveLength(
      64,
    );
  });

  test("a certificate's URI, as p11tool prints it, leads to its key", async () => {
    const outside = softwareKey();
    const { key: publicKey } = readCertificate(outside.certificateFile);
    importKey(token, 'Private key', outside, '--id', '2c');
    const certificate = ['--type', 'cert', '--id', '2c', '--label', 'Certificate'];
    pkcs11Tool(token, '--write-object', outside.certificateFile, ...certificate);
    const start = 'pkcs11:model=SoftHSM%20v2;manufacturer=SoftHSM%20project;token=federation';
    for (const rest of ['id=%2C;object=Certificate;type=cert', 'object=Certificate']) {
      expect(await sign(accessTo(token), { uri: `${start};${rest}`, publicKey })).toHaveLength(64);
    }
  });

  test('a raw EC point is the same key as a wrapped one', async () => {
    for (const algorithm of ['ec-p256', 'ec-p384']) {
      const made = await newKey(quirky(token, 'raw-point'), `raw-${algorithm}`, { algorithm });
      const [{ keys }] = (await listKeys({ access: accessTo(token) })).tokens;
      expect(keys.find(({ uri }) => uri === made.uri).keyFingerprint).toBe(
        made.publicKey.fingerprint,
      );
    }
  });
});

describe('slots and sessions', () => {
  test.each(['huge-slots', 'nul-padding', 'foreign-card', 'needs-locks', 'no-threads'])(
    'a token is found by label despite %s',
    async (quirk) => {
      expect(await sign(accessTo(quirky(token, quirk)))).toHaveLength(64);
    },
  );

  test('two tokens of one label are told apart by serial, and neither gets a PIN until then', async () => {
    const first = softToken({ label: 'twin' });
    const key = await newKey(first, 'key');
    softToken({ label: 'twin', beside: first });
    const device = quirky(first, '');
    expect((await failureOf(sign(accessTo(device), key))).code).toBe('ambiguous-key');
    expect(device.calls('C_Login')).toEqual([]);
    const [{ uri }] = (await listKeys({ access: accessTo(first) })).tokens.flatMap(
      ({ keys }) => keys,
    );
    expect(uri).toMatch(/^pkcs11:token=twin;serial=\w+;object=key$/);
    expect(await sign(accessTo(first), { ...key, uri })).toHaveLength(64);
  });

  test.each([
    ['read-only', [READ_ONLY]],
    ['read-write', [READ_ONLY, READ_WRITE]],
  ])('a module with only %s sessions signs', async (quirk, opened) => {
    const device = quirky(token, quirk);
    await sign(accessTo(device));
    expect(device.calls('C_OpenSession')).toEqual(opened);
  });

  test.each([
    ['expired-session', 'has ended. Run again'],
    ['no-free-session', 'no free session'],
  ])('%s is explained, and the module is finalised', async (quirk, advice) => {
    const device = quirky(token, quirk);
    const error = await failureOf(sign(accessTo(device)));
    expect(error).toMatchObject({ code: 'token-failed', message: expect.stringContaining(advice) });
    expect(device.calls('C_Finalize')).toHaveLength(1);
  });

  test('a failed logout costs neither the result nor the closing of the session', async () => {
    const device = quirky(token, 'failing-logout');
    const access = accessTo(device);
    expect(await sign(access)).toHaveLength(64);
    expect(device.calls('C_CloseSession')).toHaveLength(1);
    expect(access.warnings.join()).toContain('CKR_DEVICE_ERROR');
  });
});
