import { execFileSync } from 'node:child_process';
import { existsSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { reviewRequest } from '../../dist/index.js';
import { failureOf } from '../support/cli.js';
import { anyKey, idp, sp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { softwareKey } from '../support/keys.js';
import { spiedOn } from '../token/fixtures.js';
import { firstEntity, forgeAggregate, forgeManifest, NO_TOKEN } from './forgery.js';

const END = '</md:EntitiesDescriptor>';
const evil = (xml) => firstEntity(xml).replaceAll('north', 'zevil');
const inEntity = (added) => (xml) =>
  xml.replace('</md:Extensions><md:IDPSSO', (at) => added(xml) + at);

let it;
beforeAll(async () => {
  it = await federation({
    configuration: { aggregates: [{ name: 'all' }, { name: 'idps', select: { roles: ['idp'] } }] },
  });
  await it.publish();
});
beforeEach(async () => {
  for (const path of [it.request, it.response]) rmSync(path, { recursive: true, force: true });
  await it.build();
});

async function refusal() {
  const error = await failureOf(it.sign(NO_TOKEN));
  expect(error.exitCode, error.message).toBe(1);
  expect(existsSync(it.response)).toBe(false);
  expect(it.journal().at(-1)).toMatchObject({ event: 'refused', details: { code: error.code } });
  return error;
}

test('an honest request gets as far as the token', async () => {
  expect((await failureOf(it.sign(NO_TOKEN))).code).toBe('no-module');
});

describe('is refused before the token is touched', () => {
  test('edited bytes', async () => {
    it.write({
      'request/all.xml': it.read('request/all.xml').replace('example.org/acs', 'example.net/acs'),
    });
    expect((await refusal()).code).toBe('request-changed');
  });

  test.each([
    [
      'a nested group',
      (xml) => xml.replace(END, `<md:EntitiesDescriptor>${evil(xml)}${END}${END}`),
      /nested group/,
    ],
    [
      'an element beside the entities',
      (xml) =>
        xml.replace(
          '\n<md:EntityDescriptor',
          '\n<md:Extensions></md:Extensions><md:EntityDescriptor',
        ),
      /beside/,
    ],
    ['an entity in a comment', (xml) => xml.replace(END, `<!--${evil(xml)}-->${END}`), /beside/],
    ['an entity after the root', (xml) => xml + evil(xml), /beside|well-formed/],
    [
      'an entity under another prefix',
      (xml) =>
        xml.replace(
          END,
          evil(xml)
            .replaceAll('md:EntityD', 'x:EntityD')
            .replace(' ', ' xmlns:x="urn:oasis:names:tc:SAML:2.0:metadata" ') + END,
        ),
      /after its last entity/,
    ],
    [
      'an entity inside an entity',
      inEntity((xml) => evil(xml).trim()),
      /holds md:EntityDescriptor/,
    ],
    [
      'two entities on a line',
      (xml) => xml.replace(END, evil(xml).trim() + evil(xml).replaceAll('zevil', 'zz') + END),
      /beside/,
    ],
    [
      'an entity in the root extensions',
      (xml) => xml.replace('</md:Extensions>\n', `${evil(xml).trim()}</md:Extensions>\n`),
      /does not start with/,
    ],
    [
      'a repeated entityID',
      (xml) => xml.replace(firstEntity(xml), (one) => one + one),
      /repeats the entityID/,
    ],
    [
      'a repeated entityID with another key',
      (xml) => xml.replace(END, firstEntity(xml).replace('/sso', '/x') + END),
      /repeats the entityID/,
    ],
    [
      'entities out of order',
      (xml) => xml.replace(END, evil(xml).replaceAll('zevil', 'a') + END),
      /out of order/,
    ],
    [
      'a comment that splits a scope',
      (xml) => xml.replace('>north.example', '>north<!---->.example'),
      /published form/,
    ],
    [
      'a character reference that hides a name',
      (xml) => xml.replace('entityID="https', 'entityID="&#x68;ttps'),
      /published form/,
    ],
    [
      'a rebound prefix',
      inEntity(() => '<md:Scope xmlns:md="urn:mace:shibboleth:metadata:1.0">x.org</md:Scope>'),
      /published form/,
    ],
    [
      'a signature inside an entity',
      inEntity(() => '<ds:Signature xmlns:ds="http://www.w3.org/2000/09/xmldsig#"></ds:Signature>'),
      /holds ds:Signature/,
    ],
    [
      "the root's ID on an entity",
      (xml) =>
        xml.replace('<md:EntityDescriptor ', `<md:EntityDescriptor ${/ID="[^"]*"/.exec(xml)[0]} `),
      /attribute ID/,
    ],
    [
      'an entity that has expired',
      (xml) => xml.replace('/idp">', '/idp" validUntil="2001-01-01T00:00:00Z">'),
      /attribute validUntil/,
    ],
    [
      'a longer validity than the manifest says',
      (xml) => xml.replace(/validUntil="\d{4}/, 'validUntil="2999'),
      /does not start with/,
    ],
    [
      'a twin whose entityID starts with a space',
      (xml) =>
        xml.replace(firstEntity(xml), (one) => one.replace('entityID="', 'entityID=" ') + one),
      /white space/,
    ],
    [
      'an element disguised by xsi:type',
      inEntity(
        () =>
          '<ns1:x xmlns:mdattr="urn:oasis:names:tc:SAML:metadata:attribute" xmlns:ns1="urn:x" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:type="mdattr:EntityAttributesType"></ns1:x>',
      ),
      /attribute type/,
    ],
    [
      'an element inside a scope',
      (xml) => xml.replace('</shibmd:Scope>', '<md:x>.victim.example</md:x>$&'),
      /element inside its value/,
    ],
    ['a second Extensions', inEntity(() => '</md:Extensions><md:Extensions>'), /two Extensions/],
    ['a DOCTYPE', (xml) => xml.replace('?>\n', '?>\n<!DOCTYPE x>'), /does not start with/],
    [
      'bytes that are not UTF-8',
      (xml) => Buffer.from(xml.replace('north IdP', 'n\xf6rth IdP'), 'latin1'),
      /not UTF-8/,
    ],
    [
      'no entities',
      (xml) => xml.replace(/<md:EntityDescriptor .*<\/md:EntityDescriptor>\n/s, ''),
      /no entities/,
    ],
  ])('%s, with a manifest that agrees', async (_, change, message) => {
    forgeAggregate(it, change);
    expect((await refusal()).message).toMatch(message);
  });

  test('an entity that says one thing in one aggregate and another in the next', async () => {
    forgeAggregate(it, (xml) => xml.replace('example.org/sso', 'example.net/sso'), 'idps');
    expect((await refusal()).message).toMatch(/with other content/);
  });

  test.each([
    ['a wrong count', (manifest) => manifest.aggregates[0].entities++, /request.json says 3/],
    [
      'a name that leaves the folder',
      (manifest) => (manifest.aggregates[0].name = '../all'),
      /must be a name/,
    ],
    [
      'one aggregate twice',
      (manifest) => manifest.aggregates.push(manifest.aggregates[0]),
      /twice/,
    ],
    [
      'mdq of nothing',
      (manifest) => (manifest.mdq = { aggregate: 'x', certificate: anyKey().base64 }),
      /mdq/,
    ],
    [
      'a date that is none',
      (manifest) => (manifest.createdAt = '2026-02-30T00:00:00Z'),
      /calendar/,
    ],
    [
      'a key that the signer does not hold',
      (manifest) => (manifest.aggregates[0].certificate = anyKey().base64),
      /signing-key/,
    ],
    [
      'a certificate that is none',
      (manifest) => (manifest.aggregates[0].certificate = 'AAAA'),
      /does not parse/,
    ],
    ['a later version', (manifest) => (manifest.version = 4), /newer fedsign/],
  ])('a manifest with %s', async (_, change, message) => {
    forgeManifest(it, change);
    expect((await refusal()).message).toMatch(message);
  });

  test('a link out of the folder', async () => {
    renameSync(it.path('request/all.xml'), it.path('elsewhere.xml'));
    symlinkSync('../elsewhere.xml', it.path('request/all.xml'));
    expect((await refusal()).message).toMatch(/symbolic link/);
  });

  test('a pipe in place of a file', async () => {
    rmSync(it.path('request/all.xml'));
    execFileSync('mkfifo', [it.path('request/all.xml')]);
    expect((await refusal()).message).toMatch(/not a plain file/);
  });

  test('a file that changes between review and signing', async () => {
    const confirm = async () => {
      forgeAggregate(it, (xml) => xml.replace('example.org/acs', 'example.net/acs'));
      return true;
    };
    expect((await failureOf(it.sign({ ...NO_TOKEN, confirm }))).code).toBe('request-changed');
  });

  test('pkcs11-spy sees no call at all', async () => {
    forgeAggregate(
      it,
      inEntity((xml) => evil(xml).trim()),
    );
    const spy = spiedOn(it.token);
    const { status, json } = await it.cli(
      ['sign', 'request', '--out', 'response.json', '--yes', '--json'],
      spy.env,
    );
    expect([status, json.error.code, spy.calls()]).toEqual([1, 'unaccounted-content', []]);
  });
});

describe('is shown in the review, whatever the rest of the request says', () => {
  const shown = async () => (await it.cli(['review', 'request'])).stdout;

  test('a forged entity', async () => {
    forgeAggregate(it, (xml) => xml.replace(firstEntity(xml), (one) => one + evil(xml)));
    expect(await shown()).toMatch(
      /\+ added https:\/\/idp.zevil.example.org\/idp \(ours.*\n.*key added.*\n.*scope added: zevil.example.org/,
    );
  });

  test('a second key, slipped into a KeyDescriptor as a bare value', async () => {
    const { base64, fingerprint } = softwareKey();
    const add = (xml) =>
      xml.replace(
        '</ds:X509Data>',
        `</ds:X509Data><ds:X509Data><ds:X509Certificate>${base64}</ds:X509Certificate></ds:X509Data><ds:KeyName>evil</ds:KeyName>`,
      );
    for (const name of ['all', 'idps']) forgeAggregate(it, add, name);
    const review = await shown();
    expect(review).toContain(`key added: ${fingerprint.slice(0, 32)}`);
    expect(review).toContain('key material that cannot be read (KeyName) added');
  });

  test('a scope outside the role, and a redirected endpoint', async () => {
    const scope =
      '<shibmd:Scope xmlns:shibmd="urn:mace:shibboleth:metadata:1.0" regexp="true">.*</shibmd:Scope>';
    for (const name of ['all', 'idps'])
      forgeAggregate(
        it,
        (xml) => inEntity(() => scope)(xml).replace('example.org/sso', 'example.net/sso'),
        name,
      );
    expect(reviewRequest(it.options).review.changes[0].differences.map(({ text }) => text)).toEqual(
      [
        'regular-expression scope added: .* (in Extensions)',
        'SingleSignOnService (HTTP-Redirect) added: https://idp.north.example.net/sso',
        'SingleSignOnService (HTTP-Redirect) removed: https://idp.north.example.org/sso',
      ],
    );
  });

  test('a forged import that is padded, has no registrar and claims its scopes by a pattern', async () => {
    const padded = (xml) =>
      evil(xml)
        .replace(/<md:Extensions><mdrpi:.*?<\/md:Extensions>/, '')
        .replace('"false">zevil.example.org', '"true">^north[.]example[.]org')
        .replace('zevil IdP', 'x'.repeat(1_000_000))
        .replace(
          '<ds:X509Data>',
          (at) =>
            Array.from({ length: 30 }, (_, n) => `<ds:KeyName>${n}</ds:KeyName>`).join('') + at,
        );
    forgeAggregate(it, (xml) => xml.replace(firstEntity(xml), (one) => one + padded(xml)));
    const review = await shown();
    expect(review).toMatch(/^\+ added https:\/\/idp.zevil.example.org\/idp/);
    expect(review).toMatch(/1 import with no registrar: https:\/\/idp.zevil/);
    expect(review).toContain('claims every scope that matches ^north[.]example[.]org');
    expect(review.length).toBeLessThan(24 * 80);
  });

  test('a role that stops speaking a protocol', async () => {
    forgeAggregate(it, (xml) =>
      xml.replace(/(SPSSODescriptor protocolSupportEnumeration=")[^"]*/, '$1urn:none'),
    );
    expect(await shown()).toContain(
      'protocolSupportEnumeration of SP changed from "urn:oasis:names:tc:SAML:2.0:protocol" to "urn:none"',
    );
  });

  test("an import that claims a member's scope, behind a crowd of others", async () => {
    const registrar = 'https://other.example.net';
    const crowd = Array.from({ length: 30 }, (_, n) => [
      `imports/${n}.xml`,
      sp(`a${n}`, { entityID: `https://a${n}.example.net/`, registrar }),
    ]);
    const other = await federation();
    await other.publish();
    other.write({
      ...Object.fromEntries(crowd),
      'imports/z.xml': idp('z', { registrar, scope: 'north.example.org' }),
    });
    other.configure({
      rules: { takeover: 'off' },
      sources: [
        { name: 'registry', kind: 'registry', path: 'entities' },
        { name: 'imports', kind: 'import', path: 'imports' },
      ],
    });
    await other.build();
    const { stdout } = await other.cli(['review', 'request']);
    expect(stdout).toMatch(
      /the import https:\/\/idp.z.example.org\/idp claims the scope north.example.org/,
    );
    expect(stdout.split('\n').length).toBeLessThanOrEqual(24);
  });
});
