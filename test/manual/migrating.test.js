import { expect, test } from 'vitest';
import { group, idp, sp } from '../support/entities.js';
import { NO_PROXIES, sending, serve, tlsIdentity } from '../support/http.js';
import { federationWith, filesUnder, labelsIn } from './configurations.js';

const THEM = 'https://them.example.net';
const registrarsIn = (xml) => xml.match(/(?<=registrationAuthority=")[^"]+/g);

test("a service federation publishes others' SPs as they were registered, and answers for them", async () => {
  const tls = tlsIdentity();
  const registry = await serve(sending(group([sp('trial')])), { tls });
  const it = await federationWith({
    ...filesUnder('A service federation', {
      'https://registry.example.org/export.xml': registry.url,
    }),
    'centres/archive.xml': sp('archive', { registrar: THEM }),
    'centres/login.xml': idp('login'),
    'partners/corpus.xml': sp('corpus'),
  });
  const env = { ...NO_PROXIES, NODE_EXTRA_CA_CERTS: tls.certificateFile };
  const build = () => it.cli(['build', '--out', 'request'], env);
  expect(await build()).toMatchObject({ status: 0 });
  const { review } = await it.sign();
  await it.release();

  const production = it.published('production.xml');
  expect(labelsIn(production)).toEqual(['archive', 'corpus']);
  expect(labelsIn(it.published('staging.xml'))).toEqual(['archive', 'corpus', 'trial']);
  expect(registrarsIn(production)).toEqual([THEM]);
  expect(production).toContain('Name="Example Service Providers"');
  expect(review.changes.map(({ own }) => own)).toEqual([true, true, true]);

  it.write({ 'centres/archive.xml': sp('archive', { registrar: THEM, location: 'nowhere' }) });
  expect(await build()).toMatchObject({ status: 1 });
});

test('an aggregate that another tool made is signed under its old name', async () => {
  const it = await federationWith({
    ...filesUnder('xmlsectool scripts'),
    'unsigned.xml': group([idp('north'), idp('far', { registrar: THEM })]),
  });
  await it.publish();
  const published = it.published('federation.xml');
  expect([labelsIn(published), registrarsIn(published)]).toEqual([['far', 'north'], [THEM]]);
  expect(published).toContain('Name="urn:mace:example.org:federation"');
});
