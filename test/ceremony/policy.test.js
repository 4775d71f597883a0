import { cpSync, rmSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { listMigrations, reviewRequest } from '../../dist/index.js';
import { failureOf } from '../support/cli.js';
import { anyKey, idp, sp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { softwareKey } from '../support/keys.js';
import { forgeAggregate, forgeManifest, NO_TOKEN } from './forgery.js';

const HOUR = 3_600_000;
const START = Date.parse('2030-01-01T00:00:00Z');

async function failedCheck(it, options) {
  const error = await failureOf(it.sign({ ...NO_TOKEN, ...options }));
  expect(error.code, error.message).toBe('policy');
  return it
    .journal()
    .at(-1)
    .details.checks.filter(({ result }) => result === 'fail')
    .map(({ check }) => check);
}

describe("the signer's policy", () => {
  test('logs the checks that pass, and those that were skipped', async () => {
    const it = await federation();
    await it.publish();
    await it.publish();
    expect(
      it
        .journal()
        .at(-1)
        .details.checks.map(({ check, result }) => `${check} ${result}`),
    ).toEqual([
      'publisher pass',
      'validity pass',
      'creation-time pass',
      'earlier-state pass',
      'newer-request pass',
      'signing-key pass',
      'next-key skipped',
      'entity-keys skipped',
      'approvals skipped',
      'evidence skipped',
    ]);
  });

  test.each([
    ['publisher', { publisher: 'https://other.example.org' }],
    ['validity', { validity: 'P14DT1S' }],
  ])('refuses another %s', async (check, configuration) => {
    const it = await federation({ configuration });
    await it.build();
    expect(await failedCheck(it)).toEqual([check]);
  });

  test('refuses the first ceremony without --first', async () => {
    const it = await federation();
    await it.build();
    expect(await failedCheck(it, { first: false })).toEqual(['earlier-state']);
  });

  test('refuses a replay of an earlier request', async () => {
    const it = await federation();
    await it.publish();
    cpSync(it.request, it.path('old'), { recursive: true });
    await it.publish();
    expect(await failedCheck(it, { request: it.path('old') })).toEqual(['newer-request']);
  });

  test('a wrong clock on the laptop is refused with both times, and leaves nothing to repair', async () => {
    const it = await federation({ now: START });
    await it.build();
    for (const [offset, checks] of [
      [-HOUR, ['creation-time']],
      [25 * HOUR, ['creation-time']],
      [9000 * HOUR, ['validity', 'creation-time']],
    ]) {
      expect(await failedCheck(it, { clock: () => new Date(START + offset) })).toEqual(checks);
    }
    expect(it.journal()[0].details.message).toMatch(
      /2030-01-01T00:00:00Z; this machine's clock says 2029-12-31T23:00:00Z/,
    );
    await it.sign({ clock: () => new Date(START - 60_000) });
    expect((await it.release()).aggregates[0].entities).toBe(2);
  });

  test('a request that goes stale while the question stands open is refused', async () => {
    const it = await federation({ now: START });
    await it.build();
    const confirm = async () => {
      it.now += 48 * HOUR;
      return true;
    };
    expect((await failureOf(it.sign({ ...NO_TOKEN, confirm }))).message).toMatch(/stale/);
  });

  test('refuses a validity below minValidity, and not one that equals it', async () => {
    const it = await federation({
      configuration: { validity: 'P1D' },
      signer: { policy: { minValidity: 'P1D' } },
    });
    await it.publish();
    it.configure({ validity: 'PT23H' });
    await it.build();
    expect(await failedCheck(it)).toEqual(['validity']);
  });

  test('does not sign for an entity key on its own list of compromised ones, even if it did before', async () => {
    const it = await federation();
    await it.publish();
    it.write({ 'lost.txt': anyKey().fingerprint });
    it.configureSigner({ compromisedKeys: 'lost.txt' });
    await it.build();
    expect(await failedCheck(it)).toEqual(['entity-keys']);
  });

  test('does not sign with a key on its own list of compromised ones', async () => {
    const it = await federation({ signer: { compromisedKeys: 'lost.txt' } });
    it.write({ 'lost.txt': it.key.fingerprint });
    await it.build();
    expect(await failedCheck(it)).toEqual(['signing-key']);
  });
});

describe('mass-removal', () => {
  const many = (count) =>
    Object.fromEntries(Array.from({ length: count }, (_, n) => [`${n}.xml`, sp(`s${n}`)]));
  const without = (count) =>
    Object.fromEntries(Array.from({ length: count }, (_, n) => [`${n}.xml`, null]));

  test.each([
    [10, 3, false],
    [10, 4, true],
    [100, 5, false],
    [100, 6, true],
  ])('of %i entities, losing %i trips it: %s', async (total, lost, trips) => {
    const it = await federation({ entities: many(total) });
    await it.publish();
    it.register(without(lost));
    const { gates } = await it.build();
    expect(gates.length > 0).toBe(trips);
    expect(reviewRequest(it.options).review.gates).toEqual(gates);
  });

  test('new entities do not make up for lost ones', async () => {
    const it = await federation({ entities: many(10) });
    await it.publish();
    it.register(
      Object.fromEntries(Array.from({ length: 5 }, (_, n) => [`${n}.xml`, sp(`other${n}`)])),
    );
    expect((await it.build()).gates).toMatchObject([{ gate: 'mass-removal' }]);
  });

  test.each([
    ['aggregate', { aggregates: [{ name: 'all' }] }, 'idps'],
    ['set of per-entity documents', { mdq: undefined }, '(mdq)'],
  ])(
    'a whole %s that disappears needs --accept and a reason, which the journal keeps',
    async (_, change, name) => {
      const it = await federation({
        configuration: {
          mdq: { aggregate: 'all' },
          aggregates: [{ name: 'all' }, { name: 'idps', select: { roles: ['idp'] } }],
        },
      });
      await it.publish();
      it.configure(change);
      const built = await it.cli(['build', '--out', 'request']);
      expect([built.status, built.stderr]).toEqual([
        0,
        expect.stringContaining(`gate mass-removal: the aggregate ${name} disappears`),
      ]);
      const sign = (...flags) =>
        it.cli(['sign', 'request', '--out', 'response.json', '--yes', '--json', ...flags]);
      expect(await sign()).toMatchObject({ status: 1, json: { error: { code: 'gate' } } });
      expect(await sign('--accept', 'abrupt-key-change', '--reason', 'x')).toMatchObject({
        status: 1,
      });
      expect(await sign('--accept', 'mass-removal')).toMatchObject({ status: 2 });
      expect(await sign('--accept', 'mass-removal', '--reason', 'Retired')).toMatchObject({
        status: 0,
      });
      expect(it.journal().at(-1).details.accepted).toMatchObject([
        { gate: 'mass-removal', reason: 'Retired' },
      ]);
      await it.release();
      expect(
        Buffer.from(JSON.parse(it.published('release.json')).record.payload, 'base64').toString(),
      ).not.toContain('Retired');
    },
  );
});

describe('abrupt-key-change', () => {
  const [old, next] = [softwareKey(), softwareKey()];
  const gatesOf = async (it) => {
    await it.build();
    return reviewRequest(it.options).review.gates.map(({ gate }) => gate);
  };
  const overlapping = async () => {
    const it = await federation({
      now: START,
      entities: { 'idp.xml': idp('north', { keys: [old] }) },
    });
    await it.publish();
    it.now += HOUR;
    it.register({ 'idp.xml': idp('north', { keys: [old, next] }) });
    return it;
  };

  test('trips until the new key has been published for cacheDuration', async () => {
    const it = await overlapping();
    await it.publish();
    it.register({ 'idp.xml': idp('north', { keys: [next] }) });
    it.now += 6 * HOUR - 1000;
    expect(await gatesOf(it)).toEqual(['abrupt-key-change']);
    it.configure({ cacheDuration: 'PT1S' });
    expect(await gatesOf(it), 'a shorter cacheDuration has not reached consumers').toEqual([
      'abrupt-key-change',
    ]);
    it.now += 1000;
    expect(await gatesOf(it)).toEqual([]);
  });

  test('a key counts as published from its release, not from its ceremony', async () => {
    const it = await overlapping();
    await it.build();
    await it.sign();
    it.now += 16 * HOUR;
    await it.release();
    it.now += HOUR;
    await it.publish();
    it.register({ 'idp.xml': idp('north', { keys: [next] }) });
    it.now += HOUR;
    expect(await gatesOf(it)).toEqual(['abrupt-key-change']);
    it.now += 4 * HOUR;
    expect(await gatesOf(it)).toEqual([]);
  });

  test('a long cacheDuration counts until it has run out', async () => {
    const it = await federation({
      now: START,
      configuration: { cacheDuration: 'P3D' },
      entities: { 'idp.xml': idp('north', { keys: [old] }) },
    });
    for (const keys of [[old], [old], [old, next]]) {
      it.register({ 'idp.xml': idp('north', { keys }) });
      await it.publish();
      it.configure({ cacheDuration: 'PT1H' });
      it.now += 2 * HOUR;
    }
    expect(listMigrations(it.options)[0]).toMatchObject({
      stage: 'new-key-propagating',
      probably: '2030-01-04T02:00:00Z',
    });
    it.register({ 'idp.xml': idp('north', { keys: [next] }) });
    expect(await gatesOf(it)).toEqual(['abrupt-key-change']);
    it.now = START + 74 * HOUR;
    expect(await gatesOf(it)).toEqual([]);
  });

  test('a short cacheDuration that was signed and never released does not end a long one', async () => {
    const it = await federation({
      now: START,
      entities: { 'idp.xml': idp('north', { keys: [old] }) },
    });
    await it.publish();
    it.now += HOUR;
    it.configure({ cacheDuration: 'PT5M' });
    await it.build();
    await it.sign();
    it.now += 24 * HOUR;
    it.register({ 'idp.xml': idp('north', { keys: [old, next] }) });
    await it.publish();
    it.register({ 'idp.xml': idp('north', { keys: [next] }) });
    it.now += HOUR;
    expect(await gatesOf(it)).toEqual(['abrupt-key-change']);
  });

  test('an old key that is parked where no consumer reads it counts as lost', async () => {
    const it = await overlapping();
    await it.build();
    forgeAggregate(it, (xml) =>
      xml.replace(
        /<\/md:Extensions>(<md:KeyDescriptor>.*?<\/md:KeyDescriptor>)/s,
        '$1</md:Extensions>',
      ),
    );
    expect(reviewRequest(it.options).review.gates).toMatchObject([{ gate: 'abrupt-key-change' }]);
  });

  test('a key that was signed for and never released does not count as published', async () => {
    const it = await overlapping();
    await it.build();
    await it.sign();
    it.now += 12 * HOUR;
    expect((await it.publish()).review.notes[0]).toMatch(/was not the current release/);
    it.register({ 'idp.xml': idp('north', { keys: [next] }) });
    it.now += HOUR;
    expect(await gatesOf(it)).toEqual(['abrupt-key-change']);
  });

  test('trips although the online side declares the old key compromised, or calls the IdP an import', async () => {
    const it = await overlapping();
    rmSync(it.path('entities'), { recursive: true });
    it.write({
      'imports/idp.xml': idp('north', { keys: [next], registrar: 'https://other.example.net' }),
    });
    it.configure({
      sources: [{ name: 'imports', kind: 'import', path: 'imports' }],
      rules: { takeover: 'off' },
    });
    await it.build();
    expect(reviewRequest(it.options).review.gates[0].message).toMatch(
      /was not declared compromised/,
    );
    forgeManifest(it, (manifest) => manifest.compromised.push(old.fingerprint));
    expect(reviewRequest(it.options).refusal.message).toMatch(
      /abrupt-key-change.*was declared compromised/,
    );
  });

  test('is only reported for an import', async () => {
    const it = await federation({
      now: START,
      configuration: { sources: [{ name: 'imports', kind: 'import', path: 'entities' }] },
    });
    const registrar = 'https://other.example.net';
    it.register({ 'idp.xml': idp('north', { keys: [old], registrar }) });
    await it.publish();
    it.now += HOUR;
    it.register({ 'idp.xml': idp('north', { keys: [next], registrar }) });
    expect((await it.publish()).review).toMatchObject({
      gates: [],
      notes: [expect.stringMatching(/abrupt key change in an import/)],
    });
  });

  test("does not trip for a re-wrap, nor for an SP's or an IdP's encryption key", async () => {
    const entities = (signing, encryption) => ({
      'idp.xml': idp('north', {
        keys: [
          { ...signing, use: 'signing' },
          { ...encryption, use: 'encryption' },
        ],
      }),
      'sp.xml': sp('library', { keys: [encryption] }),
    });
    const it = await federation({ now: START, entities: entities(old, softwareKey()) });
    await it.publish();
    it.now += 1000;
    it.register(entities(softwareKey({ keyFile: old.keyFile }), next));
    expect(await gatesOf(it)).toEqual([]);
  });
});
