import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename } from 'node:path';
import { describe, expect, test } from 'vitest';
import { declareCompromise, restoreSignerState, undoCompromise } from '../../dist/index.js';
import { forgeManifest } from '../ceremony/forgery.js';
import { idp, sp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { sha256 } from '../support/hash.js';
import { softwareKey } from '../support/keys.js';
import { accept, copy, holds, stop, stopsWith } from './advice.js';
import {
  DAY,
  endorse,
  endorsing,
  IMPORT,
  KEEPER,
  MINUTE,
  PINNED,
  passes,
  publishUpstream,
  REGISTRY,
  refused,
  sshKey,
  THEM,
} from './upstream.js';

const HOUR = 60 * MINUTE;
const [kept, withdrawn] = [softwareKey(), softwareKey()];
const [SECOND, STRANGER] = [sshKey('second'), sshKey('stranger')];
const ENDORSED = { ...REGISTRY, endorsement: 'endorsement' };
// An SP, so that a key can go without tripping abrupt-key-change.
const north = (...keys) => ({ 'north.xml': sp('north', { keys }) });
const endorsers = (more) => ({ endorsers: { allowedSigners: 'endorsers', ...more } });
const at = (time) => ({ clock: () => new Date(time) });
const AGAIN = 'registry endorsed again';

describe('an endorser signs their own time', () => {
  test.each([
    [1, [KEEPER]],
    [2, [KEEPER, SECOND]],
  ])('a planted snapshot lends no date, at a quorum of %i', async (quorum, keepers) => {
    const entities = north(kept, withdrawn);
    const it = await endorsing({ entities, keepers, signer: endorsers({ quorum }) });
    copy(it, 'endorsement', 'old');
    const date = it.now - MINUTE;
    it.register(north(kept));
    await endorse(it, STRANGER, at(date));
    for (const keeper of keepers)
      expect((await endorse(it, keeper)).createdAt).toBe(it.clock().toISOString());
    await passes(it);
    copy(it, 'old', 'endorsement');
    it.register(entities);
    expect(await stopsWith(it, AGAIN)).toContain('may be a replay');
    it.register(north(kept));
    for (const keeper of keepers) await endorse(it, keeper);
    await passes(it);
    expect(holds(it, withdrawn)).toBe(false);
  });

  test('one made 12 hours fast is refused, also once its date has come', async () => {
    const it = await endorsing({ entities: north(kept) });
    it.register(north(kept, withdrawn));
    await endorse(it, KEEPER, at(it.now + 12 * HOUR));
    copy(it, 'endorsement', 'fast');
    expect(await stopsWith(it, AGAIN)).toContain('dated in the future');
    it.register(north(kept));
    await endorse(it);
    await passes(it);
    it.now += 13 * HOUR;
    copy(it, 'fast', 'endorsement');
    it.register(north(kept, withdrawn));
    expect(await stopsWith(it, AGAIN)).toContain('was set aside');
    await endorse(it);
    await passes(it);
  });

  test('marks that are planted in the folder do not make the signer forget what was set aside', async () => {
    const it = await endorsing({ entities: north(kept) });
    it.register(north(kept, withdrawn));
    await endorse(it, KEEPER, at(it.now + 12 * HOUR));
    copy(it, 'endorsement', 'fast');
    it.register(north(kept));
    await endorse(it);
    await passes(it);
    rmSync(it.path('endorsement'), { recursive: true });
    const { file } = await endorse(it, STRANGER);
    const marks = Array.from(
      { length: 20 },
      (_, n) => `${new Date(it.now + DAY).toISOString()}/${sha256(String(n)).slice(0, 32)}`,
    );
    const text = readFileSync(file, 'utf8').replace(
      /publisher="[^"]*"/,
      `$& supersedes="${marks.join(' ')}"`,
    );
    const sign = ['-Y', 'sign', '-n', 'fedsign-endorsement', '-f', STRANGER.identity];
    writeFileSync(file, text);
    writeFileSync(
      file.replace(/xml$/, 'sig'),
      execFileSync('ssh-keygen', sign, { input: `${sha256(text)}\n`, stdio: 'pipe' }),
    );
    expect(readFileSync((await endorse(it)).file, 'utf8')).toContain(marks[0]);
    await passes(it);
    it.now += 13 * HOUR;
    copy(it, 'fast', 'endorsement');
    it.register(north(kept, withdrawn));
    expect(await stop(it)).toContain('was set aside');
  });

  test('two endorsers renew unchanged entities, which ends stale-evidence', async () => {
    const signer = endorsers({ quorum: 2, maxAge: 'P3D' });
    const it = await endorsing({ keepers: [KEEPER, SECOND], signer });
    it.now += 2 * DAY;
    await passes(it);
    it.now += 2 * DAY;
    expect(await stopsWith(it, AGAIN)).toContain('stale-evidence');
    const { createdAt } = await endorse(it);
    expect(await stopsWith(it, AGAIN)).toContain('stale-evidence');
    await endorse(it, SECOND);
    expect((await passes(it)).evidence).toMatchObject([{ createdAt }]);
  });
});

