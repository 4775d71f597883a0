import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { verifyFile } from '../../dist/index.js';
import { failureOf, fedsign } from '../support/cli.js';
import { softwareKey } from '../support/keys.js';
import { DATA, hasData, scratch } from '../support/scratch.js';
import { day, edition, key } from './upstream.js';

const other = softwareKey();
const cwd = scratch({
  'a.xml': edition(5),
  'a.gz': gzipSync(edition(5)),
  'key.pem': key.pem,
  'other.pem': other.pem,
});
const verify = (line) => fedsign(['verify', ...line.split(' '), '--now', day(10)], { cwd });

test.each([
  'a.xml --trust other.pem key.pem',
  'a.gz --trust key.pem --trust other.pem',
  '--trust key.pem --max-validity P9D a.xml',
])('verify %s names the key that signed', async (line) => {
  const { status, stdout } = await verify(line);
  expect(status).toBe(0);
  expect(stdout).toContain(`1 entity, valid until ${day(19)}`);
  expect(stdout).toContain(key.fingerprint);
});

test.each([
  ['a.xml --trust other.pem', 1, /not signed by a trusted key/],
  ['--trust key.pem a.xml', 2, /no FILE. Put it first/],
  ['a.xml', 2, /Nothing is trusted/],
  ['a.xml --trust key.pem --ca key.pem --subject CN=a', 2, /one kind only/],
  ['a.xml --ca key.pem', 2, /--subject/],
  ['a.xml --trust key.pem --max-validity 30', 2, /P14D/],
  ['a.xml --trust key.pem --allow md5', 2, /sha1, short-key, no-expiry/],
  ['b.xml --trust key.pem', 2, /b.xml does not exist/],
  ['. --trust key.pem', 2, /is a folder/],
])('verify %s exits with %d and says why', async (line, status, message) => {
  expect(await verify(line)).toMatchObject({
    status,
    stdout: '',
    stderr: expect.stringMatching(message),
  });
});

describe.skipIf(!hasData)('real feeds', () => {
  const folder = join(DATA, 'feeds');
  const ALL = ['sha1', 'short-key', 'no-expiry'];
  const FEEDS = [
    ['eduid-hu-href-2013', 55, ['sha1']],
    ['eidas-ee-connector-pss', 1, []],
    ['eidas-fr-proxy', 1, ['sha1']],
    ['eidas-it-connector-ecdsa', 1, []],
    ['incommon-2009', 366, ['sha1']],
    ['incommon-2010', 442, ['sha1']],
    ['spid-idps-older', 10, ['no-expiry']],
    ['swamid-1.0', 175, ['sha1', 'no-expiry']],
    ['switch-aaitest-2019', 296, []],
    ['wayf-edugain-2019', 77, []],
  ];
  const EDITED = 'switch-aaitest-edited-badsig';
  const check = (name, settings, file = join(folder, `${name}.xml`)) =>
    verifyFile(file, {
      trust: [join(folder, `${name}.crt`)],
      clock: () => new Date('2009-01-01'),
      ...settings,
    });

  test('each has a verdict below', () => {
    const files = readdirSync(folder).filter((name) => name.endsWith('.xml'));
    expect(files.sort()).toEqual(
      [...FEEDS.map(([name]) => name), EDITED].map((name) => `${name}.xml`).sort(),
    );
  });

  test.each(FEEDS)(
    '%s has %d entities and needs exactly the allowances %j',
    async (name, entities, allow) => {
      expect((await check(name, { allow })).entities).toBe(entities);
      for (const needed of allow) {
        expect(
          (await failureOf(check(name, { allow: ALL.filter((each) => each !== needed) }))).code,
        ).toBe(needed);
      }
      expect((await failureOf(check(name, { allow, trust: [other.certificateFile] }))).code).toBe(
        'untrusted-signature',
      );
    },
  );

  test('the edited feed fails in its reindented SignedInfo, and with that restored, in its digest', async () => {
    expect((await failureOf(check(EDITED))).code).toBe('sha1');
    expect((await failureOf(check(EDITED, { allow: ALL }))).code).toBe('untrusted-signature');
    const text = readFileSync(join(folder, `${EDITED}.xml`), 'utf8');
    const restored = text.replace(/<ds:SignedInfo>.*?<\/ds:SignedInfo>/s, (part) =>
      part.replace(/\n +/g, '\n'),
    );
    const file = join(scratch({ 'restored.xml': restored }), 'restored.xml');
    expect((await failureOf(check(EDITED, { allow: ALL }, file))).code).toBe('digest-mismatch');
  });
});
