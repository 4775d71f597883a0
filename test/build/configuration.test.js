import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { buildRequest } from '../../dist/index.js';
import { failureOf, fedsign } from '../support/cli.js';
import { idp } from '../support/entities.js';
import { softwareKey } from '../support/keys.js';
import { scratch, writeFiles } from '../support/scratch.js';
import { softToken } from '../support/softhsm.js';

const BASE = `version: 1
publisher: https://federation.example.org
certificate: keys/signing.pem
aggregates:
  - name: all
sources:
  - name: registry
    kind: registry
    path: entities
`;
const ABOUT = `<md:Organization>
<md:OrganizationName xml:lang="en">North</md:OrganizationName>
<md:OrganizationDisplayName xml:lang="en">North</md:OrganizationDisplayName>
<md:OrganizationURL xml:lang="en">https://north.example.org/</md:OrganizationURL>
</md:Organization>
<md:ContactPerson contactType="technical"><md:EmailAddress>mailto:it@example.org</md:EmailAddress></md:ContactPerson>`;
const DAY = 86_400_000;
const key = softwareKey({ algorithm: 'rsa:3072' });

/** Builds under this fedsign.yaml, which is not in the working folder. */
function build(text) {
  const folder = scratch({
    'fedsign.yaml': text,
    'keys/signing.pem': key.pem,
    'entities/a.xml': idp('north').replace('</md:EntityDescriptor>', `${ABOUT}$&`),
  });
  return buildRequest({
    configuration: join(folder, 'fedsign.yaml'),
    out: join(folder, 'request'),
  });
}

test('paths are relative to the file, and JSON will do', async () => {
  const { request, createdAt, validUntil } = await build(
    JSON.stringify({
      version: 1,
      publisher: 'urn:x',
      certificate: 'keys/signing.pem',
      aggregates: [{ name: 'all' }],
      sources: [{ name: 'r', kind: 'registry', path: 'entities' }],
    }),
  );
  expect(readFileSync(join(request, 'all.xml'), 'utf8')).toContain('idp.north');
  expect(Math.round((Date.parse(validUntil) - Date.parse(createdAt)) / DAY)).toBe(14);
});

const withAggregate = (keys) => BASE.replace('name: all', `{ name: all, ${keys} }`);
const withTrees = (...paths) =>
  `${BASE}mdq:\n${paths.map((path) => `  - { aggregate: all, path: ${path} }\n`).join('')}`;

test('the edugain profile limits the validity of its own aggregate only', async () => {
  const text = `${withAggregate('profile: edugain, validity: P7D')}validity: P60D`;
  const { request, createdAt, validUntil } = await build(text);
  const [, ofAggregate] = /validUntil="([^"]*)"/.exec(
    readFileSync(join(request, 'all.xml'), 'utf8'),
  );
  const days = (until) => Math.round((Date.parse(until) - Date.parse(createdAt)) / DAY);
  expect([ofAggregate, validUntil].map(days)).toEqual([7, 60]);
});

test('discovery is off, one feed or several', async () => {
  const feedsWith = async (setting) => {
    const { request } = await build(`${BASE}discovery: ${setting}`);
    return readdirSync(request)
      .filter((name) => name.startsWith('disco'))
      .map((name) => [name, JSON.parse(readFileSync(join(request, name), 'utf8'))]);
  };
  const shibboleth = ['discovery.json', [{ DisplayNames: [{ value: 'north IdP' }] }]];
  expect(await feedsWith(false)).toEqual([]);
  expect(await feedsWith(true)).toMatchObject([shibboleth]);
  expect(await feedsWith('[{}, { format: pyff, file: discovery2.json }]')).toMatchObject([
    shibboleth,
    ['discovery2.json', [{ title: 'north IdP' }]],
  ]);
});