describe('what the custodian kept out', () => {
  test.each([
    ['a key', north(kept, withdrawn), north(kept)],
    [
      'a key of a new entity',
      { 'new.xml': idp('new', { keys: [kept, withdrawn] }) },
      { 'new.xml': idp('new', { keys: [kept] }) },
    ],
    ['a new entity', { 'new.xml': idp('new', { keys: [withdrawn] }) }, { 'new.xml': null }],
  ])('%s stays out though it was never published', async (_, endorsed, published) => {
    const it = await endorsing({ entities: north(kept) });
    it.register(endorsed);
    await endorse(it);
    it.register(published);
    await accept(it, 'unvouched');
    it.register(endorsed);
    expect(await stopsWith(it, AGAIN)).toContain('gets back what was taken away');
    await endorse(it);
    await passes(it);
    expect(holds(it, withdrawn)).toBe(true);
  });

  test('a key stays out from the first ceremony', async () => {
    const it = await federation({
      now: Date.now(),
      entities: north(kept, withdrawn),
      configuration: { sources: [ENDORSED] },
      signer: endorsers(),
    });
    it.write({ endorsers: KEEPER.line });
    await endorse(it);
    it.register(north(kept));
    await it.publish({ accept: ['unvouched'], reason: 'Checked' });
    it.register(north(kept, withdrawn));
    expect(await stop(it)).toContain('gets back what was taken away');
  });

  test.each([
    [
      'under another use',
      north(kept, withdrawn),
      north(kept, { ...withdrawn, use: 'signing' }),
      north(kept),
    ],
    [
      'in a new entity',
      north(kept),
      { 'new.xml': idp('new', { keys: [kept, withdrawn] }) },
      { 'new.xml': idp('new', { keys: [kept] }) },
    ],
  ])('a held-back endorsement does not bring a key %s', async (_, entities, heldBack, chosen) => {
    const it = await endorsing({ entities });
    await endorse(it);
    copy(it, 'endorsement', 'first');
    it.register(heldBack);
    await endorse(it);
    copy(it, 'endorsement', 'held-back');
    copy(it, 'first', 'endorsement');
    it.register(chosen);
    await accept(it, 'unvouched');
    copy(it, 'held-back', 'endorsement');
    it.register(heldBack);
    expect(await stop(it)).toContain('gets back what was taken away');
  });

  test('a restore from an earlier release does not bring a key back', async () => {
    const it = await endorsing({ entities: north(kept, withdrawn) });
    copy(it, 'aggregates/current', 'earlier');
    it.register(north(kept));
    await accept(it, 'unvouched');
    const { signer, access: token, clock } = it;
    await restoreSignerState({
      release: it.path('earlier'),
      reason: 'A test',
      signer,
      token,
      clock,
    });
    it.register(north(kept, withdrawn));
    expect(await stop(it)).toContain('gets back what was taken away');
  });

  test('no endorsement from before evidence was turned on brings a key back', async () => {
    const it = await federation({ now: Date.now(), entities: north(kept) });
    await endorse(it);
    copy(it, 'endorsement', 'first');
    it.register(north(kept, withdrawn));
    await endorse(it);
    copy(it, 'endorsement', 'second');
    await it.publish();
    it.register(north(kept));
    await passes(it);
    it.write({ endorsers: KEEPER.line });
    it.configureSigner(endorsers());
    it.configure({ sources: [ENDORSED] });
    copy(it, 'first', 'endorsement');
    await passes(it);
    copy(it, 'second', 'endorsement');
    it.register(north(kept, withdrawn));
    expect(await stop(it)).toContain('gets back what was taken away');
  });
});

