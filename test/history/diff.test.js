import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { diffMetadata } from '../../dist/index.js';
import { execute, fedsign } from '../support/cli.js';
import { anyKey, entityAttribute, group, idp, sp } from '../support/entities.js';
import { softwareKey } from '../support/keys.js';
import { DATA, hasData, scratch } from '../support/scratch.js';

async function diff(before, after) {
  const folder = scratch({ old: group(before), new: gzipSync(group(after)) });
  return diffMetadata(join(folder, 'old'), join(folder, 'new'));
}
const texts = async (before, after) =>
  (await diff([before], [after])).changes.flatMap(({ differences }) =>
    differences.map(({ text }) => text),
  );

test('counts entities that were added, removed and changed', async () => {
  expect(
    await diff([sp('a'), sp('b'), sp('c')], [sp('d'), sp('c'), sp('b', { name: 'B' })]),
  ).toMatchObject({
    added: 1,
    removed: 1,
    changed: 1,
    unchanged: 1,
  });
});

test('formatting and prefixes are no change', async () => {
  const typed = (prefix) =>
    entityAttribute('urn:x', 'v').replace(
      '<saml:AttributeValue',
      `$& xmlns:${prefix}="http://www.w3.org/2001/XMLSchema" xmlns:i="http://www.w3.org/2001/XMLSchema-instance" i:type="${prefix}:anyURI"`,
    );
  const restyled = idp('north', { extensions: typed('xsd'), attributes: 'ID="x1"' })
    .replace(/\bmd(?=[:=])/g, 'M')
    .replaceAll('><', '>\r\n<!-- note --><')
    .replace(anyKey().base64, (base64) => `\n${base64.replace(/.{76}/g, '$&\n  ')}\n`)
    .replace('north IdP', '<![CDATA[north]]>\n &#73;dP');
  expect(await diff([idp('north', { extensions: typed('xs') })], [restyled])).toMatchObject({
    unchanged: 1,
    changes: [],
  });
});

test('a new certificate around the same key is a re-wrap', async () => {
  const again = softwareKey({ keyFile: anyKey().keyFile, subject: '/CN=again' });
  expect(await texts(sp('a'), sp('a', { keys: [again] }))).toEqual([
    `re-wrap: a new certificate around the same key ${again.fingerprint.slice(0, 32)}`,
  ]);
});

test("keys, scopes, endpoints and attributes are told in an operator's words", async () => {
  const key = { ...softwareKey(), use: 'signing' };
  const after = idp('north', {
    keys: [{ ...anyKey(), use: 'encryption' }, key],
    scope: 'new.example.org',
    location: 'https://new.example.org/',
    name: 'New',
    extensions: entityAttribute('urn:x', 'v'),
  });
  expect(await texts(idp('north'), after)).toEqual([
    `IdP signing key added: ${key.fingerprint.slice(0, 32)}`,
    `IdP signing key removed: ${anyKey().fingerprint.slice(0, 32)}`,
    'scope added: new.example.org',
    'scope removed: north.example.org',
    'SingleSignOnService (HTTP-Redirect) added: https://new.example.org/',
    'SingleSignOnService (HTTP-Redirect) removed: https://idp.north.example.org/sso',
    'entity attribute added: urn:x = v',
    'name changed from "north IdP" to "New"',
  ]);
});

test('a change of anything else is still a change, and moves no endpoint', async () => {
  expect(await texts(sp('a'), sp('a').replace('index="1"', 'index="2"'))).toEqual([
    expect.stringMatching(/^other details changed/),
  ]);
});

test.skipIf(!hasData)(
  'the two InCommon editions differ by the entityIDs that xmllint finds',
  async () => {
    const files = ['2009', '2010'].map((year) => join(DATA, `feeds/incommon-${year}.xml`));
    const listed = async (file) =>
      (
        await execute('xmllint', [
          '--xpath',
          '//*[local-name()="EntityDescriptor"]/@entityID',
          file,
        ])
      ).stdout.match(/(?<=entityID=")[^"]*/g);
    const [before, after] = await Promise.all(files.map(listed));
    const { json } = await fedsign(['diff', ...files, '--json']);
    const ours = (kind) =>
      json.changes
        .filter(({ change }) => change === kind)
        .map(({ entityID }) => entityID)
        .sort();
    expect(ours('added')).toEqual(after.filter((entityID) => !before.includes(entityID)).sort());
    expect(ours('removed')).toEqual(before.filter((entityID) => !after.includes(entityID)).sort());
    expect((await fedsign(['diff', ...files])).stdout).toContain(
      `\n${json.added} added, ${json.removed} removed`,
    );
    expect(json.added - json.removed).toBe(442 - 366);
  },
);
