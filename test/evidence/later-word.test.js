import { cpSync, rmSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { declareCompromise, restoreSignerState } from '../../dist/index.js';
import { forgeManifest } from '../ceremony/forgery.js';
import { idp } from '../support/entities.js';
import { sha256 } from '../support/hash.js';
import { softwareKey } from '../support/keys.js';
import {
  accepting,
  endorse,
  endorsing,
  IMPORT,
  importing,
  KEEPER,
  MINUTE,
  passes,
  publishUpstream,
  REGISTRY,
  refused,
  THEM,
  unvouchedIn,
} from './upstream.js';

const [key, other] = [softwareKey(), softwareKey()];
const ENDORSED = { ...REGISTRY, endorsement: 'endorsement' };
const TWO = { 'north.xml': idp('north', { keys: [key] }), 'gone.xml': idp('gone') };
const copy = (it, from, to) =>
  cpSync(it.path(from), it.path(to), { recursive: true, dereference: true });

async function accept(it) {
  await it.publish({ first: false, ...accepting('unvouched', 'abrupt-key-change') });
  it.now += MINUTE;
}

describe('an old endorsement does not come back', () => {
  test.each([
    ['beside a new folder', 'registry', 'second', 'is that of the registry registry'],
    [
      'under the name that its source once had',
      'members',
      'registry',
      'the endorsed registries have changed',
    ],
  ])('%s', async (_, name, oldName, message) => {
    const it = await endorsing({ entities: TWO });
    copy(it, 'endorsement', 'old');
    it.write({ 'former/gone.xml': TWO['gone.xml'] });
    it.register({ 'gone.xml': null });
    rmSync(it.path('endorsement'), { recursive: true });
    await endorse(it);
    it.configure({ sources: [{ ...ENDORSED, name }] });
    await accept(it);
    await passes(it);
    const former = { name: oldName, kind: 'registry', path: 'former', endorsement: 'old' };
    it.configure({ sources: [{ ...ENDORSED, name }, former] });
    await it.build();
    expect((await refused(it)).message).toContain(message);
  });
});

test("a registry cannot be dropped by first calling its entities another's", async () => {
  const it = await endorsing();
  it.write({ 'two/a.xml': idp('second') });
  await endorse(it, KEEPER, { path: it.path('two'), out: it.path('e2') });
  it.configure({
    sources: [ENDORSED, { name: 'two', kind: 'registry', path: 'two', endorsement: 'e2' }],
  });
  await accept(it);
  await passes(it);
  await it.build();
  const provenance = JSON.parse(it.read('request/provenance.json'));
  provenance.sources[0].entities.push(...provenance.sources[1].entities.splice(0));
  it.write({ 'request/provenance.json': JSON.stringify(provenance) });
  forgeManifest(it, (manifest) => (manifest.provenance = sha256(JSON.stringify(provenance))));
  await it.sign({ first: false });
  it.now += MINUTE;
  it.configure({ sources: [ENDORSED] });
  await it.build();
  expect(await unvouchedIn(it)).toContain('the endorsed registries have changed');
});

test('an accepted key is asked about again if a later endorsement lacks it', async () => {
  const it = await endorsing({ entities: TWO });
  const withKey = { 'north.xml': idp('north', { keys: [key, other] }) };
  it.register(withKey);
  await accept(it);
  await passes(it);
  await endorse(it);
  it.register(TWO);
  await endorse(it);
  it.register(withKey);
  await it.build();
  expect(await unvouchedIn(it)).toContain('key added');
});

test.each([
  ['an entity', { 'gone.xml': null }],
  ['an endpoint', { 'north.xml': idp('north', { keys: [key, other] }).replace('/sso', '/new') }],
  ['a key', { 'north.xml': idp('north', { keys: [key] }) }],
])(
  '%s that was removed in an emergency needs a newer endorsement to return',
  async (_, removal) => {
    const entities = { ...TWO, 'north.xml': idp('north', { keys: [key, other] }) };
    const it = await endorsing({ entities });
    it.register(removal);
    await accept(it);
    await passes(it);
    it.register(entities);
    await it.build();
    expect(await unvouchedIn(it)).toContain('gets back what was taken away after the endorsement');
    it.register({ 'new.xml': idp('new') });
    await endorse(it);
    await passes(it);
  },
);

test('an endorsement that was held back, or withheld, does not undo an emergency', async () => {
  const it = await endorsing({ entities: TWO });
  it.register({ 'new.xml': idp('new') });
  await endorse(it);
  it.now += MINUTE;
  it.register({ 'gone.xml': null, 'new.xml': null });
  it.configure({ sources: [REGISTRY] });
  await accept(it);
  expect(it.warnings.join()).toContain('The last request carried the endorsement of registry');
  it.register({ ...TWO, 'new.xml': idp('new') });
  it.configure({ sources: [ENDORSED] });
  await it.build();
  expect(await unvouchedIn(it)).toContain('gone.example.org/idp gets back what was taken away');
});

test('the removal of an entity names the compromise that causes it', async () => {
  const it = await endorsing({ entities: TWO });
  await declareCompromise({ ...it.options, key: key.fingerprint });
  await it.build();
  expect(await unvouchedIn(it)).toContain('which the request declares compromised');
  await accept(it);
  await passes(it);
});

describe('a restore', () => {
  const restore = (it) =>
    restoreSignerState({
      release: it.path('copy'),
      reason: 'A test',
      signer: it.signer,
      token: it.access,
      clock: it.clock,
    });

  test("knows what was lately ours, whatever the release's index says", async () => {
    const far = idp('far', { registrar: THEM });
    const it = await importing([far], { entities: TWO });
    it.register({ 'gone.xml': null });
    await passes(it);
    copy(it, 'aggregates/current', 'copy');
    const index = it.read('copy/entities.jsonl').replace(/\{"memory".*/, '{"memory":{}}');
    const manifest = { ...JSON.parse(it.read('copy/release.json')), index: sha256(index) };
    for (const name of ['entities.jsonl', 'release.json']) rmSync(it.path(`copy/${name}`));
    it.write({ 'copy/entities.jsonl': index, 'copy/release.json': JSON.stringify(manifest) });
    await restore(it);
    publishUpstream(it, [far, idp('gone', { registrar: THEM, keys: [other] })]);
    it.configure({ sources: [REGISTRY, IMPORT], rules: { takeover: 'off' } });
    await it.build();
    expect(await unvouchedIn(it)).toContain('is or was lately ours');
  });

  test('of lost state knows what an emergency took away', async () => {
    const it = await endorsing({ entities: TWO });
    it.register({ 'gone.xml': null });
    await accept(it);
    copy(it, 'aggregates/current', 'copy');
    rmSync(it.path('ceremony'), { recursive: true });
    await restore(it);
    it.register(TWO);
    await it.build();
    expect(await unvouchedIn(it)).toContain('gets back what was taken away');
  });

  test('from an earlier release lets no earlier endorsement in', async () => {
    const it = await endorsing({ entities: TWO });
    copy(it, 'aggregates/current', 'copy');
    copy(it, 'endorsement', 'old');
    it.register({ 'gone.xml': null });
    await endorse(it);
    await passes(it);
    await restore(it);
    await restore(it);
    it.now += MINUTE;
    it.register(TWO);
    it.configure({ sources: [{ ...ENDORSED, endorsement: 'old' }] });
    await it.build();
    expect((await refused(it)).message).toContain('may be a replay');
  });
});
