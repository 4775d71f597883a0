import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { formatKeyUri, parseKeyUri } from '../../dist/signer/token/uri.js';
import { failureOf } from '../support/cli.js';
import { runs } from '../support/random.js';

const SEEDED = { seed: 7512, numRuns: runs(2000) };
const SECRET = '90817263';

describe('a key URI', () => {
  test('names a token, a key, a module and a PIN file', () => {
    const path = 'token=F%C3%A9d%20A;serial=42;object=a%3Bb;id=%00%ff;type=private';
    expect(
      parseKeyUri(`PKCS11:${path}?module-path=/lib/p11.so&pin-source=file:///run/pin`),
    ).toEqual({
      token: { token: 'Féd A', serial: '42' },
      object: 'a;b',
      id: Buffer.from([0, 255]),
      modulePath: '/lib/p11.so',
      pinSource: '/run/pin',
    });
  });

  test.each(['pkcs11:///usr/lib/p11.so/signer', `pkcs11:///usr/lib/p11.so:0/signer?pin=${SECRET}`])(
    "in pyFF's form is answered with ours, and not quoted (%#)",
    async (uri) => {
      const { code, message } = await failureOf(() => parseKeyUri(uri));
      expect(code).toBe('bad-key-uri');
      expect(message).toMatch(/pyFF's form.*pkcs11:token=TOKEN;object=LABEL\?module-path=MODULE/);
      expect(message).not.toContain(SECRET);
    },
  );

  test('may carry the padding of a label', () => {
    expect(parseKeyUri('pkcs11:token=card%20%00%00').token).toEqual({ token: 'card' });
  });

  test('keeps every digit of a slot number, and completes a library version', () => {
    expect(parseKeyUri('pkcs11:slot-id=018446744073709551615;library-version=2').token).toEqual({
      'slot-id': '18446744073709551615',
      'library-version': '2.0',
    });
  });

  test.each([
    ['keys/signing.key', 'never with a key file'],
    ['pkcs11:tokn=a', 'nearest known name is token'],
    ['pkcs11:token', 'no "="'],
    ['pkcs11:token=a;token=b', 'token twice'],
    ['pkcs11:object=100%', 'stray "%"'],
    ['pkcs11:object=%ff', 'not text'],
    ['pkcs11:type=cert', 'other than private'],
    ['pkcs11:object=a;type=secret-key', 'other than private'],
    ['pkcs11:token=a&object=b', 'join attributes with ";"'],
    ['pkcs11:token=a, object=b', 'join attributes with ";"'],
    ['pkcs11:slot-id=0x10', 'decimal'],
    ['pkcs11:library-version=new', 'not a version'],
    ['pkcs11:module-path=/a.so', 'module-path before the "?"'],
    ['pkcs11:?module-path=', 'empty module-path'],
    ['pkcs11:?module-name=softhsm2', 'Use module-path'],
    ['pkcs11:?module-path=/a.so;pin-source=/pin', 'join attributes with "&"'],
    ['pkcs11:?pin-source=|/bin/ask', 'not a local file'],
    ['pkcs11:?pin-source=https://example.org/pin', 'not a local file'],
  ])('is refused with advice: %s', async (uri, advice) => {
    const error = await failureOf(() => parseKeyUri(uri));
    expect(error).toMatchObject({
      code: 'bad-key-uri',
      exitCode: 2,
      message: expect.stringContaining(advice),
    });
  });

  test.each([
    'pkcs11:?pin-value=',
    'pkcs11:object=a&PIN-VALUE=',
    'pkcs1:%;pin-value=',
    'pkcs11:object=a&pin=',
    'pkcs11:?',
  ])('never has its PIN repeated: %s', async (start) => {
    const error = await failureOf(() => parseKeyUri(start + SECRET));
    expect(error.code).toBe('bad-key-uri');
    expect(error.stack).not.toContain(SECRET);
  });
});

describe('generated URIs', () => {
  const names = [
    'token=',
    'object=',
    'id=',
    'slot-id=',
    'type=',
    'pin-source=',
    'module-path=',
    'library-version=',
  ];
  const piece = fc.oneof(
    fc.constantFrom(...names, ...';?&=%|', '%41', '%00', SECRET),
    fc.string({ unit: 'binary' }),
  );
  const soup = fc.array(piece, { maxLength: 8 }).map((pieces) => pieces.join(''));
  const outcomeOf = (text) => {
    try {
      return parseKeyUri(text);
    } catch (error) {
      return error;
    }
  };

  test('are read, or refused without being quoted', () => {
    const holds = (text) => {
      const outcome = outcomeOf(`pkcs11:${text}`);
      return (
        !(outcome instanceof Error) ||
        (outcome.code === 'bad-key-uri' && !outcome.message.includes(SECRET))
      );
    };
    fc.assert(fc.property(soup, holds), SEEDED);
  });

  test('are refused wherever pin-value stands', () => {
    const holds = (before, after) =>
      /holds a PIN/.test(outcomeOf(`pkcs11:${before}pin-value=1${after}`).message);
    fc.assert(fc.property(soup, soup, holds), SEEDED);
  });

  test('read back as they were written', () => {
    const text = fc.string({
      unit: fc.oneof(fc.constantFrom(...";?&=%/ 'a"), fc.constantFrom(...'é😀')),
    });
    const uris = fc.record({
      token: fc.record({ token: text.map((label) => label.trim()) }),
      object: text,
      id: fc.uint8Array().map((bytes) => Buffer.from(bytes)),
      modulePath: text.map((name) => `/lib/${name}`),
      pinSource: text.map((name) => `/run/${name}`),
    });
    const holds = (uri) => void expect(parseKeyUri(formatKeyUri(uri))).toEqual(uri);
    fc.assert(fc.property(uris, holds), { ...SEEDED, numRuns: runs(500) });
  });
});
