import { verify } from 'node:crypto';
import { chmodSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { withTokens } from '../../dist/signer/token/tokens.js';
import { failureOf } from '../support/cli.js';
import { scratch } from '../support/scratch.js';
import { softToken } from '../support/softhsm.js';
import { accessTo, DATA, newKey, newPath, quirky, vendorKey, withEnv } from './fixtures.js';

let token, neighbour, rsa, ec, otherEc, nextDoor;
beforeAll(async () => {
  token = softToken();
  neighbour = softToken({ label: 'neighbour', beside: token });
  rsa = await newKey(token, 'rsa', { algorithm: 'rsa-2048' });
  ec = await newKey(token, 'ec');
  otherEc = await newKey(token, 'other');
  nextDoor = await newKey(neighbour, 'next');
});

const open = (tokens, { uri, publicKey }) => tokens.key(uri, publicKey);
const probe = (tokens, { uri, publicKey }) => tokens.probe(uri, publicKey);
const sign = (access, key) =>
  withTokens(access, async (tokens) => (await open(tokens, key)).sign(DATA));

describe('signing', () => {
  test('gives RSA and ECDSA signatures that OpenSSL accepts', async () => {
    for (const key of [rsa, ec]) {
      const signature = await sign(accessTo(token), key);
      expect(
        verify(
          'sha256',
          DATA,
          { key: readFileSync(key.out), dsaEncoding: 'ieee-p1363' },
          signature,
        ),
      ).toBe(true);
    }
  });

  test('refuses the certificate of another key, of the same type or not', async () => {
    for (const [{ uri }, { publicKey }] of [
      [ec, otherEc],
      [ec, rsa],
      [rsa, ec],
    ]) {
      const error = await failureOf(sign(accessTo(token), { uri, publicKey }));
      expect(error).toMatchObject({ code: 'key-mismatch', exitCode: 1 });
    }
  });

  test('shares one session and one login between keys, however the module is named', async () => {
    const counted = quirky(token, '');
    const link = newPath('link.so');
    symlinkSync(counted.env.FEDSIGN_PKCS11_MODULE, link);
    const keys = [rsa, ec, { ...otherEc, uri: `${otherEc.uri}?module-path=${link}` }];
    await withTokens(accessTo(counted), (tokens) =>
      Promise.all(keys.map((key) => open(tokens, key))),
    );
    expect(['C_OpenSession', 'C_Login'].map((name) => counted.calls(name).length)).toEqual([1, 1]);
  });

  test('uses two modules in one run', async () => {
    const second = quirky(neighbour, '');
    const uri = `${nextDoor.uri}?module-path=${second.env.FEDSIGN_PKCS11_MODULE}`;
    const askPin = async (label) => (label === token.label ? token.pin : neighbour.pin);
    const access = accessTo(second, { env: { FEDSIGN_PKCS11_MODULE: token.module }, askPin });
    const lengths = await withTokens(access, async (tokens) =>
      [await open(tokens, rsa), await open(tokens, { ...nextDoor, uri })].map(
        (key) => key.sign(DATA).length,
      ),
    );
    expect(lengths).toEqual([256, 64]);
    expect(access.warnings).toEqual([]);
  });

  test('logs out, closes and finalises when the work fails, and then signs nothing more', async () => {
    const counted = quirky(token, '');
    let key;
    const work = async (tokens) => {
      key = await open(tokens, ec);
      throw new Error('the work failed');
    };
    await expect(withTokens(accessTo(counted), work)).rejects.toThrow('the work failed');
    expect(
      ['C_Logout', 'C_CloseSession', 'C_Finalize'].map((name) => counted.calls(name).length),
    ).toEqual([1, 1, 1]);
    expect(() => key.sign(DATA)).toThrow('after withTokens had ended');
  });

  test('logs in for each signature when the key demands it', async () => {
    const key = vendorKey(token, 'each-time', '0a', '--always-auth');
    const counted = quirky(token, '');
    const askPin = vi.fn(async () => token.pin);
    await withTokens(
      accessTo(withEnv(counted, { FEDSIGN_PIN: undefined }), { askPin }),
      async (tokens) => {
        const signer = await open(tokens, key);
        for (let round = 0; round < 3; round++) expect(signer.sign(DATA)).toHaveLength(64);
      },
    );
    expect(counted.calls('C_Login')).toEqual([1, 2, 2, 2]);
    expect(askPin).toHaveBeenCalledOnce();
  });
});

describe('finding a key', () => {
  test.each([
    ['pkcs11:token=elsewhere;object=ec', 'token-missing', 3, 'token=federation'],
    ['pkcs11:object=ec', 'ambiguous-key', 2, 'token=neighbour'],
    ['pkcs11:token=federation;object=none', 'key-missing', 3, 'object=rsa'],
    ['pkcs11:token=federation', 'ambiguous-key', 2, 'object=other'],
    ['pkcs11:object=ec?module-path=/no/such/module.so', 'module-failed', 3, 'No such file'],
  ])('says what is there when %s fails', async (uri, code, exitCode, listed) => {
    const error = await failureOf(sign(accessTo(token), { ...ec, uri }));
    expect(error).toMatchObject({ code, exitCode });
    expect(error.details.join()).toContain(listed);
  });

  test('needs a module that is named and that starts', async () => {
    expect((await failureOf(sign({ env: {} }, ec))).code).toBe('no-module');
    const broken = withEnv(token, { SOFTHSM2_CONF: newPath('absent.conf') });
    expect((await failureOf(sign(accessTo(broken), ec))).message).toContain('failed to start');
  });
});

describe('a PIN', () => {
  test('that was wrong is tried on neither the same token nor another', async () => {
    const counted = quirky(token, '', { FEDSIGN_PIN: neighbour.pin });
    await withTokens(accessTo(counted), async (tokens) => {
      for (const key of [ec, rsa, nextDoor]) {
        expect(await failureOf(open(tokens, key))).toMatchObject({
          code: 'wrong-pin',
          exitCode: 3,
        });
      }
    });
    expect(counted.calls('C_Login')).toEqual([1]);
  });

  test('comes from pin-source before FEDSIGN_PIN, with a warning if anyone can read the file', async () => {
    const baseFolder = scratch({ pin: `${token.pin}\r\n` });
    for (const [mode, warned] of [
      [0o600, false],
      [0o644, true],
    ]) {
      chmodSync(join(baseFolder, 'pin'), mode);
      const access = accessTo(withEnv(token, { FEDSIGN_PIN: 'not this one' }), { baseFolder });
      expect(await sign(access, { ...ec, uri: `${ec.uri}?pin-source=pin` })).toHaveLength(64);
      expect(access.warnings.join().includes('chmod 600')).toBe(warned);
    }
  });

  test('that was written as the pin-source is not repeated', async () => {
    const error = await failureOf(
      sign(accessTo(token), { ...ec, uri: `${ec.uri}?pin-source=${token.pin}` }),
    );
    expect(error).toMatchObject({
      code: 'no-pin',
      cause: undefined,
      message: expect.not.stringContaining(token.pin),
    });
  });

  test('is never guessed when there is nowhere to get it', async () => {
    const counted = quirky(token, '', { FEDSIGN_PIN: undefined });
    expect(await failureOf(sign(accessTo(counted), ec))).toMatchObject({
      code: 'no-pin',
      exitCode: 2,
    });
    expect(counted.calls('C_Login')).toEqual([]);
  });
});

test('a probe proves keys on an open token, and opens no other', async () => {
  const counted = quirky(token, '');
  await withTokens(accessTo(counted), async (tokens) => {
    expect(await probe(tokens, ec)).toBe('not-open');
    await open(tokens, rsa);
    expect(await probe(tokens, { ...ec, uri: otherEc.uri })).toBe('missing');
    expect(await probe(tokens, { ...ec, uri: token.uri('none') })).toBe('missing');
    expect(await probe(tokens, nextDoor)).toBe('not-open');
    expect(await probe(tokens, ec)).toBe('held');
  });
  expect(counted.calls('C_Login')).toEqual([1]);
});
