// What an unattended signer signs, and what it leaves for a person.
import { cpSync, existsSync, rmSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import {
  accepting,
  DAY,
  endorse,
  endorsing,
  IMPORT,
  importing,
  MINUTE,
  PINNED,
  publishUpstream,
  REGISTRY,
  THEM,
} from '../evidence/upstream.js';
import { idp, sp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { runThroughPipe, send, signWaiting } from './pipe.js';

const signer = { unattended: true };
const ENDORSED = { ...REGISTRY, endorsement: 'endorsement' };
const foreign = (make, name, options) => make(name, { registrar: THEM, ...options });
const idOf = (xml) => /entityID="([^"]+)"/.exec(xml)[1];

async function passes(it) {
  const reply = await runThroughPipe(it);
  expect(reply.error).toBeUndefined();
  expect(existsSync(it.path('ceremony/waiting'))).toBe(false);
  return reply;
}

async function waits(it, reason) {
  const { error, response, review } = await runThroughPipe(it);
  expect([error?.code, error?.exitCode, response]).toEqual(['waiting', 1, undefined]);
  expect(error.details.join('\n')).toMatch(reason);
  expect(it.read('ceremony/waiting/request.json')).toBe(it.read('request/request.json'));
  return review;
}

/** The custodian signs what waits, and the next run then differs only by what is routine. */
async function needsOneCeremony(it, reason, options) {
  const review = await waits(it, reason);
  await signWaiting(it, options);
  await passes(it);
  return review;
}

async function released(options) {
  const it = await federation({ now: Date.now(), signer, ...options });
  await needsOneCeremony(it, /earlier-state/, { first: true });
  return it;
}

test('without evidence, only cosmetic changes and imports that are left out pass', async () => {
  const it = await released();
  const description = '<mdui:Description xml:lang="en">Books</mdui:Description>';
  it.register({ 'sp.xml': sp('library').replace('</mdui:UIInfo>', `${description}$&`) });
  expect((await passes(it)).review.changes).toHaveLength(1);

  it.register({ 'idp.xml': idp('north', { name: 'Renamed' }) });
  await needsOneCeremony(it, /north.* is changed, and no evidence vouches/);
  it.register({ 'sp.xml': null });
  await needsOneCeremony(it, /library.* is removed/);

  it.write({ 'imports/a.xml': foreign(sp, 'far'), 'imports/b.xml': foreign(sp, 'farther') });
  it.configure({ sources: [REGISTRY, { name: 'other', kind: 'import', path: 'imports' }] });
  await needsOneCeremony(it, /far.* is added/);
  rmSync(it.path('imports/b.xml'));
  await passes(it);
  expect(it.published()).not.toContain('farther');
});

test('an upstream vouches for its changes, short of a gate, and not for ours', async () => {
  const imports = [...'abcdef'].map((name) => foreign(sp, name));
  const it = await importing([...imports, sp('nameless')], {
    signer: { ...signer, upstreams: [PINNED] },
  });
  publishUpstream(it, [...imports.slice(1), foreign(idp, 'new'), foreign(sp, 'a', { name: 'A2' })]);
  expect((await passes(it)).review.changes).toHaveLength(3);
  it.register({ 'other.xml': sp('other') });
  await needsOneCeremony(it, /other.* is added/);
  publishUpstream(it, imports.slice(0, 1));
  await needsOneCeremony(it, /gate mass-removal/, accepting('mass-removal'));
});

test('endorsed members come, change and go, and an unendorsed one waits', async () => {
  const it = await endorsing({
    signer: { ...signer, endorsers: { allowedSigners: 'endorsers' } },
    configuration: { aggregates: [{ name: 'all', groupName: 'urn:example:all' }] },
  });
  it.register({ 'new.xml': idp('south'), 'sp.xml': null, 'idp.xml': idp('north', { name: 'N' }) });
  await endorse(it);
  expect((await passes(it)).review.changes).toHaveLength(3);
  it.register({ 'forged.xml': idp('forged') });
  await waits(it, /gate unvouched/);
  it.register({ 'forged.xml': null });
  await passes(it);
  expect(it.published()).not.toContain('forged');
});

test('where an entity is published rests on the sender, so only the usual places pass', async () => {
  const imports = [foreign(sp, 'a'), foreign(sp, 'b'), foreign(sp, 'c')];
  const members = { select: { sources: ['registry'] } };
  const chosen = (...entities) => ({ select: { entityIDs: entities.map(idOf) } });
  const aggregates = (ours, named) => [
    { name: 'all', groupName: 'urn:example:all' },
    { name: 'ours', ...ours },
    { name: 'trusted', groupName: 'urn:example:trusted', ...named },
  ];
  const it = await endorsing({
    signer: { ...signer, endorsers: { allowedSigners: 'endorsers' }, upstreams: [] },
  });
  publishUpstream(it, imports);
  it.configureSigner({ upstreams: [PINNED] });
  it.configure({
    sources: [ENDORSED, IMPORT],
    aggregates: aggregates(members, chosen(imports[0])),
  });
  await needsOneCeremony(it, /aggregate ours is new/, accepting('unvouched'));

  const [d, e] = [foreign(sp, 'd'), foreign(sp, 'e')];
  publishUpstream(it, [...imports, d]);
  await passes(it);
  publishUpstream(it, [...imports, d, e]);
  it.configure({ aggregates: aggregates(members, chosen(imports[0], e)) });
  await waits(it, /^\S+ enters trusted, the group "urn:example:trusted", unlike others/);
  it.configure({
    aggregates: aggregates(chosen(idp('north'), sp('library'), e), chosen(imports[0])),
  });
  await waits(it, /^\S+ enters ours, unlike others/);
  it.configure({ aggregates: aggregates(chosen(idp('north')), chosen(imports[0])) });
  await waits(it, /^our \S*library\S* leaves ours$/);
  it.configure({ aggregates: aggregates(members, chosen(imports[0], idp('north'))) });
  await waits(it, /^our \S*north\S* enters trusted/);
});

