import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { pkixTrust } from '../../dist/core/trust/pkix.js';
import { verifyFile } from '../../dist/index.js';
import { failureOf, fedsign } from '../support/cli.js';
import { sp } from '../support/entities.js';
import { DATA, hasData, scratch } from '../support/scratch.js';
import { signedFeed } from '../support/signed-feed.js';
import { CA, crlOf, issue, openssl, SIGNER } from './authority.js';

const NAME = '/O=Example/CN=Signer';
const inDays = (days) => new Date(Date.now() + days * 86_400_000);
const root = issue('/CN=Root', undefined, CA);
const middle = issue('/CN=Middle', root, CA);
const signer = issue(NAME, middle);

/** 'trusted', or the refusal's code and message. */
async function verdict(presented, { anchor = root, subject = NAME, days = 1, ...settings } = {}) {
  const trust = pkixTrust({ ca: [anchor.certificateFile], subject, ...settings });
  return trust
    .keysFor(
      presented.map(({ der }) => der),
      inDays(days),
    )
    .then(
      (keys) => keys.map(() => 'trusted').join(),
      ({ code, message }) => `${code}: ${message}`,
    );
}

const signerUnder = (issuer) => [issue(NAME, issuer), issuer, middle];

function feedBy(key, chain) {
  const xml = signedFeed([sp('a')], {
    ...key,
    chain: chain.map(({ certificateFile }) => certificateFile),
  });
  return join(scratch({ 'feed.xml': xml }), 'feed.xml');
}

describe('paths', () => {
  test('the order of the certificates does not matter, nor do repeats or strangers', async () => {
    const stranger = issue('/CN=Stranger');
    for (const presented of [
      [signer, middle],
      [root, middle, signer],
      [middle, signer, middle, stranger, root],
    ]) {
      expect(await verdict(presented)).toBe('trusted');
    }
  });

  test("another's valid chain does not vouch for the key that signed", async () => {
    const settings = { ca: [root.certificateFile], subject: NAME };
    for (const forger of [issue(NAME), issue('/CN=Customer', middle)]) {
      const error = await failureOf(verifyFile(feedBy(forger, [middle, signer]), settings));
      expect(error.code).toBe('untrusted-signature');
    }
  });

  test.each([
    ['no certificate', () => [{ der: Buffer.from('rubbish') }], /no readable/],
    ['too many certificates', () => Array(11).fill(signer), /more than 10/],
    ['a missing intermediate', () => [signer], /no chain/],
    ['a root of the same name', () => signerUnder(issue('/CN=Root', undefined, CA)), /no chain/],
    [
      'an issuer that is no CA',
      () => signerUnder(issue('/CN=Leaf', middle, ['basicConstraints=CA:FALSE'])),
      /is not a CA/,
    ],
    [
      'an issuer without keyCertSign',
      () => signerUnder(issue('/CN=Sub', middle, [CA[0], 'keyUsage=cRLSign'])),
      /no chain/,
    ],
    [
      'an expired intermediate',
      () => signerUnder(issue('/CN=Sub', middle, CA, { days: 1 })),
      /"CN=Sub" expired/,
    ],
    [
      'an unknown critical extension on the signer',
      () => [issue(NAME, root, [...SIGNER, '1.2.3.4=critical,ASN1:NULL'])],
      /1\.2\.3\.4/,
    ],
    [
      'an unknown critical extension on a CA',
      () => signerUnder(issue('/CN=Sub', root, [...CA, '1.2.3.4=critical,ASN1:NULL'])),
      /1\.2\.3\.4/,
    ],
    [
      'a required policy that the signer lacks',
      () =>
        signerUnder(issue('/CN=Sub', root, [...CA, 'policyConstraints=requireExplicitPolicy:0'])),
      /requires a certificate policy/,
    ],
  ])('%s gives no path', async (_, presented, reason) => {
    const result = await verdict(presented(), { days: 2 });
    expect(result).toMatch(/^pkix-no-path/);
    expect(result).toMatch(reason);
  });

  test('a certificate is not valid before its time', async () => {
    expect(await verdict([signer, middle], { days: -1 })).toMatch(
      /^pkix-no-path.*not valid before/,
    );
  });

  test('a path length constraint holds, in an intermediate and in the anchor', async () => {
    const last = issue('/CN=Last', root, [`${CA[0]},pathlen:0`, CA[1]]);
    const tooDeep = [...signerUnder(issue('/CN=Sub', last, CA)), last];
    expect(await verdict(signerUnder(last))).toBe('trusted');
    for (const anchor of [root, last])
      expect(await verdict(tooDeep, { anchor })).toMatch(/^pkix-no-path.*path length/);
  });

  test('name constraints hold in the anchor, and cannot be widened below it', async () => {
    const only = (name) => [
      ...CA,
      'nameConstraints=critical,permitted;dirName:name',
      '[name]',
      `O=${name}`,
    ];
    const [ours, theirs] = ['Example', 'Other'].map((name) => issue('/CN=Sub', root, only(name)));
    expect(await verdict(signerUnder(ours))).toBe('trusted');
    expect(await verdict(signerUnder(theirs), { anchor: theirs })).toMatch(/name constraints/);
    expect(
      await verdict([...signerUnder(issue('/O=Other/CN=Wider', theirs, only('Example'))), theirs]),
    ).toMatch(/name constraints/);
  });

  test('certificates that issue each other end the search, and do not hide a good path', async () => {
    const other = issue('/CN=Other', middle, CA);
    const loop = Array.from({ length: 4 }, () => [
      issue('/CN=Middle', other, CA, { keyFile: middle.keyFile }),
      issue('/CN=Other', middle, CA, { keyFile: other.keyFile }),
    ]).flat();
    expect(await verdict([signer, ...loop])).toMatch(/^pkix-no-path/);
    expect(await verdict([signer, ...loop, middle])).toBe('trusted');
  });

  test('a renewed intermediate is found beside its expired edition', async () => {
    const expired = issue('/CN=Middle', root, CA, { keyFile: middle.keyFile, days: 1 });
    expect(await verdict([signer, expired, middle], { days: 2 })).toBe('trusted');
  });

  test('SHA-1 and short keys in the path pass only when they are allowed', async () => {
    const bySha1 = [issue(NAME, root, SIGNER, { digest: 'sha1' })];
    const byShortKey = signerUnder(issue('/CN=Sub', root, CA, { newKey: 'rsa:1024' }));
    expect(await verdict(bySha1)).toMatch(/--allow sha1/);
    expect(await verdict(bySha1, { allowSha1: true })).toBe('trusted');
    expect(await verdict(byShortKey)).toMatch(/--allow short-key/);
    expect(await verdict(byShortKey, { allowShortKey: true })).toBe('trusted');
  });

  test('a key that is only for agreement may not sign', async () => {
    expect(await verdict([issue(NAME, root, ['keyUsage=keyAgreement'])])).toMatch(
      /^pkix-key-usage/,
    );
  });
});

