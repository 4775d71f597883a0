import { readFileSync, writeFileSync } from 'node:fs';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { importKey, listKeys } from '../../dist/index.js';
import { failureOf, MAIN } from '../support/cli.js';
import { CONSUMERS } from '../support/consumers.js';
import { federation } from '../support/federation.js';
import { softwareKey } from '../support/keys.js';
import { softToken } from '../support/softhsm.js';
import { atTerminal } from '../support/terminal.js';
import { accessTo, newPath, objectsIn, openssl, pkcs11Tool, quirky, withEnv } from './fixtures.js';

const PASSPHRASE = 'två ord';

let token, rsa, ec;
let count = 0;
beforeAll(() => {
  token = softToken();
  rsa = softwareKey({ algorithm: 'rsa:2048' });
  ec = softwareKey();
});

/** The key as an OpenSSL command writes it. */
function converted({ keyFile, certificateFile }, command, passphrase = PASSPHRASE) {
  const out = newPath('key');
  const input = command.startsWith('pkcs12')
    ? ['-export', '-inkey', keyFile, '-in', certificateFile]
    : ['-in', keyFile];
  openssl(...command.split(' '), ...input, '-passout', `pass:${passphrase}`, '-out', out);
  return out;
}

function importing(outside, options = {}, device = token) {
  return importKey({
    file: outside.keyFile,
    cert: outside.certificateFile,
    key: device.uri(`imported-${++count}`),
    token: accessTo(device),
    ...options,
  });
}

describe('a key file', () => {
  test.each([
    ['rsa', 'pkcs8 -topk8 -nocrypt', 0],
    ['rsa', 'pkcs8 -topk8 -nocrypt -outform der', 0],
    ['rsa', 'pkcs8 -topk8', 1],
    ['rsa', 'pkcs8 -topk8 -outform der', 1],
    ['rsa', 'rsa -traditional', 0],
    ['rsa', 'rsa -traditional -outform der', 0],
    ['rsa', 'rsa -traditional -des3', 1],
    ['rsa', 'pkcs12', 1],
    ['rsa', 'pkcs12 -legacy', 1],
    ['rsa', 'pkcs12 -keypbe NONE', 0],
    ['ec', 'ec -aes128', 1],
    ['ec', 'ec -outform der', 0],
    ['ec', 'pkcs12', 1],
  ])('of %s from "openssl %s" is imported, with %i questions', async (type, command, questions) => {
    const outside = { rsa, ec }[type];
    const askPassphrase = vi.fn(async () => PASSPHRASE);
    const file = converted(outside, command);
    const { certificate } = await importing(outside, { file, askPassphrase });
    expect(certificate.keyFingerprint).toBe(outside.fingerprint);
    expect(askPassphrase).toHaveBeenCalledTimes(questions);
  });

  test.each(['pkcs12', 'pkcs12 -legacy'])(
    'from "%s" with an empty password needs none',
    async (command) => {
      expect((await importing(ec, { file: converted(ec, command, '') })).uri).toContain('imported');
    },
  );

  test("may hold certificates and other keys too, and the certificate's is taken", async () => {
    const file = newPath();
    writeFileSync(
      file,
      [rsa.pem, readFileSync(rsa.keyFile), readFileSync(ec.keyFile)].join('text\n'),
    );
    expect((await importing(ec, { file })).certificate.keyFingerprint).toBe(ec.fingerprint);
  });

  test('that cannot be used is refused before the token is touched', async () => {
    const device = quirky(token, '');
    const encrypted = converted(ec, 'pkcs12');
    const cut = newPath();
    writeFileSync(cut, readFileSync(encrypted).subarray(0, 400));
    const cases = [
      [ec, { file: encrypted }, 'bad-key-file', 'FEDSIGN_PASSPHRASE'],
      [ec, { file: encrypted, askPassphrase: async () => 'no' }, 'bad-key-file', 'does not open'],
      [ec, { file: encrypted, passphraseFile: PASSPHRASE }, 'bad-key-file', 'cannot be read'],
      [ec, { file: cut }, 'bad-key-file', 'no private key'],
      [ec, { file: ec.certificateFile }, 'bad-key-file', 'no private key'],
      [ec, { file: newPath() }, 'file-missing', 'key file'],
      [ec, { file: rsa.keyFile }, 'key-mismatch', 'nothing was imported'],
      [ec, { key: 'pkcs11:token=federation' }, 'bad-key-uri', 'object='],
      [softwareKey({ algorithm: 'rsa:1024' }), {}, 'short-key', '2048'],
      [softwareKey({ algorithm: 'secp256k1' }), {}, 'unsupported-algorithm', 'P-256'],
    ];
    for (const [outside, options, code, text] of cases) {
      const error = await failureOf(importing(outside, options, device));
      expect(error).toMatchObject({ code, message: expect.stringContaining(text) });
      expect(error.stack).not.toContain(PASSPHRASE);
    }
    expect(device.calls('C_Finalize')).toEqual([]);
  });
});

