import { readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { ask, startNginx } from '../serve/servers.js';
import { idp, sp } from '../support/entities.js';
import { sending, serve } from '../support/http.js';
import { softwareKey } from '../support/keys.js';
import { signedFeed } from '../support/signed-feed.js';
import { BLOCKS, federationWith, filesUnder } from './configurations.js';

const THEM = 'https://them.example.net';
const query = (label) => `entities/${encodeURIComponent(`https://idp.${label}.example.org/idp`)}`;

/** Adds `rules` to the running nginx's server block and reloads it, as an operator would. */
function addRules(nginx, rules) {
  const folder = dirname(nginx.accessLog);
  const file = join(folder, 'nginx.conf');
  writeFileSync(
    file,
    readFileSync(file, 'utf8').replace('location / {', (found) => rules + found),
  );
  process.kill(Number(readFileSync(join(folder, 'nginx.pid'), 'utf8')), 'SIGHUP');
}

test('several MDQ trees and discovery feeds are served by nginx, under the old URLs too', async () => {
  const partnerKey = softwareKey();
  const partner = await serve(sending(signedFeed([idp('far', { registrar: THEM })], partnerKey)));
  const it = await federationWith({
    ...filesUnder('Several MDQ trees and thiss.io discovery', {
      'https://partner.example.net/metadata.xml': partner.url,
      FINGERPRINT: partnerKey.fingerprint,
    }),
    'entities/north.xml': idp('north'),
    'entities/library.xml': sp('library'),
    'test-entities/trial.xml': idp('trial'),
  });
  await it.publish();
  const nginx = await startNginx(it.releases);
  onTestFinished(() => nginx.stop());
  const get = (path) => ask(nginx.url, path);

  const statuses = (base) =>
    Promise.all(
      [query('north'), query('far'), query('trial'), query('library').replaceAll('idp', 'sp')].map(
        async (path) => (await get(base + path)).status,
      ),
    );
  expect(await statuses('/')).toEqual([200, 200, 404, 200]);
  expect(await statuses('/idps/')).toEqual([200, 200, 404, 404]);
  expect(await statuses('/test/')).toEqual([404, 404, 200, 404]);

  const listed = async (file) => JSON.parse((await get(file)).body);
  const thiss = await listed('/thiss.json');
  expect(thiss.map(({ title, type, hidden }) => [title, type, hidden]).toSorted()).toEqual([
    ['far IdP', 'idp', 'false'],
    ['library service', 'sp', undefined],
    ['north IdP', 'idp', 'false'],
  ]);
  const shibboleth = await listed('/discovery.json');
  expect(shibboleth.map(({ DisplayNames }) => DisplayNames[0].value).toSorted()).toEqual([
    'far IdP',
    'north IdP',
  ]);

  const before = String((await get(`/${query('north')}`)).body);
  await it.publish({ first: false });
  expect(String((await get(`/${query('north')}`)).body)).toBe(before);

  const { code } = BLOCKS.find(({ language }) => language === 'nginx');
  const rewrite = 'location = /rewritten.xml { rewrite ^ /all.xml last; }';
  addRules(nginx, rewrite + code.replace('/var/lib/fedsign/aggregates', it.releases));
  // The old workers go on answering for a moment after a reload.
  const eventually = (read) => expect.poll(read, { timeout: 60_000 });
  const redirect = async (path) => (await get(path)).headers.location?.replace(/.*?\/\/.*?\//, '/');
  await eventually(() => redirect('/metadata/federation-2.0.xml?member=north')).toBe(
    '/all.xml?member=north',
  );
  for (const base of ['/role/idp/', '/role/idp//'])
    await eventually(() => redirect(base + query('north'))).toBe(`/idps/${query('north')}`);
  await eventually(async () => {
    const { headers, body } = await get('/metadata/idps-signed.xml');
    return [headers['content-type'], String(body)];
  }).toEqual(['application/samlmetadata+xml', it.published('idps.xml')]);
  expect((await get('/rewritten.xml')).status).toBe(404);
});