describe('subjects', () => {
  const awkward = issue(
    '/C=CH/O=Zürich, "Inc." \\+ a\\/b/OU=x+UID=y/CN=#1 Signer/emailAddress=a@example.org',
    root,
  );

  test.each([
    [[]],
    ...['oneline', 'RFC2253', 'compat', 'utf8,sep_comma_plus_space,esc_2253'].map((form) => [
      ['-nameopt', form],
    ]),
  ])('what openssl x509 -subject %j prints is accepted', async (flags) => {
    const subject = openssl([
      'x509',
      '-noout',
      '-subject',
      '-in',
      awkward.certificateFile,
      ...flags,
    ]);
    expect(await verdict([awkward], { subject })).toBe('trusted');
  });

  test('case and spacing do not count', async () => {
    expect(await verdict([signer, middle], { subject: 'commonName = signer ,o=EXAMPLE' })).toBe(
      'trusted',
    );
  });

  test.each([
    'CN=Signer',
    'O=Example, CN=Signer 2',
    'O=Example+CN=Signer',
    'OU=Example, CN=Signer',
  ])('%s is another subject', async (subject) => {
    expect(await verdict([signer, middle], { subject })).toMatch(/^pkix-subject/);
  });

  test('a value that reads like two parts is one', async () => {
    expect(
      await verdict([issue('/O=Example, CN=Signer', root)], { subject: 'O=Example, CN=Signer' }),
    ).toMatch(/^pkix-subject/);
  });

  test('what is no name, or no CRL, is wrong usage', async () => {
    expect((await failureOf(verdict([], { subject: 'Signer' }))).code).toBe('usage');
    expect((await failureOf(verdict([], { crl: [root.certificateFile] }))).code).toBe(
      'bad-certificate',
    );
  });
});