describe('the imported key', () => {
  test('is sensitive, non-extractable and sign-only, and shows without a PIN', async () => {
    const device = softToken();
    const access = accessTo(device);
    const { uri } = await importing(ec, { token: access }, device);
    expect(pkcs11Tool(device, '--list-objects', '--type', 'privkey')).toMatch(
      /Usage: +sign\n +Access: +sensitive\n/,
    );
    expect((await listKeys({ access })).tokens[0].keys).toMatchObject([
      { uri, keyFingerprint: ec.fingerprint },
    ]);
    expect(access.warnings).toEqual([expect.stringMatching(/metarefresh.*lasso/)]);
    expect((await failureOf(importing(rsa, { key: uri }, device))).code).toBe('key-exists');
  });

  test.each(['faulty-signature', 'always-extractable', 'no-template'])(
    'is not left in a token with the quirk %s',
    async (quirk) => {
      const device = softToken();
      await failureOf(importing(ec, {}, quirky(device, quirk)));
      expect(objectsIn(device)).toBe('');
    },
  );

  test('needs no public object', async () => {
    const device = softToken();
    await importing(ec, {}, quirky(device, 'no-public-objects few-attributes'));
    expect(objectsIn(device).match(/\w+ Key Object/g)).toEqual(['Private Key Object']);
  });
});

describe('key import', () => {
  const command = (file, uri) => [
    'key',
    'import',
    file,
    '--key',
    uri,
    '--cert',
    ec.certificateFile,
  ];

  test('is noted in the journal, says what to do with the file, and leads to a release', async () => {
    const it = await federation();
    const [file, uri] = [converted(ec, 'pkcs12'), it.token.uri('old')];
    it.write({ passphrase: `${PASSPHRASE}\n` });
    const { stdout } = await it.cli([...command(file, uri), '--passphrase-file', 'passphrase']);
    expect(stdout).toMatch(/still holds the key.*delete every other copy/s);
    expect(it.journal()).toMatchObject([
      { event: 'key-imported', details: { uri, certificate: { keyFingerprint: ec.fingerprint } } },
    ]);
    expect(stdout + it.read('ceremony/journal.jsonl')).not.toContain(PASSPHRASE);
    it.configure({ certificate: ec.certificateFile });
    it.configureSigner({ keys: [{ uri, certificate: ec.certificateFile }] });
    await it.publish();
    const aggregate = it.path('aggregates/current/all.xml');
    expect(await CONSUMERS.xmlsec1(aggregate, ec.certificateFile)).toBe(true);
  });

  test('takes a passphrase from the environment, or from a prompt without echo', async () => {
    const file = converted(ec, 'pkcs8 -topk8');
    await importing(ec, { file }, withEnv(token, { FEDSIGN_PASSPHRASE: PASSPHRASE }));
    const { status, stdout } = await atTerminal(
      [process.execPath, MAIN, ...command(file, token.uri('typed'))],
      [['Passphrase for', `${PASSPHRASE}\r`]],
      withEnv(token, { FEDSIGN_PASSPHRASE: undefined }),
    );
    expect([status, stdout]).toEqual([0, expect.not.stringContaining(PASSPHRASE)]);
  });
});