describe('a change of settings', () => {
  test('waits, whatever it is', async () => {
    const it = await released();
    const other = await it.newKey('other');
    it.configureSigner({ keys: [it.key.held, other.held], policy: { maxValidity: 'P30D' } });
    const usual = {
      validity: 'P14D',
      cacheDuration: 'PT6H',
      certificate: it.key.certificate,
      aggregates: [{ name: 'all' }],
      mdq: undefined,
    };
    const strip = { attributes: [{ name: 'urn:example:category' }] };
    const many = Array.from({ length: 101 }, (_, number) => String(number).padStart(64, '0'));
    it.write({ 'many.txt': many.join('\n') });
    for (const [settings, reason] of [
      [{ validity: 'P21D' }, /validity changes from 14 days to 21 days/],
      [{ cacheDuration: 'PT1S' }, /cacheDuration changes/],
      [{ certificate: other.certificate }, /the key for all changes/],
      [{ aggregates: [{ name: 'all' }, { name: 'more' }] }, /aggregate more is new/],
      [{ aggregates: [{ name: 'all', groupName: 'urn:example:x' }] }, /group Name of all changes/],
      [{ aggregates: [{ name: 'all', strip }] }, /all now strips/],
      [{ mdq: { aggregate: 'all' } }, /MDQ tree entities\/ is new/],
      [{ compromisedKeys: 'many.txt' }, /declares more keys compromised/],
    ]) {
      it.configure({ ...usual, ...settings });
      await waits(it, reason);
    }
  });

  test('passes on Flag Day, if a person has seen the rollover, and not before', async () => {
    const it = await released({ configuration: { mdq: { aggregate: 'all' } } });
    const next = await it.newKey('next');
    it.configureSigner({ keys: [it.key.held, next.held] });
    const rolloverAt = (time) =>
      it.configure({
        rollover: { certificate: next.certificate, flagDay: new Date(time).toISOString() },
      });
    const flagDay = it.now + DAY;
    rolloverAt(flagDay);
    await needsOneCeremony(it, /a rollover is announced/);
    rolloverAt(it.now + 10 * MINUTE);
    await waits(it, /a rollover is announced/);
    rolloverAt(it.now - MINUTE);
    await waits(it, /the key for all changes/);
    rolloverAt(flagDay);
    it.now = flagDay;
    await passes(it);
    expect(it.journal().at(-1).seal.record.aggregates[0].key).toBe(next.fingerprint);
  });

  test('waits on Flag Day if the new key is also to sign what had a key of its own', async () => {
    const it = await released();
    const [apart, next] = [await it.newKey('apart'), await it.newKey('next')];
    it.configureSigner({ keys: [it.key.held, apart.held, next.held] });
    const trialUnder = ({ certificate }) =>
      it.configure({
        aggregates: [{ name: 'trial', select: { roles: ['sp'] }, certificate }, { name: 'all' }],
      });
    const flagDay = new Date(it.now + DAY).toISOString();
    it.configure({ rollover: { certificate: next.certificate, flagDay } });
    trialUnder(apart);
    await needsOneCeremony(it, /a rollover is announced/);
    it.now += DAY;
    trialUnder(next);
    await waits(it, /^the key for trial changes[^\n]*$/);
    trialUnder(apart);
    await passes(it);
  });
});

test('review --all lists every key that a request newly declares compromised', async () => {
  const it = await released();
  const keys = [...'abcde'].map((digit) => digit.repeat(64));
  it.write({ 'compromised.txt': `${keys.join('\n')}\n` });
  it.now += MINUTE;
  await it.build();
  const { stdout } = await it.cli(['review', 'request', '--all']);
  for (const key of keys) expect(stdout).toContain(key);
});

test('a response that is lost on the way holds up no later run', async () => {
  const it = await released();
  for (let lost = 0; lost < 2; lost++) {
    it.now += MINUTE;
    await it.build();
    expect((await send(it)).response).toBeDefined();
  }
  await passes(it);
});

test('a request waits, once, if the journal lacks the release that it follows', async () => {
  const it = await released();
  cpSync(it.path('ceremony'), it.path('backup'), { recursive: true });
  await passes(it);
  rmSync(it.path('ceremony'), { recursive: true });
  cpSync(it.path('backup'), it.path('ceremony'), { recursive: true });
  await needsOneCeremony(it, /journal lacks/);
});