describe('revocation', () => {
  const scoped = (line) => ({
    extensions: ['issuingDistributionPoint=critical,@scope', '[scope]', line],
  });
  const many = Array.from({ length: 6000 }, (_, index) => ({
    serialNumber: (0x100000 + index).toString(16).toUpperCase(),
  }));

  test.each([
    ['a current CRL', () => [crlOf(middle, many)], /^trusted$/],
    [
      'a current CRL beside a stale one',
      () => [crlOf(middle, [], { flags: ['-crlhours', '1'] }), crlOf(middle)],
      /^trusted$/,
    ],
    ['a CRL of end entities', () => [crlOf(middle, [], scoped('onlyuser=TRUE'))], /^trusted$/],
    [
      'a long CRL with the signer',
      () => [crlOf(middle), crlOf(middle, [...many, signer])],
      /^pkix-revoked.*Signer/,
    ],
    [
      'a CRL with the intermediate',
      () => [crlOf(middle), crlOf(root, [middle])],
      /^pkix-revoked.*Middle/,
    ],
    ['a stale CRL', () => [crlOf(middle, [], { flags: ['-crlhours', '1'] })], /^pkix-crl.*stale/],
    [
      'a stale CRL of the root',
      () => [crlOf(middle), crlOf(root, [], { flags: ['-crlhours', '1'] })],
      /^pkix-crl.*stale/,
    ],
    [
      'a CRL from the future',
      () => [
        crlOf(middle, [], {
          flags: ['-crl_lastupdate', '20980101000000Z', '-crl_nextupdate', '20990101000000Z'],
        }),
      ],
      /^pkix-crl.*not valid before/,
    ],
    [
      'a CRL under another key',
      () => [crlOf(issue('/CN=Middle', root, CA))],
      /^pkix-crl.*not validly signed/,
    ],
    ["only another CA's CRL", () => [crlOf(root)], /^pkix-crl/],
    [
      'a delta CRL',
      () => [crlOf(middle, [], { extensions: ['2.5.29.27=critical,ASN1:INTEGER:1'] })],
      /^pkix-crl.*delta/,
    ],
    ['a CRL of CAs', () => [crlOf(middle, [], scoped('onlyCA=TRUE'))], /^pkix-crl.*covers only/],
    [
      'a CRL of some reasons',
      () => [crlOf(middle, [], scoped('onlysomereasons=keyCompromise'))],
      /^pkix-crl.*covers only/,
    ],
  ])('%s gets its verdict', async (_, crls, expected) => {
    expect(await verdict([signer, middle], { crl: crls() })).toMatch(expected);
  });

  test('one partition of a CRL, here in DER, covers only the certificates that name it', async () => {
    const der = join(scratch(), 'list.der');
    openssl([
      'crl',
      '-in',
      crlOf(root, [], scoped('fullname=URI:urn:example:one')),
      '-outform',
      'DER',
      '-out',
      der,
    ]);
    const naming = (part) => [
      issue(NAME, root, [...SIGNER, `crlDistributionPoints=URI:urn:example:${part}`]),
    ];
    expect(await verdict(naming('one'), { crl: [der] })).toBe('trusted');
    expect(await verdict(naming('two'), { crl: [der] })).toMatch(/^pkix-crl/);
  });
});

test('an expired or revoked signer passes by explicit key and fails by PKIX', async () => {
  const brief = issue(NAME, middle, SIGNER, { days: 2 });
  const file = feedBy(brief, [middle]);
  const pkix = { ca: [root.certificateFile], subject: NAME };
  const clock = () => inDays(3);
  expect((await verifyFile(file, pkix)).entities).toBe(1);
  expect((await verifyFile(file, { trust: [brief.certificateFile], clock })).entities).toBe(1);
  expect((await failureOf(verifyFile(file, { ...pkix, clock }))).code).toBe('pkix-no-path');
  expect((await failureOf(verifyFile(file, { ...pkix, crl: [crlOf(middle, [brief])] }))).code).toBe(
    'pkix-revoked',
  );
});

test.skipIf(!hasData)(
  "SWITCH's feed verifies against its root in November 2019, and under no other subject",
  async () => {
    const file = join(DATA, 'feeds/switch-aaitest-2019.xml');
    const signature = readFileSync(file, 'utf8').split('</ds:Signature>')[0];
    const cwd = scratch({
      'root.crt': [...signature.matchAll(/<ds:X509Certificate>([^<]*)/g)].at(-1)[1],
    });
    const under = (subject) =>
      fedsign(
        ['verify', file, '--ca', 'root.crt', '--subject', subject, '--now', '2019-11-28', '--json'],
        { cwd },
      );
    const subject = openssl(['x509', '-noout', '-subject', '-in', file.replace('.xml', '.crt')]);
    expect((await under(subject)).json).toMatchObject({ ok: true, entities: 296 });
    expect(await under(subject.replace('Signer', 'Other'))).toMatchObject({
      status: 1,
      json: { error: { code: 'pkix-subject' } },
    });
  },
);
