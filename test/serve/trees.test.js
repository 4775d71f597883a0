import { cpSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { federationStatus, readUptake } from '../../dist/index.js';
import { execute } from '../support/cli.js';
import { idp, sp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { sha1 } from '../support/hash.js';
import { scratch } from '../support/scratch.js';
import { combined, logFile } from '../uptake/logs.js';
import { copyRelease, makeCurrent } from './releases.js';
import { ask, SERVERS } from './servers.js';

const IDP = 'https://idp.north.example.org/idp';
const SP = 'https://sp.library.example.org/sp';
const DAY = 86_400_000;

/** Two MDQ trees, one of them of an aggregate with a short validity, during a parallel rollover. */
let it;
let release;
beforeAll(async () => {
  it = await federation({ entities: { 'idp.xml': idp('north'), 'sp.xml': sp('library') } });
  const next = await it.newKey('next');
  it.configureSigner({ keys: [it.key.held, next.held] });
  it.configure({
    aggregates: [{ name: 'all' }, { name: 'export', validity: 'P2D', select: { roles: ['idp'] } }],
    mdq: [{ aggregate: 'all' }, { aggregate: 'export', path: 'export/entities' }],
    rollover: { certificate: next.certificate, flagDay: '2099-01-01', parallel: true },
  });
  release = (await it.publish()).released;
});

describe.each(SERVERS)('%s', (_name, start) => {
  let server;
  beforeAll(async () => {
    server = await start(it.releases);
  });
  afterAll(() => server?.stop());

  test.each(['', 'next/'])('serves each aggregate and tree under /%s', async (prefix) => {
    for (const [path, file] of [
      ['export.xml', 'export.xml'],
      ['entities', 'all.xml'],
      [`entities/${encodeURIComponent(SP)}`, `entities/${sha1(SP)}.xml`],
      [`export/entities/${encodeURIComponent(IDP)}`, `export/entities/${sha1(IDP)}.xml`],
      [`export//entities/{sha1}${sha1(IDP)}`, `export/entities/${sha1(IDP)}.xml`],
      [`export/entities/${sha1(IDP)}.xml`, `export/entities/${sha1(IDP)}.xml`],
      ['export/entities', `export/entities/${sha1(IDP)}.xml`],
    ]) {
      const { status, headers, body } = await ask(server.url, `/${prefix}${path}`);
      expect(
        [status, headers['content-type'], headers['cache-control'], body.toString()],
        path,
      ).toEqual([
        200,
        'application/samlmetadata+xml',
        'max-age=21600',
        it.published(prefix + file),
      ]);
    }
    for (const [path, status, headers] of [
      [`export/entities/${encodeURIComponent(SP)}`, 404],
      [`export/entitiesx/${encodeURIComponent(IDP)}`, 404],
      ['export', 404],
      ['export/entities/{sha1}x', 400],
      ['export/entities', 406, { accept: 'text/html' }],
    ])
      expect((await ask(server.url, `/${prefix}${path}`, headers)).status, path).toBe(status);
  });

  test("lets nothing be kept past an aggregate's own validUntil", async () => {
    const releases = scratch();
    makeCurrent(releases, copyRelease(it.releases, releases, { cacheDuration: 'P3D' }));
    const other = await start(releases);
    onTestFinished(() => other.stop());
    const days = async (path) =>
      Math.round(/\d+/.exec((await ask(other.url, path)).headers['cache-control']) / 86400);
    const paths = ['/all.xml', '/export.xml', '/next/export.xml', '/next/export/entities'];
    expect(await Promise.all(paths.map(days))).toEqual([3, 2, 2, 2]);
  });
});

test("uptake says who has moved to the next key's URLs, and minds each aggregate's validity", async () => {
  const at = (minutes) => new Date(Date.now() + minutes * 60_000).toISOString().slice(0, 19);
  const log = logFile([
    combined('moved', at(1)),
    combined('moved', at(2), { path: '/next/all.xml' }),
    combined('moved-mdq', at(1), { path: '/next/export/entities/a' }),
    combined('stayed', at(1), { path: '/export.xml' }),
    combined('went-back', at(1), { path: '/next/all.xml' }),
    combined('went-back', at(2)),
  ]);
  const clock = () => new Date(Date.now() + 1.5 * DAY);
  const { clients, rollover } = await readUptake({ ...it.options, logs: [log], clock });
  expect(rollover).toEqual({ moved: 2, notMoved: 2 });
  expect(clients.map(({ address, moved, copy }) => [address, moved, copy]).sort()).toEqual([
    ['moved', true, 'valid'],
    ['moved-mdq', true, 'valid'],
    ['stayed', false, 'expiring'],
    ['went-back', false, 'valid'],
  ]);
  expect((await it.cli(['uptake', log])).stdout).toMatch(
    /Still using the old key's URLs\n- stayed.*\n- went-back.*\n\n/,
  );
});

test('status minds the shortest validity', async () => {
  const after = (days) =>
    federationStatus({ ...it.options, clock: () => new Date(Date.now() + days * DAY) });
  expect((await after(0.5)).actions).toEqual([]);
  expect((await after(1.5)).actions).toEqual([
    expect.stringMatching(/^export.xml expires in 12 hours/),
  ]);
});

test.each([
  ['next/all.xml', 'all.xml'],
  ['next/export.xml', 'next/all.xml'],
  [`next/export/entities/${sha1(IDP)}.xml`, `export/entities/${sha1(IDP)}.xml`],
  [`entities/${sha1(IDP)}.xml`, `entities/${sha1(SP)}.xml`],
  [`entities/${sha1(IDP)}.xml`, `export/entities/${sha1(IDP)}.xml`],
  [`next/entities/${sha1(IDP)}.xml`, undefined],
])(
  'status finds %s replaced by %s, though the sums were made to fit',
  async (name, replacement) => {
    const releases = scratch();
    const folder = copyRelease(it.releases, releases);
    makeCurrent(releases, folder);
    it.write({
      'copy.yaml': readFileSync(it.configuration, 'utf8').replace(
        'releases: aggregates',
        `releases: ${releases}`,
      ),
    });
    if (replacement) cpSync(join(release.folder, replacement), join(folder, name));
    else rmSync(join(folder, name));
    await execute('sh', ['-c', 'sha256sum release.json >SHA256SUMS'], { cwd: folder });
    const { actions } = await federationStatus({ configuration: it.path('copy.yaml') });
    expect(actions[0]).toContain(
      replacement ? `${join(folder, name)} is not the file` : 'next/entities has 1 document',
    );
  },
);
