import { appendFileSync, existsSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { buildRequest } from '../../dist/index.js';
import { sshKey, THEM } from '../evidence/upstream.js';
import { execute, failureOf, fedsign } from '../support/cli.js';
import { entityAttribute, idp, sp } from '../support/entities.js';
import { PUBLISHER } from '../support/federation.js';
import { NO_PROXIES, sending, serve } from '../support/http.js';
import { softwareKey } from '../support/keys.js';
import { scratch, writeFiles } from '../support/scratch.js';
import { signedFeed } from '../support/signed-feed.js';
import { softToken } from '../support/softhsm.js';
import { BLOCKS, daysValid, filesUnder, labelsIn } from './configurations.js';
import { linesNotPrinted, pathWithFedsign } from './page.js';

const LOCAL_ATTRIBUTE = `${PUBLISHER}/local`;
const [oldKey, edugainKey] = [softwareKey({ algorithm: 'rsa:2048' }), softwareKey()];
const keeper = sshKey('keeper');

function withOrganisation(xml, address) {
  const english = (name, text) => `<md:${name} xml:lang="en">${text}</md:${name}>`;
  const names = english('OrganizationName', 'Org') + english('OrganizationDisplayName', 'Org');
  return xml.replace(
    '</md:EntityDescriptor>',
    `<md:Organization>${names}${english('OrganizationURL', 'https://example.org/')}</md:Organization>
    <md:ContactPerson contactType="technical"><md:EmailAddress>${address}</md:EmailAddress></md:ContactPerson>$&`,
  );
}

const local = `${entityAttribute(LOCAL_ATTRIBUTE, 'yes')}<l:Fee xmlns:l="urn:example:local">paid</l:Fee>`;
const north = withOrganisation(idp('north', { extensions: local }), 'it@example.org');
const library = withOrganisation(sp('library'), 'it@example.org');
const legacy = sp('legacy', {
  keys: [softwareKey({ algorithm: 'rsa:1024' })],
  extensions: '<x:Note xmlns:x="urn:example:notes">old</x:Note>',
});
const abroad = idp('abroad', { registrar: THEM });

test('a small federation in eduGAIN moves over by the commands of the page', async () => {
  const echoed = idp('north', { registrar: PUBLISHER, name: 'An older copy' });
  const edugain = await serve(sending(signedFeed([echoed, abroad], edugainKey)));
  const folder = scratch({
    ...filesUnder('A small federation in eduGAIN', {
      'https://mds.example.org/edugain.xml': edugain.url,
    }),
    'national/north.xml': north,
    'national/library.xml': library,
    'national/legacy.xml': legacy,
    'export/north.xml': north,
    'keys/edugain.pem': edugainKey.pem,
    endorsers: keeper.line,
    'old/signer.key': readFileSync(oldKey.keyFile),
    'old/signer.crt': oldKey.pem,
    'old/federation.xml': signedFeed([north, library, legacy, abroad], oldKey, {
      method: 'http://www.w3.org/2001/04/xmldsig-more#rsa-sha256',
    }),
  });
  const path = (name) => join(folder, name);
  symlinkSync('../national/library.xml', path('export/library.xml'));
  const home = scratch({ '.ssh/config': '' });
  symlinkSync(keeper.identity, join(home, '.ssh/id_ed25519'));
  const env = { ...NO_PROXIES, ...softToken().env, HOME: home, PATH: pathWithFedsign() };

  async function step(number, expectedStatus = 0) {
    const [commands, sample] = BLOCKS.filter(({ heading }) => heading.startsWith(`${number}. `));
    const script = `exec 2>&1\n${commands.code}`;
    const { status, stdout } = await execute('sh', ['-ec', script], { cwd: folder, env });
    expect(status, stdout).toBe(expectedStatus);
    if (sample) expect.soft(linesNotPrinted(sample.code, stdout), stdout).toEqual([]);
    return stdout;
  }

  await step(1);
  const [waivers] = /^waivers:\n(?: {2}- .*\n)+/m.exec(await step(2, 1));
  appendFileSync(path('fedsign.yaml'), waivers);
  await step(3);
  await step(4);
  const differences = await fedsign(
    ['diff', 'old/federation.xml', 'request/all.xml', '--exit-code', '--all'],
    { cwd: folder },
  );
  expect(differences).toMatchObject({
    status: 1,
    stdout: expect.stringContaining('~ changed https://sp.library.example.org/sp'),
  });
  expect(existsSync(path('aggregates/current'))).toBe(false);
  expect(await step(5, 1)).not.toMatch(/unvouched: https:/);
  const review = await step(6);

  expect(review).toMatch(/Evidence +edugain: feed signed by .*vouches for 1 change/);
  expect(review).toMatch(/Evidence +national: endorsed by keeper/);
  const files = ['all', 'export'].map((name) => path(`aggregates/current/${name}.xml`));
  const [all, exported] = files.map((file) => readFileSync(file, 'utf8'));
  expect(labelsIn(all)).toEqual(['abroad', 'legacy', 'library', 'north']);
  expect(labelsIn(exported)).toEqual(['library', 'north']);
  expect(files.map(daysValid)).toEqual([14, 7]);
  expect(all).toContain('Name="urn:mace:example.org:federation"');
  expect(all).not.toContain('An older copy');
  expect(exported.match(/>https:\/\/federation.example.org\/practice</g)).toHaveLength(2);
  for (const text of [LOCAL_ATTRIBUTE, 'urn:example:local'])
    expect([all.includes(text), exported.includes(text)]).toEqual([true, false]);

  const build = () => buildRequest({ configuration: path('fedsign.yaml'), out: path('request') });
  writeFiles(folder, { 'export/north.xml': north.replace('north IdP', 'Renamed') });
  expect(JSON.stringify((await build()).findings)).toContain('missing from the aggregate export');
  expect(labelsIn(readFileSync(path('request/export.xml'), 'utf8'))).toEqual(['library']);

  // Only eduGAIN's profile makes a missing Organization an error.
  writeFiles(folder, { 'export/north.xml': north, 'export/bare.xml': sp('bare') });
  expect((await failureOf(build())).data.findings).toContainEqual(
    expect.objectContaining({ rule: 'organization-missing', severity: 'error' }),
  );
});