test.each([
  [withAggregate('validity: P15D'), 5, "at most the federation's"],
  [withAggregate('validity: PT6H'), 5, 'shorter than validity'],
  [withAggregate('profile: edugain, validity: P4D'), 5, '5 to 28 days'],
  [`${withAggregate('profile: edugain')}validity: P29D`, 10, '5 to 28 days'],
  [withAggregate('groupName: "a\\nb"'), 5, 'one line'],
  [withAggregate('strip: { extensions: [urn:mace:shibboleth:metadata:1.0] }'), 5, 'cannot strip'],
  [withTrees('entities', 'Entities'), 12, 'clashes with entities'],
  [withTrees('a/entities', 'a'), 12, 'clashes with a/entities'],
  [withTrees('next/entities'), 11, 'clashes with next'],
  [withTrees('all.xml'), 11, 'clashes with all.xml'],
  [withTrees('entities/a'), 11, 'MDQ queries'],
  [withTrees('a/../b'), 11, 'must be a folder'],
  [withTrees('/entities'), 11, 'must be a folder'],
  [`${BASE}mdq: { aggregate: all, renewBefore: P14D }`, 10, 'shorter than validity'],
  [`${BASE}mdq: { aggregate: all, renewBefore: PT1H }`, 10, 'at least cacheDuration'],
  [`${BASE}discovery: { aggregate: al }`, 10, 'nearest is "all"'],
  [`${BASE}discovery: { format: json }`, 10, 'shibboleth, pyff'],
  [`${BASE}discovery: { file: release.json }`, 10, 'clashes with release.json'],
  [`${BASE}discovery: [{}, { format: pyff }]`, 10, 'a file of its own'],
  [`${BASE}discovery: yes`, 10, 'true or false'],
  [`${BASE}validty: P1D`, 10, 'unknown key "validty" (the nearest valid key is "validity")'],
  [BASE.replace('path:', 'pth:'), 9, 'nearest valid key is "path"'],
  [
    BASE.replace('name: all', 'name: all\n    select:\n      role: [idp]'),
    7,
    'nearest valid key is "roles"',
  ],
  [BASE.replace('kind: registry', 'kind: ours'), 8, 'must be one of registry, import'],
  [BASE.replace('certificate: keys/signing.pem\n', ''), 1, 'needs the key "certificate"'],
  [`${BASE}validity: 14 days`, 10, 'such as P14D'],
  [`${BASE}validity: P1M`, 10, 'such as P14D'],
  [`${BASE}validity: PT1H`, 10, 'shorter than validity'],
  [`${BASE}gzip: yes`, 10, 'must be true or false'],
  [`${BASE}version: 1`, 10, 'not valid YAML'],
  [`${BASE}\tgzip: true`, 10, 'not valid YAML'],
  [`${BASE}gzip: *nothing`, 1, 'not valid YAML'],
  [BASE.replace('version: 1', 'version: 2'), 1, 'newer fedsign'],
  [BASE.replace('name: all', 'name: ../all'), 5, 'must be a name'],
  [BASE.replace('name: all', 'name: all\n  - name: ALL'), 6, 'two aggregates'],
  [
    BASE.replace('name: all', 'name: all\n    select: { sources: [registy] }'),
    6,
    'nearest is "registry"',
  ],
  [`${BASE}mdq: { aggregate: al }`, 10, 'nearest is "all"'],
  [`${BASE}rollover: { certificate: x, flagDay: 2027-02-30 }`, 10, 'no date in the calendar'],
  [BASE.replace('path: entities', 'url: https://mds.example.org/'), 7, 'needs trust'],
  [`${BASE}    url: https://mds.example.org/`, 7, 'either a path or a url'],
  [`${BASE}    ca: ca.pem`, 7, 'both ca and subject'],
  [`${BASE}    allow: [sha1]`, 7, 'no trust'],
  [BASE.replace('publisher: ', 'publisher:\u00a0'), 2, 'no-break space'],
  [Buffer.from(`${BASE}# \xe9`, 'latin1'), 10, 'neither UTF-8'],
  [
    '{ version: 1, publisher: urn:x, state: s, keys: [{ uri: u, certificate: c }] }',
    1,
    "other side's",
  ],
  ['', 1, 'must be a set of keys'],
])('a mistake is told with its line: %#', async (text, line, problem) => {
  expect(await failureOf(build(text))).toMatchObject({
    exitCode: 2,
    line,
    message: expect.stringContaining(problem),
  });
});

describe('init', () => {
  test('writes what a key and an entity turn into a release', async () => {
    const cwd = join(scratch(), 'new federation');
    expect((await fedsign(['init', cwd, '--publisher', 'https://fed.example.net'])).status).toBe(0);
    const { env, uri } = softToken();
    await fedsign(
      [
        'key',
        'generate',
        '--key',
        uri('signing'),
        '--subject',
        'CN=x',
        '--out',
        'keys/signing.pem',
      ],
      {
        cwd,
        env,
      },
    );
    writeFiles(cwd, { 'entities/a.xml': idp('north') });
    expect(await fedsign(['run', '--first'], { cwd, env })).toMatchObject({
      status: 0,
      stderr: expect.stringMatching(/^warning: .* holds no endorsement .*\n$/),
    });
    expect(readFileSync(join(cwd, 'aggregates/current/all.xml'), 'utf8')).toContain(
      'Name="https://fed.example.net"',
    );
    for (const name of ['fedsign.yaml', 'signer.yaml']) {
      const schema = /\$schema=(\S+)/.exec(readFileSync(join(cwd, name), 'utf8'))[1];
      expect(JSON.parse(readFileSync(join(cwd, schema), 'utf8')).title).toContain(name);
    }
  });

  test('overwrites nothing', async () => {
    const folder = scratch({ 'signer.yaml': 'mine' });
    expect((await fedsign(['init', folder, '--json'])).json.error.code).toBe('file-exists');
    expect(readFileSync(join(folder, 'signer.yaml'), 'utf8')).toBe('mine');
  });
});
