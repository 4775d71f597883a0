import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { importKey } from '../../dist/index.js';
import { softwareKey } from '../support/keys.js';
import { scratch } from '../support/scratch.js';
import { softToken } from '../support/softhsm.js';
import { accessTo, openssl } from './fixtures.js';

test('a key file that NSS exported, with indefinite lengths, is imported', async () => {
  const [token, folder] = [softToken(), scratch()];
  const { keyFile, certificateFile: cert } = softwareKey();
  const [given, file] = ['given.p12', 'exported.p12'].map((name) => join(folder, name));
  const key = ['-name', 'k', '-inkey', keyFile, '-in', cert];
  openssl('pkcs12', '-export', ...key, '-passout', 'pass:in', '-out', given);
  const nss = (program, ...args) =>
    execFileSync(program, ['-d', folder, ...args], { stdio: 'pipe' });
  nss('certutil', '-N', '--empty-password');
  nss('pk12util', '-i', given, '-W', 'in');
  nss('pk12util', '-o', file, '-n', 'k', '-W', 'out');
  expect(readFileSync(file)[1]).toBe(0x80);
  const imported = await importKey({
    file,
    cert,
    key: token.uri('imported'),
    token: accessTo(token),
    askPassphrase: async () => 'out',
  });
  expect(imported.file).toBe(file);
});
