import { readdirSync } from 'node:fs';
import { DOMParser } from '@xmldom/xmldom';
import { describe, expect, test } from 'vitest';
import { rewrapCertificate } from '../../dist/index.js';
import { failureOf } from '../support/cli.js';
import { federation } from '../support/federation.js';
import { factsOf, softwareKey } from '../support/keys.js';

async function warnings(it) {
  const warned = [];
  await it.build({ observer: { warn: (message) => warned.push(message) } });
  return warned;
}

const named = ({ fingerprint }, ending = 'pem') => `${fingerprint.slice(0, 16)}.${ending}`;

describe('the Shibboleth IdP, which cannot be run here,', () => {
  async function provider(it) {
    await it.publish();
    const text = it.published('trust/all.shibboleth-idp.xml');
    const onError = (_level, message) => expect.fail(message);
    const parsed = new DOMParser({ onError }).parseFromString(
      `<chain xmlns:xsi="urn:x">${text}</chain>`,
      'text/xml',
    );
    return parsed.getElementsByTagName('MetadataProvider')[0];
  }

  test('is given both keys itself in a rollover', async () => {
    const it = await federation({ configuration: { url: 'https://example.org/a&b/' } });
    const next = await it.newKey('next');
    it.configure({ rollover: { certificate: next.certificate, flagDay: '2099-01-01' } });
    const element = await provider(it);
    const held = element.getElementsByTagNameNS('urn:mace:shibboleth:2.0:security', 'Certificate');
    expect([
      element.getAttribute('metadataURL'),
      ...Array.from(held, (one) => one.textContent),
    ]).toEqual([
      'https://example.org/a&b/all.xml?member=',
      `%{idp.home}/credentials/${named(it.key)}`,
      `%{idp.home}/credentials/${named(next)}`,
    ]);
  });

  test.each([
    ['PT1M', 'PT300S'],
    ['PT6H', 'PT21600S'],
  ])('refreshes a cacheDuration of %s within %s', async (cacheDuration, delay) => {
    const element = await provider(await federation({ configuration: { cacheDuration } }));
    expect(element.getAttribute('maxRefreshDelay')).toBe(delay);
  });
});

test('a publisher that is no web address is never given as one', async () => {
  const publisher = 'urn:mace:example.org';
  const it = await federation({ configuration: { publisher }, signer: { publisher } });
  await it.publish();
  const snippets = readdirSync(it.path('aggregates/current/trust')).filter((name) =>
    name.startsWith('all.'),
  );
  expect(snippets).toHaveLength(5);
  for (const name of snippets) {
    expect(it.published(`trust/${name}`)).toMatch(
      /Ask the federation.*https:\/\/federation.invalid\/all.xml/s,
    );
    expect(it.published(`trust/${name}`)).not.toContain(publisher);
  }
  expect(await warnings(it)).toContainEqual(expect.stringMatching(/Set url in/));
});

test('an EC key is warned of wherever it is configured', async () => {
  const [rsa, curve] = [softwareKey({ algorithm: 'rsa:2048' }), softwareKey()];
  const it = await federation({ configuration: { certificate: rsa.certificateFile } });
  expect(await warnings(it)).toEqual([]);
  it.configure({ rollover: { certificate: curve.certificateFile, flagDay: '2099-01-01' } });
  expect(await warnings(it)).toEqual([
    expect.stringMatching(/is an EC key.*metarefresh.*mod_auth_mellon/),
  ]);
});

test('a new certificate is warned of until a release has announced it', async () => {
  const it = await federation({ algorithm: 'rsa-2048' });
  const out = it.path('new.pem');
  await rewrapCertificate({
    key: it.key.uri,
    cert: it.certificateFile,
    out,
    subject: 'CN=Renamed',
    access: it.access,
  });
  await it.publish();
  const stranger = softwareKey({ algorithm: 'rsa:2048' }).certificateFile;
  it.configure({ certificate: stranger });
  expect(await warnings(it)).toEqual([expect.stringMatching(/was not announced.*rollover/)]);
  it.configure({ certificate: out });
  expect(await warnings(it)).toEqual([
    expect.stringMatching(/differs.*mod_auth_mellon.*nextCertificate/),
  ]);

  it.configure({ certificate: it.certificateFile, nextCertificate: stranger });
  expect((await failureOf(warnings(it))).code).toBe('bad-configuration');
  it.configure({ nextCertificate: out });
  await it.publish();
  expect(it.published('trust/bundle.pem')).toBe(it.key.pem + factsOf(out).pem);
  expect(it.published('trust/fingerprints.txt')).toContain(
    `${named(it.key, 'rewrap.pem')} (rsa-2048): Will replace`,
  );

  it.configure({ certificate: out });
  expect(await warnings(it)).toEqual([]);
  await it.publish();
  expect(it.published('trust/bundle.pem')).toBe(factsOf(out).pem);
});

test("every MDQ tree's key is announced, and a parallel rollover tells members how to move", async () => {
  const it = await federation();
  const [next, online, own] = [
    await it.newKey('next'),
    await it.newKey('online'),
    await it.newKey('own'),
  ];
  it.configureSigner({ keys: [it.key, next, online, own].map(({ held }) => held) });
  it.configure({
    aggregates: [{ name: 'all' }, { name: 'apart', certificate: own.certificate }],
    mdq: [
      { aggregate: 'all' },
      { aggregate: 'all', path: 'fast/entities', certificate: online.certificate },
    ],
    rollover: { certificate: next.certificate, flagDay: '2099-01-01', parallel: true },
  });
  await it.publish();
  const list = it.published('trust/fingerprints.txt');
  expect(list).toContain(`${named(online)} (ec-p256): Signs each entity in fast/entities/ (MDQ)\n`);
  expect(list).toContain(
    `${named(next)} (ec-p256): Signs next/all.xml, next/apart.xml, each entity in next/entities/`,
  );
  expect(list).toContain('at your own pace');
  expect(it.published('trust/bundle.pem')).toBe(it.key.pem + own.pem + next.pem);
  const moving = readdirSync(it.path('aggregates/current/trust')).filter((name) =>
    name.includes('.next.'),
  );
  expect(moving.map((name) => name.split('.')[0])).toEqual(Array(5).fill('all'));
  for (const name of moving)
    expect(new Set(it.published(`trust/${name}`).match(/\w{16}\.pem/g))).toEqual(
      new Set([named(next)]),
    );
});
