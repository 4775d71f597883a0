import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { execute } from '../support/cli.js';
import { CONSUMERS } from '../support/consumers.js';
import { idp, sp } from '../support/entities.js';
import { factsOf, softwareKey } from '../support/keys.js';
import { scratch } from '../support/scratch.js';
import { openssl } from './fixtures.js';

const SET_UPS = join(import.meta.dirname, 'modules');
const CANNOT_RUN_HERE = 77;

const MODULES = [
  { name: 'softhsm' },
  { name: 'nss' },
  { name: 'opencryptoki', mayLackEc: true },
  { name: 'tpm', mechanism: 'CKM_SHA256_RSA_PKCS', imports: false },
  { name: 'p11-kit-server' },
];

let entities, outside;
beforeAll(() => {
  entities = scratch({ 'idp.xml': idp('north'), 'sp.xml': sp('library') });
  outside = softwareKey({ algorithm: 'rsa:2048' });
});

describe.each(MODULES)(
  '$name',
  ({ name, mayLackEc, mechanism = 'CKM_RSA_PKCS', imports = true }) => {
    const cwd = scratch();
    const path = (...names) => join(cwd, 'federation', ...names);
    let results, skipped;

    beforeAll(async () => {
      const trial = [join(SET_UPS, 'trial.js'), entities, outside.keyFile, outside.certificateFile];
      const args = [join(SET_UPS, `${name}.sh`), process.execPath, ...trial];
      const { status, stderr } = await execute('sh', args, { cwd });
      if (status === CANNOT_RUN_HERE) skipped = `${name} cannot be set up: ${stderr.trim()}`;
      else {
        expect(status, stderr).toBe(0);
        results = JSON.parse(readFileSync(path('results.json'), 'utf8'));
      }
    });
    beforeEach(({ skip }) => {
      if (skipped) skip(skipped);
    });

    function expectSelfSigned(result, algorithm) {
      expect(result).toMatchObject({ certificate: { algorithm } });
      const file = path(result.out);
      expect(openssl('verify', '-check_ss_sig', '-CAfile', file, file)).toContain('OK');
    }

    test('generates an RSA key that only signs, and stays in', () => {
      expectSelfSigned(results.generate, 'rsa-2048');
      expect(results.test).toMatchObject({
        key: { sensitive: true, extractable: false, decrypt: false },
        signing: { mechanism },
      });
    });

    test('generates an EC key, or says that the token has none', () => {
      if (mayLackEc && results.generateEc.code) {
        expect(results.generateEc.message).toContain('does not support this algorithm');
      } else expectSelfSigned(results.generateEc, 'ec-p256');
    });

    test(imports ? 'imports a key' : "leaves an import to the vendor's tool", () => {
      expect(results.import).toMatchObject(
        imports
          ? { certificate: { keyFingerprint: outside.fingerprint } }
          : { code: 'token-failed', message: expect.stringContaining("vendor's tool") },
      );
    });

    test("gives a vendor's key its first certificate", () => {
      expectSelfSigned(results.firstCertificate, 'rsa-2048');
    });

    test('re-wraps', () => {
      expectSelfSigned(results.rewrap, 'rsa-2048');
      const [old, renewed] = ['rsa-2048.pem', 'rewrapped.pem'].map((file) => factsOf(path(file)));
      expect(renewed.fingerprint).toBe(old.fingerprint);
      expect(renewed.pem).not.toBe(old.pem);
    });

    test('holds the keys that were made, and nothing from a failed attempt', () => {
      const made = [results.generate, results.generateEc, results.import, results.firstCertificate];
      expect(
        results.list.tokens[0].keys.map(({ keyFingerprint }) => keyFingerprint).sort(),
      ).toEqual(made.flatMap(({ certificate }) => certificate?.keyFingerprint ?? []).sort());
    });

    test('signs aggregates and MDQ documents that xmlsec1 verifies', async () => {
      expect(results.ceremony).toBe('released');
      const accepts = (file, certificate) =>
        CONSUMERS.xmlsec1(path('aggregates/current', file), path(certificate));
      const documents = readdirSync(path('aggregates/current/entities'))
        .filter((file) => !file.endsWith('.gz'))
        .map((file) => `entities/${file}`);
      expect(documents.length).toBeGreaterThanOrEqual(2);
      for (const file of ['all.xml', ...documents]) {
        expect(await accepts(file, 'rsa-2048.pem'), file).toBe(true);
      }
      expect(await accepts('vendor.xml', 'first.pem')).toBe(true);
      expect(await accepts('all.xml', 'first.pem')).toBe(false);
    });
  },
);