describe('a compromise', () => {
  const entities = {
    'north.xml': idp('north', { keys: [withdrawn] }),
    'library.xml': sp('library'),
  };
  const declare = (it) => declareCompromise({ ...it.options, key: withdrawn.fingerprint });

  test('leaves the scope of the IdP protected, also after one validity', async () => {
    const it = await endorsing({ entities });
    const far = idp('far', { registrar: THEM });
    it.configure({ sources: [ENDORSED, IMPORT] });
    it.configureSigner({ upstreams: [PINNED] });
    publishUpstream(it, [far]);
    await passes(it);
    await declare(it);
    await accept(it, 'unvouched');
    for (const days of [0, 40]) {
      it.now += days * DAY;
      publishUpstream(it, [far, idp('thief', { registrar: THEM, scope: 'north.example.org' })]);
      it.configure({ rules: { takeover: 'off' } });
      expect(await stop(it)).toContain('gate takeover');
      it.configure({ rules: {} });
      await passes(it);
      expect(it.published()).not.toContain('thief');
    }
  });

  test('that was undone cannot be declared again unasked', async () => {
    const it = await endorsing({ entities });
    await declare(it);
    await accept(it, 'unvouched');
    await undoCompromise({ ...it.options, key: withdrawn.fingerprint, reason: 'A mistake' });
    await endorse(it);
    expect(await stop(it)).toContain('--accept compromised-key');
    await accept(it, 'compromised-key');
    expect(holds(it, withdrawn)).toBe(true);
    await declare(it);
    expect(await stop(it)).toContain('north.example.org/idp is left out');
  });

  test('is shown in the review, and a flood of them is refused and not kept', async () => {
    const it = await endorsing();
    await declare(it);
    expect((await passes(it)).notes.join()).toContain(withdrawn.fingerprint.slice(0, 16));
    await it.build();
    const flood = Array.from({ length: 2001 }, (_, n) => sha256(String(n))).sort();
    forgeManifest(it, (manifest) => (manifest.compromised = flood));
    expect((await refused(it)).message).toMatch(/2,?000/);
    rmSync(it.request, { recursive: true });
    await passes(it);
    expect(it.read('ceremony/journal.jsonl')).not.toContain(flood[1000]);
  });
});

describe('an honest run', () => {
  test('adds up no endorsed removals, but counts those of one ceremony', async () => {
    const names = Array.from({ length: 14 }, (_, n) => `s${n}`);
    const files = (some, xml) => Object.fromEntries(some.map((one) => [`${one}.xml`, xml(one)]));
    const it = await endorsing({ entities: files(names, sp) });
    const remove = (count) => {
      it.now += DAY;
      it.register(files(names.splice(0, count), () => null));
      return endorse(it);
    };
    for (const count of [3, 3]) {
      await remove(count);
      await passes(it);
    }
    await remove(4);
    expect(await stop(it)).toContain('--accept mass-removal');
    await accept(it, 'mass-removal');
    expect(it.requested()).toHaveLength(4);
  });

  test.each([
    ['before', false],
    ['after', true],
  ])('goes on when endorse was killed %s it replaced the snapshot', async (_, replaced) => {
    const it = await endorsing({ entities: north(kept) });
    copy(it, 'endorsement', 'killed');
    it.register(north(kept, withdrawn));
    const { file } = await endorse(it);
    const [stem, text] = [basename(file, '.xml'), readFileSync(file, 'utf8')];
    const signature = it.read(`endorsement/${stem}.sig`);
    it.write({ [`killed/${stem}.${sha256(text).slice(0, 16)}.sig`]: signature });
    if (replaced) it.write({ [`killed/${stem}.xml`]: text });
    else it.register(north(kept));
    copy(it, 'killed', 'endorsement');
    await passes(it);
    expect(holds(it, withdrawn)).toBe(replaced);
    await endorse(it);
    expect(readdirSync(it.path('endorsement'))).toEqual([`${stem}.sig`, `${stem}.xml`]);
  });

  test('is told to find one more endorser', async () => {
    const it = await endorsing({ keepers: [KEEPER, SECOND], signer: endorsers({ quorum: 2 }) });
    it.register({ 'new.xml': idp('new') });
    await endorse(it);
    await stopsWith(it, 'Have 1 more endorser run fedsign endorse');
    await endorse(it, SECOND);
    await passes(it);
    expect(it.published()).toContain('idp.new.');
  });

  test('passes when the registry source is renamed', async () => {
    const it = await endorsing();
    it.configure({ sources: [{ ...ENDORSED, name: 'members' }] });
    expect((await passes(it)).evidence).toMatchObject([{ name: 'members' }]);
  });

  test('is told to endorse when the folder is lost', async () => {
    const it = await endorsing();
    rmSync(it.path('endorsement'), { recursive: true });
    await stopsWith(it, 'Have its keeper run fedsign endorse');
    await endorse(it);
    await passes(it);
  });
});
