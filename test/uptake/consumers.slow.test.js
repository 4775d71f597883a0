import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { expect, onTestFinished, test } from 'vitest';
import { refreshMetadata } from '../../dist/index.js';
import { startNginx } from '../serve/servers.js';
import { execute } from '../support/cli.js';
import { mdquery, SIMPLESAMLPHP } from '../support/consumers.js';
import { sp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { NO_PROXIES } from '../support/http.js';
import { scratch } from '../support/scratch.js';

const PYSAML2 = `
import shutil, sys
from saml2.config import Config
url, certificate = sys.argv[1:]
metadata = {'remote': [{'url': url, 'cert': certificate}]}
print(*Config().load({'xmlsec_binary': shutil.which('xmlsec1'), 'metadata': metadata}).metadata.keys())
`;

const METAREFRESH = `
[, $home, $url, $certificate, $out] = $argv;
require "$home/lib/_autoload.php";
require_once "$home/modules/metarefresh/lib/MetaLoader.php";
\\SimpleSAML\\Configuration::setPreLoadedConfig(\\SimpleSAML\\Configuration::loadFromArray([
  'logging.handler' => 'stderr', 'technicalcontact_name' => 'Operations', 'technicalcontact_email' => 'ops@example.org',
]));
$loader = new \\SimpleSAML\\Module\\metarefresh\\MetaLoader();
$loader->loadSource(['src' => $url, 'certificates' => [$certificate]]);
$loader->writeMetadataFiles($out);
`;

/** Each downloads and verifies the aggregate, and gives text that has the entityID if it was loaded. */
const CONSUMERS = {
  async shibboleth(url, certificate, folder, entityID) {
    const provider = `<MetadataProvider type="XML" url="${url}" backingFilePath="${folder}/copy.xml">
      <MetadataFilter type="Signature" certificate="${certificate}"/></MetadataProvider>`;
    const { found } = await mdquery(provider, entityID, NO_PROXIES);
    return found ? entityID : '';
  },
  async pysaml2(url, certificate) {
    const args = ['-c', PYSAML2, url, certificate];
    return (await execute('/usr/bin/python3', args, { env: NO_PROXIES })).stdout;
  },
  async metarefresh(url, certificate, folder) {
    await execute('php', ['-r', METAREFRESH, SIMPLESAMLPHP, url, certificate, folder]);
    return readFileSync(join(folder, 'saml20-sp-remote.php'), 'utf8');
  },
  async refresh(url, certificate, folder) {
    await refreshMetadata({ url, trust: [certificate], out: join(folder, 'all.xml'), env: {} });
    return readFileSync(join(folder, 'all.xml'), 'utf8');
  },
};

test('of four real consumers that fetch through nginx across two releases, uptake names the one that stayed behind', async () => {
  const it = await federation({ algorithm: 'rsa-2048' });
  const server = await startNginx(it.releases);
  onTestFinished(() => server.stop());
  const folders = Object.fromEntries(Object.keys(CONSUMERS).map((name) => [name, scratch()]));
  const releaseAndFetch = async (label, names) => {
    it.register({ [`${label}.xml`]: sp(label) });
    // A log has whole seconds, so no fetch may share its second with a release.
    await setTimeout(1100);
    const { id } = (await it.publish()).released;
    await setTimeout(1100);
    const entityID = `https://sp.${label}.example.org/sp`;
    for (const name of names) {
      const url = `${server.url}all.xml?member=${name}`;
      const loaded = await CONSUMERS[name](url, it.certificateFile, folders[name], entityID);
      expect(loaded, name).toContain(entityID);
    }
    return id;
  };
  const first = await releaseAndFetch('one', Object.keys(CONSUMERS));
  const second = await releaseAndFetch('two', ['shibboleth', 'pysaml2', 'refresh']);
  await server.stop();

  const { json } = await it.cli(['uptake', server.accessLog, '--json']);
  const seen = json.clients.map(({ member, software, release, current, knownBy }) => [
    member,
    [software.replace(/ [\d.]+/, ''), release, current, knownBy],
  ]);
  expect(Object.fromEntries(seen)).toEqual({
    metarefresh: ['SimpleSAMLphp metarefresh', first, false, 'etag'],
    shibboleth: ['Shibboleth SP', second, true, 'etag'],
    pysaml2: ['python-requests (probably pysaml2)', second, true, 'etag'],
    refresh: ['fedsign', second, true, 'etag'],
  });
  expect((await it.cli(['uptake', server.accessLog])).stdout).toMatch(
    /^Behind\n- metarefresh \(127\.0\.0\.1\).*\n\n/m,
  );

  // The same requests as a stock nginx logs them, from members who do not name themselves.
  const stock = readFileSync(server.accessLog, 'utf8').replace(/ etag=.*|\?member=\w+/g, '');
  it.write({ 'stock.log': stock });
  const { clients } = (await it.cli(['uptake', 'stock.log', '--json'])).json;
  expect(clients.length).toBe(4);
  expect(clients[0]).toMatchObject({
    software: 'SimpleSAMLphp metarefresh',
    member: null,
    release: first,
    knownBy: 'time',
  });
});
