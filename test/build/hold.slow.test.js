// `onError: hold`: one bad input costs one entity.
import { cpSync, readdirSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { declareCompromise, federationStatus } from '../../dist/index.js';
import { DAY, endorse, endorsing, KEEPER, REGISTRY, sshKey, THEM } from '../evidence/upstream.js';
import { runThroughPipe, signWaiting } from '../pipe/pipe.js';
import { failureOf } from '../support/cli.js';
import { entityAttribute, group, idp, sp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { sending, serve } from '../support/http.js';
import { softwareKey } from '../support/keys.js';
import { signedFeed } from '../support/signed-feed.js';

const HOLDING = { ...REGISTRY, onError: 'hold' };
const [NORTH, LIBRARY] = ['https://idp.north.example.org/idp', 'https://sp.library.example.org/sp'];
const faulty = (xml) => xml.replace('index="1"', 'index="one"');
const until = (time) => ({ attributes: `validUntil="${new Date(time).toISOString()}"` });
const heldIn = ({ sources }) =>
  (sources[0].held ?? []).map(({ entityID, file }) => entityID ?? file);
const actions = async (it) => (await federationStatus(it.options)).actions.join('\n');
const fallingDue = (it) => ({
  rules: { 'display-name-shared': { level: 'error', from: new Date(it.now + DAY).toISOString() } },
});

async function holding({ configuration, ...rest } = {}) {
  const it = await federation({
    now: Date.now(),
    configuration: { sources: [HOLDING], ...configuration },
    ...rest,
  });
  await it.publish();
  it.now += 60_000;
  return it;
}

describe('from files', () => {
  test('a faulty entity stays in every document, a new one stays out, and the rest goes out', async () => {
    const category = { name: 'urn:example:category' };
    const it = await holding({
      entities: {
        'idp.xml': idp('north'),
        'sp.xml': sp('library', { extensions: entityAttribute(category.name, 'urn:example:a') }),
      },
      configuration: {
        aggregates: [{ name: 'plain', strip: { attributes: [category] } }, { name: 'all' }],
        mdq: { aggregate: 'all' },
        discovery: true,
      },
    });
    it.register({
      'idp.xml': idp('north', { name: 'Renamed' }),
      'sp.xml': faulty(sp('library', { name: 'Broken' })),
      'new.xml': faulty(sp('new')),
    });
    for (const changed of [[NORTH], []]) {
      const { built, review } = await it.publish();
      expect(review.changes.map(({ entityID }) => entityID)).toEqual(changed);
      expect(built.sources).toMatchObject([{ entities: 3, dropped: 1 }]);
      expect(it.published()).toContain('urn:example:a');
      expect(it.published('plain.xml')).not.toContain('urn:example:a');
      it.now += 60_000;
    }
    expect(await actions(it)).toMatch(
      /new.*left out.*\n.*library.*published as it last was.*schema/,
    );
    const { status, stdout } = await it.cli([
      'build',
      '--out',
      'other',
      '--now',
      it.clock().toISOString(),
    ]);
    expect([status, stdout]).toEqual([0, expect.stringMatching(/entity-held: It is published as/)]);
    it.register({ 'sp.xml': sp('library'), 'new.xml': null });
    await it.publish();
    expect(await actions(it)).toBe('');
  });

  test('nothing is removed while a file, or the whole source, cannot be read', async () => {
    const it = await holding({
      entities: { 'idp.xml': idp('north'), 'sp.xml': sp('library'), 'gone.xml': sp('gone') },
    });
    it.write({ 'imports/a.xml': sp('library', { registrar: THEM }) });
    it.configure({ sources: [HOLDING, { name: 'other', kind: 'import', path: 'imports' }] });
    const breaks = [
      () => it.register({ 'sp.xml': sp('library').slice(0, 500), 'gone.xml': null }),
      () => {
        it.register({ 'sp.xml': null });
        symlinkSync('nowhere', it.path('entities/sp.xml'));
      },
      () => it.register({ 'idp.xml': '' }),
      () => it.register({ 'idp.xml': null, 'sp.xml': null }),
      () => rmSync(it.path('entities'), { recursive: true }),
    ];
    for (const step of breaks) {
      step();
      const built = await it.build();
      expect([built.changes, heldIn(built)]).toEqual([[], expect.arrayContaining([LIBRARY])]);
    }
    expect(await actions(it)).toMatch(/fallback.*there is no/);
    it.register({ 'idp.xml': idp('north'), 'sp.xml': sp('library') });
    expect((await it.build()).changes).toMatchObject([{ change: 'removed' }]);
  });

  test('a download that has no copy left is held, until its entities expire', async () => {
    const [key, now] = [softwareKey(), Date.now()];
    const site = await serve(sending(signedFeed([sp('far')], key, { validUntil: now + 5 * DAY })));
    const remote = { name: 'far', kind: 'registry', onError: 'hold', url: site.url, retries: 0 };
    const it = await holding({
      configuration: { sources: [{ ...remote, trust: [key.certificateFile] }, HOLDING] },
    });
    site.handler = (_, response) => response.writeHead(404).end();
    rmSync(it.path('cache'), { recursive: true });
    const built = await it.build();
    expect([built.changes, built.sources[0].fallback]).toEqual([[], expect.stringMatching(/404/)]);
    it.now += 5 * DAY;
    expect((await failureOf(it.build())).code).toBe('source-empty');
  });

  test("a second file with a member's entityID changes nothing", async () => {
    const it = await holding();
    it.register({ 'a.xml': idp('north', { name: 'Impostor', ...until(it.now - DAY) }) });
    const built = await it.build();
    expect([built.changes, heldIn(built)]).toEqual([[], [NORTH]]);
  });

  test("an error under one aggregate's profile holds the entity, and an exclusion still works", async () => {
    const it = await holding();
    const aggregates = [{ name: 'all' }, { name: 'strict', profile: 'saml2int' }];
    it.configure({ aggregates });
    expect((await failureOf(it.build())).code).toBe('empty-aggregate');
    it.configure({ aggregates: [{ name: 'all', profile: 'saml2int' }] });
    it.register({ 'idp.xml': idp('north', { name: 'Renamed' }) });
    const built = await it.build();
    expect([built.changes, heldIn(built)]).toEqual([[], [NORTH, LIBRARY]]);
    it.configure({
      aggregates: [{ name: 'all', profile: 'saml2int', exclude: { roles: ['sp'] } }],
    });
    await it.build();
    expect(it.requested()).toEqual([NORTH]);
  });

  test('an entity that every aggregate strips is held as it was published', async () => {
    const name = 'urn:example:category';
    const it = await holding({
      entities: { 'sp.xml': sp('library', { extensions: entityAttribute(name, 'urn:example:a') }) },
      configuration: { aggregates: [{ name: 'all', strip: { attributes: [{ name }] } }] },
    });
    const body = () => /<md:EntityDescriptor.*/s.exec(it.published())[0];
    const before = body();
    it.register({ 'sp.xml': '<' });
    await it.publish();
    expect(body()).toBe(before);
  });

  test('holding keeps no compromised key, and no entity that has expired', async () => {
    const [stolen, other] = [softwareKey(), softwareKey()];
    const entities = {
      'idp.xml': idp('north', { keys: [stolen, other] }),
      'sp.xml': sp('library', until(Date.now() + 2 * DAY)),
      'only.xml': idp('only', { keys: [stolen] }),
    };
    const it = await holding({
      entities,
      configuration: { compromisedKeys: undefined, maxRemoved: '100%' },
      signer: { policy: { maxRemoved: '100%' } },
    });
    it.register(Object.fromEntries(Object.keys(entities).map((name) => [name, '<'])));
    await it.publish();
    it.write({ 'compromised.txt': '' });
    it.configure({ compromisedKeys: 'compromised.txt' });
    await declareCompromise({ ...it.options, key: stolen.certificateFile });
    await it.build();
    expect(it.requested()).toEqual([NORTH, LIBRARY]);
    expect(it.read('request/all.xml').replace(/\s/g, '')).not.toContain(stolen.base64);
    it.now += 2 * DAY;
    await it.build();
    expect(it.requested()).toEqual([NORTH]);
    expect(await actions(it)).toMatch(/library.*having expired/);
  });

  test('a registry with nothing sound and nothing to hold stops the build', async () => {
    const it = await federation({
      configuration: { sources: [HOLDING] },
      entities: { 'a.xml': '<', 'b.xml': faulty(sp('b')) },
    });
    const { code, data } = await failureOf(it.build());
    expect(code).toBe('source-empty');
    expect(data.findings.map(({ rule }) => rule)).toEqual(
      expect.arrayContaining(['xml', 'schema']),
    );
  });
});

describe('from an endorsement, with nobody at the signer', () => {
  const endorsed = ({ quorum, ...rest } = {}) =>
    endorsing({
      configuration: { sources: [{ ...HOLDING, endorsement: 'endorsement' }] },
      signer: { unattended: true, endorsers: { allowedSigners: 'endorsers', quorum } },
      ...rest,
    });
  async function changes(it) {
    const { error, review } = await runThroughPipe(it);
    expect(error).toBeUndefined();
    return review.changes.map(({ entityID, change }) => `${change} ${entityID}`);
  }

  test('files that differ are only reported, and one that cannot be read needs a person', async () => {
    const extensions = `<md:Extensions>${entityAttribute('urn:example:c', 'urn:example:a')}</md:Extensions>`;
    const same = group([extensions, group([sp('same')], until(Date.now() + 99 * DAY).attributes)]);
    const it = await endorsed({
      entities: { 'idp.xml': idp('north'), 'sp.xml': sp('library'), 'same.xml': same },
    });
    it.register({ 'idp.xml': idp('north', { name: 'N' }), 'sp.xml': null, 'new.xml': sp('new') });
    const { findings } = await it.build();
    const reported = findings.filter(({ rule }) => rule === 'not-endorsed');
    expect(reported.map(({ message }) => /change|new|removal/.exec(message)[0])).toEqual([
      'change',
      'new',
      'removal',
    ]);
    expect([await changes(it), await actions(it)]).toEqual([[], '']);
    await endorse(it);
    it.register({ 'new.xml': '<' });
    expect(await changes(it)).toHaveLength(3);
    expect(await actions(it)).toMatch(/new\.xml.*cannot be read/);
  });

  test('one that is faulty, older, altered or missing gives way to the last good one', async () => {
    const it = await endorsed();
    cpSync(it.path('endorsement'), it.path('older'), { recursive: true });
    it.register({ 'new.xml': sp('new') });
    await endorse(it);
    await changes(it);
    const fallsBack = async (reason) => {
      expect(await changes(it)).toEqual([]);
      expect(await actions(it)).toMatch(reason);
    };
    it.register({ 'sp.xml': faulty(sp('library')), 'idp.xml': idp('north', { name: 'N' }) });
    await endorse(it);
    await fallsBack(/fallback.*error.*library/);
    const file = `endorsement/${readdirSync(it.path('endorsement')).find((name) => /xml$/.test(name))}`;
    it.write({ [file]: it.read(file).replace('index="one"', 'index="2"') });
    await fallsBack(/changed after it was signed/);
    rmSync(it.path('endorsement'), { recursive: true });
    await fallsBack(/missing/);
    renameSync(it.path('older'), it.path('endorsement'));
    await fallsBack(/older than the one that this signer last used/);
    it.register({ 'sp.xml': sp('library') });
    await endorse(it);
    expect([await changes(it), await actions(it)]).toEqual([[`changed ${NORTH}`], '']);
  });

  test('one that is short of its quorum stops neither a run nor a compromise', async () => {
    const [second, stolen] = [sshKey('second'), softwareKey()];
    const it = await endorsed({
      quorum: 2,
      keepers: [KEEPER, second],
      entities: { 'idp.xml': idp('north', { keys: [stolen, softwareKey()] }) },
    });
    it.register({ 'sp.xml': sp('library') });
    await endorse(it);
    expect(await changes(it)).toEqual([]);
    expect(await actions(it)).toMatch(/1 endorser, and 2 are needed/);
    it.write({ 'compromised.txt': '' });
    it.configure({ compromisedKeys: 'compromised.txt' });
    await declareCompromise({ ...it.options, key: stolen.certificateFile });
    expect((await runThroughPipe(it)).error.code).toBe('waiting');
    await signWaiting(it, { accept: ['unvouched'], reason: 'Stolen' });
    await changes(it);
    expect(it.published().replace(/\s/g, '')).not.toContain(stolen.base64);
    await endorse(it, second);
    expect(await changes(it)).toEqual([`added ${LIBRARY}`]);
  });

  test('an error that the clock brings holds up no other change, and an expired entity goes', async () => {
    const it = await endorsed({
      entities: {
        'a.xml': idp('a', { name: 'Twin' }),
        'b.xml': idp('b', { name: 'Twin' }),
        'sp.xml': sp('library', until(Date.now() + DAY)),
      },
    });
    it.configure(fallingDue(it));
    it.now += 2 * DAY;
    it.register({ 'idp.xml': idp('north') });
    await endorse(it);
    expect((await changes(it)).sort()).toEqual([`added ${NORTH}`, `removed ${LIBRARY}`]);
    expect(await actions(it)).toMatch(/idp\.a\..*as it last was.*display-name-shared/);
    expect(await changes(it)).toEqual([]);
  });
});
