import { existsSync, mkdirSync, readdirSync, rmSync, symlinkSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { failureOf } from '../support/cli.js';
import { entityAttribute, group, idp, sp } from '../support/entities.js';
import { federation, PUBLISHER } from '../support/federation.js';
import { softwareKey } from '../support/keys.js';
import { signedFeed } from '../support/signed-feed.js';
import { id, importing, named, REGISTRAR as registrar } from './imports.js';

const invalid = (label, options) => sp(label, options).replace(' index="1"', '');

describe('a source may be', () => {
  test('a folder with subfolders, links, gzip, odd names and litter', async () => {
    const it = await federation({ entities: {} });
    it.register({
      'Université du Nord.XML': sp('a'),
      'uni.md/deep/b.xml.gz': gzipSync(sp('b')),
      '._a.xml': 'junk',
      '.#a.xml': 'junk',
      '~$a.xml': 'junk',
      'a.xml~': sp('a'),
      'a.xml.bak': sp('a'),
      'Thumbs.db': 'junk',
      'README.md': 'notes',
      '__MACOSX/a.xml': 'junk',
      '.git/x.xml': 'junk',
      'forgotten.xml.txt': sp('d'),
    });
    it.write({ 'elsewhere/c.xml': sp('c') });
    symlinkSync('../elsewhere', it.path('entities/linked'));
    symlinkSync('.', it.path('entities/loop'));
    await it.build();
    expect(it.requested()).toEqual(['a', 'b', 'c'].map(id));
    expect(it.warnings).toEqual([expect.stringMatching(/forgotten.xml.txt was not read/)]);
  });

  test.each([
    ['small', ''],
    ['streamed', `<!--${' '.repeat(1_100_000)}-->`],
  ])('a %s aggregate whose groups pass things down', async (_, padding) => {
    const extensions = `<md:Extensions><mdrpi:RegistrationInfo registrationAuthority="${registrar}"/>${entityAttribute('urn:x:kind', 'inner')}</md:Extensions>`;
    const it = await importing(
      { 'feed.xml': group([padding, group([extensions, sp('a')]), sp('b'), invalid('c')]) },
      { path: 'imports/feed.xml' },
    );
    const { findings } = await it.build();
    expect(it.read('request/all.xml').match(/EntitiesDescriptor/g)).toHaveLength(2);
    expect(
      it
        .read('request/all.xml')
        .match(/entityID="[^"]*"(?=[^\n]*other.example.net)(?=[^\n]*>inner<)/g),
    ).toEqual([`entityID="${id('a')}"`]);
    const { file, line } = named(findings, 'schema')[0];
    expect(it.read(file).split('\n')[line - 1]).toContain('sp.c.example.org/acs');
  });

  test('several paths, which may overlap', async () => {
    const path = ['entities/idps', 'entities', 'more/c.xml', 'more', 'links', 'empty'];
    const it = await federation({
      entities: { 'idps/a.xml': sp('a'), 'idps/notes.txt': '', 'b.xml': sp('b') },
      configuration: { sources: [{ name: 'registry', kind: 'registry', path }] },
    });
    it.write({ 'more/c.xml': sp('c') });
    symlinkSync('more', it.path('links'));
    mkdirSync(it.path('empty'));
    expect((await it.build()).sources).toMatchObject([{ entities: 3 }]);
    expect(it.requested()).toEqual(['a', 'b', 'c'].map(id));
    expect(it.warnings).toEqual([
      expect.stringMatching(/notes.txt was not read/),
      expect.stringMatching(/empty holds no metadata/),
    ]);
    it.write({ 'more/again.xml': sp('a') });
    expect(named((await failureOf(it.build())).data.findings, 'duplicate-entity-id')).toMatchObject(
      [{ file: 'entities/idps/a.xml' }, { file: 'more/again.xml' }],
    );
    rmSync(it.path('empty'), { recursive: true });
    expect((await failureOf(it.build())).code).toBe('source-missing');
  });

  test('a signed file, which is verified', async () => {
    const key = softwareKey();
    const feed = signedFeed([sp('a', { registrar })], key);
    const it = await importing({ 'feed.xml': feed }, { trust: key.certificateFile });
    expect((await it.build()).sources.map(({ signed }) => signed?.keyFingerprint)).toEqual([
      undefined,
      key.fingerprint,
    ]);
    expect(it.requested()).toContain(id('a'));
    it.write({ 'imports/feed.xml': feed.replace('/acs', '/x') });
    expect((await failureOf(it.build())).code).toBe('digest-mismatch');
  });
});

describe('the build stops, and writes nothing, when a source', () => {
  test.each([
    ['is missing', (it) => rmSync(it.path('imports'), { recursive: true }), 'source-missing'],
    ['is an empty folder', (it) => rmSync(it.path('imports/a.xml')), 'source-empty'],
    ['is an empty group', (it) => it.write({ 'imports/a.xml': group([]) }), 'source-empty'],
    ['has only bad entities', (it) => it.write({ 'imports/a.xml': invalid('a') }), 'source-empty'],
    ['has an empty file', (it) => it.write({ 'imports/b.xml': '' }), 'findings'],
    [
      'has an HTML page',
      (it) => it.write({ 'imports/b.xml': '<!DOCTYPE html><html>' }),
      'findings',
    ],
    [
      'has an aggregate that is cut short',
      (it) =>
        it.write({
          'imports/b.xml': `<!-- <md:EntityDescriptor > -->${group([sp('b'), sp('c')]).slice(0, -40)}`,
        }),
      'findings',
    ],
    [
      'has a gzip that is cut short',
      (it) => it.write({ 'imports/b.xml.gz': gzipSync(group([sp('b')])).subarray(0, -9) }),
      'findings',
    ],
    [
      'has a misspelt entity in a group',
      (it) =>
        it.write({ 'imports/b.xml': group([sp('b').replaceAll('md:EntityD', 'md:Entityd')]) }),
      'findings',
    ],
    [
      'has expired',
      (it) => it.write({ 'imports/b.xml': group([sp('b')], 'validUntil="2001-01-01T00:00:00Z"') }),
      'findings',
    ],
    [
      'has a link to nothing',
      (it) => symlinkSync('gone', it.path('imports/more')),
      'source-missing',
    ],
  ])('%s', async (_, damage, code) => {
    const it = await importing({ 'a.xml': sp('a', { registrar }) });
    damage(it);
    expect((await failureOf(it.build())).code).toBe(code);
    expect(readdirSync(it.folder).filter((name) => /request|\.tmp/.test(name))).toEqual([]);
  });
});

test('an aggregate with no entities is refused', async () => {
  const it = await federation({
    configuration: { aggregates: [{ name: 'all' }, { name: 'none', select: { roles: ['pdp'] } }] },
  });
  expect(await failureOf(it.build())).toMatchObject({ code: 'empty-aggregate', exitCode: 1 });
  expect(existsSync(it.request)).toBe(false);
});

test('bad entities of our own stop the build, with all findings at once', async () => {
  const it = await federation({
    entities: {
      'a.xml': invalid('a'),
      'b.xml': sp('b').slice(0, -30),
      'c.xml': idp('c', { keys: [] }),
      'd.xml': sp('d'),
    },
  });
  const { status, json } = await it.cli(['build', '--out', 'request', '--json']);
  expect([status, json.ok, json.error.code]).toEqual([1, false, 'findings']);
  expect(
    [
      ...new Set(
        json.findings.filter(({ severity }) => severity === 'error').map(({ file }) => file),
      ),
    ].sort(),
  ).toEqual(['entities/a.xml', 'entities/b.xml', 'entities/c.xml']);
  const { stdout, stderr } = await it.cli(['build', '--out', 'request']);
  expect(stdout).toMatch(/- https:\/\/sp.a.example.org\/sp\n {2}entities\/a.xml:6: error schema: /);
  expect(stderr).toMatch(/^error: 3 errors stopped the build[^\n]*\n$/);
});

test('a bad import is dropped and named, also one whose file does not parse', async () => {
  const it = await importing({
    'a.xml': sp('a', { registrar }),
    'b.xml': invalid('b', { registrar }),
    'c.xml': sp('c').slice(0, -30),
  });
  const { findings, sources } = await it.build();
  expect(
    named(findings, 'entity-dropped')
      .map(({ file }) => file)
      .sort(),
  ).toEqual(['imports/b.xml', 'imports/c.xml']);
  expect(sources[1]).toMatchObject({ entities: 3, dropped: 2 });
  expect(it.requested()).toEqual([id('a'), id('own')]);
});

test.each([
  ['hasOwnProperty="1" z="1"', false],
  ['xmlns:a="urn:x" xmlns:b="urn:xa" a:z="1" b:b="1"', false],
  ['xmlns:b="urn:b" xmlns:a="urn:a" b:x="1" a:x="1"', true],
  [
    'xmlns:Z="http://www.w3.org/2001/XMLSchema" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:type="Z:base64Binary"',
    true,
  ],
])('an import with %s cannot hold up a release', async (attributes, published) => {
  const extensions = entityAttribute('urn:x:kind', 'AAAA').replace(
    '<saml:AttributeValue',
    `$& ${attributes}`,
  );
  const it = await importing({
    'a.xml': sp('a', { registrar }),
    'b.xml': sp('b', { registrar, extensions }),
  });
  it.configure({ extensions: ['urn:a', 'urn:b', 'urn:x', 'urn:xa'], mdq: { aggregate: 'all' } });
  await it.publish();
  expect(it.published().includes(id('b'))).toBe(published);
});

test('an import that clashes with an entity of ours takes the blame', async () => {
  const it = await importing({
    'a.xml': sp('a', { registrar }),
    'b.xml': idp('b', { registrar, scope: 'north.example.org' }),
  });
  it.register({ 'north.xml': idp('north') });
  it.configure({ rules: { 'scope-shared': 'error' } });
  const { findings } = await it.build();
  expect(named(findings, 'scope-shared').map(({ file, severity }) => [file, severity])).toEqual([
    ['entities/north.xml', 'warning'],
    ['imports/b.xml', 'error'],
  ]);
  expect(it.requested()).toEqual(['https://idp.north.example.org/idp', id('a'), id('own')]);
});

describe('duplicates', () => {
  const rival = {
    'a.xml': sp('a', { registrar }),
    'own.xml': sp('own', { registrar, name: 'theirs' }),
  };

  test('go to the earlier source, and both copies are reported', async () => {
    const it = await importing(rival);
    const { findings } = await it.build();
    expect(named(findings, 'duplicate-settled')).toMatchObject([
      { file: 'entities/own.xml', message: expect.stringMatching(/wins over .*imports\/own.xml/) },
      { file: 'imports/own.xml', message: expect.stringMatching(/left out.*entities\/own.xml/) },
    ]);
    expect(it.read('request/all.xml')).not.toContain('theirs');
  });

  test("are settled after each source's filters", async () => {
    const it = await importing(rival);
    it.register({ 'more.xml': sp('more') });
    it.configure({
      sources: [
        {
          name: 'registry',
          kind: 'registry',
          path: 'entities',
          exclude: { entityIDs: [id('own')] },
        },
        { name: 'imports', kind: 'import', path: 'imports' },
      ],
    });
    expect(named((await it.build()).findings, 'duplicate-settled')).toEqual([]);
    expect(it.read('request/all.xml')).toContain('theirs');
  });

  test('within the registry are an error', async () => {
    const it = await federation({ entities: { 'a.xml': sp('a'), 'copy.xml': sp('a') } });
    expect(named((await failureOf(it.build())).data.findings, 'duplicate-entity-id')).toHaveLength(
      2,
    );
  });

  test('give no import the place of an entity of ours that a compromise has taken out', async () => {
    const stolen = softwareKey();
    const it = await importing(rival);
    it.register({ 'own.xml': sp('own', { keys: [stolen] }) });
    it.write({ 'compromised.txt': stolen.fingerprint });
    await it.build();
    expect(it.requested()).toEqual([id('a')]);
  });
});

test('an import may not name us as its registrar', async () => {
  const it = await importing({
    'a.xml': sp('a', { registrar }),
    'b.xml': sp('b', { registrar: PUBLISHER }),
  });
  await it.build();
  expect(it.requested()).not.toContain(id('b'));
});

test('--out replaces an earlier request, and nothing else', async () => {
  const it = await federation();
  mkdirSync(it.request);
  await it.build();
  await it.build();
  it.write({ 'request/notes.txt': 'mine' });
  for (const out of [it.request, it.path('entities'), it.configuration])
    expect((await failureOf(it.build({ out }))).code).toBe('file-exists');
  expect((await failureOf(it.build({ out: it.path('entities/request') }))).message).toMatch(
    /inside the source registry/,
  );
  expect(it.read('request/notes.txt')).toBe('mine');
});

test("a registry's file gives 30 days' notice before its own validUntil stops the build", async () => {
  const file = group([sp('a')]).replace(
    '<md:EntitiesDescriptor',
    '$& validUntil="2030-02-01T00:00:00Z"',
  );
  const it = await federation({ now: '2030-01-01T00:00:00Z', entities: { 'all.xml': file } });
  const notices = async () =>
    (await it.build()).findings.filter(({ rule }) => rule === 'entity-expires-soon');
  expect(await notices()).toEqual([]);
  it.now = '2030-01-03T00:00:00Z';
  expect(await notices()).toMatchObject([{ severity: 'warning' }]);
});
