import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { cpSync, existsSync, readdirSync, rmSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { approveRequest, declareCompromise } from '../../dist/index.js';
import { failureOf, fedsign, MAIN } from '../support/cli.js';
import { entityAttribute, group, idp, sp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { softwareKey } from '../support/keys.js';
import { scratch } from '../support/scratch.js';
import { atTerminal } from '../support/terminal.js';
import {
  accepting,
  DAY,
  endorse,
  endorsing,
  KEEPER,
  MINUTE,
  passes,
  REGISTRY,
  refused,
  sshKey,
  THEM,
  unvouchedIn,
} from './upstream.js';

const [old, next] = [softwareKey(), softwareKey()];
const [SECOND, STRANGER] = [sshKey('second'), sshKey('stranger')];
const filesIn = (it, ending) =>
  readdirSync(it.path('endorsement'))
    .filter((name) => name.endsWith(ending))
    .map((name) => `endorsement/${name}`);

describe('is refused before any login', () => {
  test.each([
    [
      'added',
      { 'new.xml': idp('new') },
      'https://idp.new.example.org/idp is not in the endorsement of registry',
    ],
    [
      'changed',
      { 'sp.xml': sp('library', { location: 'https://evil.example.org/' }) },
      'added: https://evil.example.org/',
    ],
    ['removed', { 'sp.xml': null }, 'https://sp.library.example.org/sp is left out'],
  ])(
    'an entity of ours %s without endorsement, as the build foresees',
    async (_, entities, shown) => {
      const it = await endorsing();
      it.register(entities);
      const built = await it.build();
      expect(await unvouchedIn(it)).toContain(shown);
      expect(built.gates).toEqual((await refused(it)).review.gates);
      await endorse(it);
      expect((await passes(it)).changes).toMatchObject([{ own: true, vouchedBy: 'registry' }]);
    },
  );

  test('a forgery that is called an import, where no upstream is pinned', async () => {
    const it = await endorsing();
    it.write({ 'imports/x.xml': idp('x', { registrar: THEM }) });
    it.configure({
      sources: [
        { ...REGISTRY, endorsement: 'endorsement' },
        { name: 'imports', kind: 'import', path: 'imports' },
      ],
    });
    await it.build();
    expect(await unvouchedIn(it)).toContain('no feed of a pinned upstream');
  });

  test('a request without the endorsement, each time, also once the list of endorsers is emptied', async () => {
    const it = await endorsing();
    it.configure({ sources: [REGISTRY] });
    await it.publish(accepting('unvouched'));
    it.write({ endorsers: '' });
    it.now += MINUTE;
    await it.build();
    expect(await unvouchedIn(it)).toContain('no usable endorsement of registry');
  });

  test.each([
    ['by a stranger', STRANGER, {}, /not endorsed by anyone in/],
    [
      'for another publisher',
      KEEPER,
      { publisher: 'https://other.example.org' },
      /is for https:..other.example.org/,
    ],
  ])('an endorsement %s', async (_, key, options, message) => {
    const it = await endorsing();
    it.register({ 'new.xml': idp('new') });
    await endorse(it, key, options);
    await it.build();
    expect(await refused(it, accepting('unvouched'))).toMatchObject({
      code: 'policy',
      message: expect.stringMatching(message),
    });
  });

  test('an endorsement older than the last, under its own name or another', async () => {
    const it = await endorsing();
    cpSync(it.path('endorsement'), it.path('earlier'), { recursive: true });
    it.register({ 'sp.xml': null });
    await endorse(it);
    await passes(it);
    it.register({ 'sp.xml': sp('library') });
    it.now += MINUTE;
    for (const [name, message] of [
      ['registry', /older than the one that this signer last used/],
      ['renamed', /older than the one that this signer last used/],
    ]) {
      it.configure({ sources: [{ ...REGISTRY, name, endorsement: 'earlier' }] });
      await it.build();
      expect((await refused(it)).message).toMatch(message);
    }
  });

  test("an edited snapshot, and an officer's approval passed off as its endorsement", async () => {
    const it = await endorsing();
    const [[xml], [sig]] = [filesIn(it, '.xml'), filesIn(it, '.sig')];
    it.register({ 'sp.xml': sp('library', { name: 'Forged' }) });
    const dated = `creationInstant="${new Date(it.now).toISOString()}"`;
    it.write({
      [xml]: it
        .read(xml)
        .replace('library service', 'Forged')
        .replace(/creationInstant="[^"]*"/, dated),
    });
    await it.build();
    expect((await refused(it)).message).toMatch(/not endorsed by anyone/);
    const approval = it.read(
      approveRequest({ request: it.request, identity: KEEPER.identity }).file.replace(
        it.folder,
        '',
      ),
    );
    const input = `${createHash('sha256').update(it.read(xml)).digest('hex')}\n`;
    const signed = (namespace) =>
      execFileSync('ssh-keygen', ['-q', '-Y', 'sign', '-n', namespace, '-f', KEEPER.identity], {
        input,
      });
    for (const signature of [approval, signed('fedsign-request')]) {
      it.write({ [sig]: signature });
      await it.build();
      expect((await refused(it)).message).toMatch(/not endorsed by anyone/);
    }
    it.write({ [sig]: signed('fedsign-endorsement') });
    await passes(it);
  });

  test('an endorsement that is short of the quorum, until a second endorser has seen the change', async () => {
    const it = await endorsing({
      keepers: [KEEPER, SECOND],
      signer: { endorsers: { allowedSigners: 'endorsers', quorum: 2 } },
    });
    it.register({ 'new.xml': idp('new') });
    await endorse(it);
    await it.build();
    expect(await unvouchedIn(it)).toContain('is by 1 endorser, and 2 are needed');
    expect((await endorse(it, SECOND)).changes).toMatchObject([{ change: 'added' }]);
    expect((await passes(it)).evidence[0].signedBy.toSorted()).toEqual(['keeper', 'second']);
  });
});

describe('passes with no question', () => {
  test('an endorsed change, also after git has changed the line ends', async () => {
    const it = await endorsing();
    it.register({
      'idp.xml': idp('north', { name: 'Two\nlines' }),
      'group.xml': group([
        `<md:Extensions>${entityAttribute('urn:x:a', 'v')}</md:Extensions>`,
        sp('inner'),
      ]),
    });
    await endorse(it);
    const git = (...args) =>
      execFileSync('git', ['-c', 'core.autocrlf=true', ...args], { cwd: it.folder, stdio: 'pipe' });
    git('init', '-q');
    git('add', 'entities', 'endorsement');
    for (const folder of ['entities', 'endorsement']) rmSync(it.path(folder), { recursive: true });
    git('checkout', '--', '.');
    for (const file of ['entities/idp.xml', ...filesIn(it, '')])
      expect(it.read(file)).toContain('\r\n');
    expect((await passes(it)).changes).toHaveLength(2);
    expect(it.journal().at(-1).details.evidence).toMatchObject([
      { kind: 'endorsement', signedBy: ['keeper'] },
    ]);
    expect((await endorse(it)).changes).toEqual([]);
  });

  test.each([
    ['keeps an older key', [old, next], {}],
    ['is withheld', [old], {}],
    ['gets a new key at once', [old], { 'idp.xml': idp('north', { keys: [next] }) }],
  ])(
    'after compromise and one --accept, with no endorser at hand, an IdP that %s',
    async (_, keys, replacement) => {
      const it = await endorsing({
        entities: { 'idp.xml': idp('north', { keys }), 'sp.xml': sp('library') },
      });
      it.now += DAY;
      await declareCompromise({ ...it.options, key: old.certificateFile });
      it.register(replacement);
      const { built, review } = await it.publish(accepting('unvouched'));
      expect([review.gates.length > 0, built.gates]).toEqual([true, review.gates]);
      expect(it.published().replaceAll('\n', '')).not.toContain(old.base64);
      await passes(it);
    },
  );

  test('the set-up that init writes, with a warning until an endorser is listed', async () => {
    const it = await federation();
    for (const name of ['fedsign.yaml', 'signer.yaml']) rmSync(it.path(name));
    await it.cli(['init', '.']);
    expect((await it.publish()).review.checks.at(-1)).toMatchObject({
      check: 'evidence',
      result: 'warning',
    });
    it.write({ endorsers: it.read('endorsers') + KEEPER.line });
    await it.build();
    expect(await unvouchedIn(it)).toContain('no usable endorsement');
    it.now = Date.now();
    await endorse(it);
    await passes(it);
  });
});

describe('fedsign endorse', () => {
  const args = (key = KEEPER) => [
    'endorse',
    'entities',
    '--identity',
    key.identity,
    '--out',
    'endorsement',
  ];

  test('needs no configuration and no token, shows what changed, and signs only on a yes', async () => {
    const cwd = scratch({ 'entities/idp.xml': idp('north', { keys: [old] }) });
    expect(await fedsign([...args(), '--json'], { cwd })).toMatchObject({
      status: 1,
      json: { error: { code: 'not-confirmed' } },
    });
    const answer = (text) =>
      atTerminal([process.execPath, MAIN, ...args()], [['type yes', text]], { cwd });
    expect([(await answer('no\r')).status, existsSync(`${cwd}/endorsement`)]).toEqual([1, false]);
    expect(await answer('yes\r')).toMatchObject({
      status: 0,
      stdout: expect.stringContaining(`key added: ${old.fingerprint.slice(0, 32)}`),
    });
  });

  test('does not take a snapshot that someone else put in the folder for what its endorser last saw', async () => {
    const it = await endorsing();
    it.register({ 'sp.xml': sp('library', { location: 'https://evil.example.org/acs' }) });
    const [mine] = filesIn(it, '.xml');
    await endorse(it, STRANGER);
    const shown = async () =>
      JSON.stringify(
        (
          await failureOf(
            endorse(it, KEEPER, { confirm: (endorsing) => Promise.reject(endorsing) }),
          )
        ).changes,
      );
    expect(await shown()).toContain('evil.example.org');
    it.write({
      [mine]: it.read(mine).replace('sp.library.example.org/acs', 'evil.example.org/acs'),
    });
    expect(await shown()).toContain('evil.example.org');
  });

  test.each([
    ['a file that is not XML', { 'bad.xml': '<md:Entity' }, {}, 'not-well-formed'],
    [
      'two entities with one entityID',
      { 'twin.xml': sp('library', { name: 'Twin' }) },
      {},
      'findings',
    ],
    ['a folder inside the registry', {}, { out: 'entities/e' }, 'usage'],
    ['a path that is missing', {}, { path: 'nowhere' }, 'file-missing'],
  ])('refuses %s, and leaves the endorsement as it was', async (_, entities, paths, code) => {
    const it = await federation({ now: Date.now() });
    await endorse(it);
    const before = filesIn(it, '').map((name) => it.read(name));
    it.register(entities);
    const options = Object.fromEntries(
      Object.entries(paths).map(([name, path]) => [name, it.path(path)]),
    );
    expect((await failureOf(endorse(it, KEEPER, options))).code).toBe(code);
    expect(filesIn(it, '').map((name) => it.read(name))).toEqual(before);
  });
});
