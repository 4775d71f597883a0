import { appendFileSync, chmodSync, cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { edition, fetchInto, newFile } from '../feed/upstream.js';
import { execute } from '../support/cli.js';
import { idp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { answering, sending, serve, tlsIdentity } from '../support/http.js';
import { scratch, writeFiles } from '../support/scratch.js';
import { apache, canMount, machine, unpacked } from './debian.js';

const idOf = (name) => `https://idp.${name}.example.org/idp`;
const PATIENT = { timeout: 30_000, interval: 300 };

let it;
beforeAll(async () => {
  const entities = { 'north.xml': idp('north'), 'south.xml': idp('south') };
  it = await federation({ algorithm: 'rsa-2048', entities, now: Date.now() - 100_000 });
});

/** Publishes on loopback, and gives a snippet with the job in its comments. */
async function published(name) {
  const site = await serve();
  it.now += 1000;
  it.configure({ url: site.origin });
  const trust = join((await it.publish()).released.folder, 'trust');
  site.handler = sending(it.published());
  const snippet = readFileSync(join(trust, name), 'utf8');
  return { site, trust, snippet, job: /^(?:#|\/\/) {3}(\S.*)/m.exec(snippet)[1] };
}

test.skipIf(!canMount)(
  'mellon logs in at the chosen IdP alone, outlasts a bad download, and stops when the metadata expires',
  async () => {
    const { site, trust, snippet, job } = await published('all.mellon.conf');
    const { root, run, command } = machine(['/etc/apache2']);
    cpSync(trust, `${root}/etc/apache2/mellon`, { recursive: true });
    const { key, cert } = tlsIdentity();
    writeFiles(root, {
      [/one on each line, in (\S+)/.exec(snippet)[1]]: `${idOf('north')}\n`,
      'etc/apache2/sp.key': key,
      'etc/apache2/sp.pem': cert,
      'bin/apachectl': '#!/bin/sh\n',
    });
    expect(await run(job)).toMatchObject({ status: 0, stderr: '' });
    const location = `<Location />
      MellonEndpointPath /mellon
      MellonSPPrivateKeyFile /etc/apache2/sp.key
      MellonSPCertFile /etc/apache2/sp.pem
      ${snippet}</Location>`;
    const { origin, control } = await apache(['authn_core', 'auth_mellon'], location, command);
    writeFiles(root, { 'bin/apachectl': `#!/bin/sh\nexec ${control} -k "$1"\n` });
    const login = async (name) => {
      const query = new URLSearchParams({ ReturnTo: '/', IdP: idOf(name) });
      const { headers } = await fetch(`${origin}/mellon/login?${query}`, { redirect: 'manual' });
      return headers.get('location')?.split('?')[0] ?? 'refused';
    };
    const NORTH = 'https://idp.north.example.org/sso';
    expect([await login('north'), await login('south')]).toEqual([NORTH, 'refused']);

    const good = site.handler;
    for (const bad of [answering(301), sending(it.published().replaceAll('/sso', '/forged'))]) {
      site.handler = bad;
      expect((await run(job)).status).not.toBe(0);
      expect(await login('north')).toBe(NORTH);
    }
    site.handler = good;
    expect((await run(`${job} --now 2099-01-01T00:00:00Z`)).stderr).toContain('is withdrawn');
    await expect.poll(() => login('north'), PATIENT).toBe('refused');

    site.handler = (request, response) =>
      request.url === '/moved'
        ? good(request, response)
        : response.writeHead(301, { location: '/moved' }).end();
    expect((await run(job)).status).toBe(0);
    await expect.poll(() => login('north'), PATIENT).toBe(NORTH);
  },
);

test.skipIf(!canMount)(
  "Debian's SimpleSAMLphp loads the IdPs as the web server's user",
  async () => {
    const { trust, snippet, job } = await published('all.simplesamlphp.php');
    const folders = ['/etc', '/usr/share', '/var/lib'].map((parent) => `${parent}/simplesamlphp`);
    const { root, run } = machine([...folders, '/etc/ssl']);
    for (const folder of folders)
      await execute('cp', ['-aT', unpacked('simplesamlphp', folder), root + folder]);
    cpSync(trust, `${root}/etc/ssl/certs`, { recursive: true });
    // The package's installation script writes this file.
    writeFiles(root, {
      'var/lib/simplesamlphp/secrets.inc.php': "<?php $config['secretsalt'] = 'a';",
    });
    for (const part of snippet.split(/^(?=\/\/ Part \d)/m).slice(1)) {
      const name = /: (\S+\.php)/.exec(part)[1];
      const start = name === 'config.php' ? '' : '<?php\n';
      appendFileSync(`${root}/etc/simplesamlphp/${name}`, start + part);
    }
    // Its tempdir is in /tmp, where another test may have made it as root.
    const asWebServer = (line) =>
      run(
        `mount -n -t tmpfs tmpfs /tmp && cd / && setpriv --reuid www-data --regid www-data --clear-groups ${line}`,
      );
    expect(await asWebServer(job)).toMatchObject({ status: 0, stderr: '' });
    const { stdout } =
      await asWebServer(`php -r 'require "/usr/share/simplesamlphp/lib/_autoload.php";
    echo implode(" ", array_keys(SimpleSAML\\Metadata\\MetaDataStorageHandler::getMetadataHandler()->getList()));'`);
    expect(stdout).toBe(`${idOf('north')} ${idOf('south')}`);
  },
);

test('refresh gets 304 from an Apache that compresses, and the next edition when there is one', async () => {
  const site = scratch({ 'all.xml': edition(5) });
  chmodSync(site, 0o755);
  const { origin, home } = await apache(
    ['filter', 'deflate'],
    `DocumentRoot ${site}
    <Files all.xml>
      ForceType application/xml
    </Files>
    AddOutputFilterByType DEFLATE application/xml
    CustomLog log "%U %>s %{Content-Encoding}o"`,
  );
  const out = newFile();
  const refresh = async () => (await fetchInto(out, `${origin}/all.xml`)).outcome;
  expect([await refresh(), await refresh()]).toEqual(['updated', 'unchanged']);
  writeFiles(site, { 'all.xml': edition(6) });
  expect(await refresh()).toBe('updated');
  await expect
    .poll(() => readFileSync(join(home, 'log'), 'utf8').match(/(?<=all.xml )(200 \w+|304)/g))
    .toEqual(['200 gzip', '304', '200 gzip']);
});
