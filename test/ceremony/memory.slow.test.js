import { createHash, X509Certificate } from 'node:crypto';
import {
  cpSync,
  mkdirSync,
  readdirSync,
  rmSync,
  statSync,
  symlinkSync,
  truncateSync,
} from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import {
  declareCompromise,
  listMigrations,
  restoreSignerState,
  reviewRequest,
  undoCompromise,
} from '../../dist/index.js';
import { failureOf } from '../support/cli.js';
import { anyKey, idp, sp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { softwareKey } from '../support/keys.js';
import { ROOT } from '../support/scratch.js';
import { forgeAggregate, NO_TOKEN } from './forgery.js';

const [HOUR, DAY] = [3_600_000, 86_400_000];
const now = Date.parse('2030-01-01T00:00:00Z');
const registrar = 'https://other.example.net';
const REGISTRY = { name: 'registry', kind: 'registry', path: 'entities' };
const sources = [REGISTRY, { name: 'imports', kind: 'import', path: 'imports' }];
const [old, next] = [softwareKey(), softwareKey()];
const accepting = (...accept) => ({ accept, reason: 'Checked' });
const numbered = (count, make) =>
  Object.fromEntries(Array.from({ length: count }, (_, n) => make(n)));

async function mixed({ imports = 1, configuration, ...options } = {}) {
  const it = await federation({ now, configuration: { sources, ...configuration }, ...options });
  it.write(numbered(imports, (n) => [`imports/${n}.xml`, sp(`i${n}`, { registrar })]));
  await it.publish();
  return it;
}

/** The gates of the next request, on which the build and the signer must agree. */
async function gatesOf(it, later = HOUR) {
  it.now += later;
  const built = await it.build();
  const { gates } = reviewRequest(it.options).review;
  expect(built.gates).toEqual(gates);
  return gates.map(({ gate }) => gate);
}

async function finish(it, options) {
  await it.sign(options);
  await it.release();
}

describe('mass-removal', () => {
  const ours = (count) => numbered(count, (n) => [`${n}.xml`, sp(`s${n}`)]);
  const remove = (it, from, to) =>
    it.register(numbered(to - from, (n) => [`${from + n}.xml`, null]));

  test('counts our own entities alone: 19 of 20, among 400 imports', async () => {
    const it = await mixed({ entities: ours(20), imports: 400 });
    remove(it, 0, 19);
    expect(await gatesOf(it)).toEqual(['mass-removal']);
    expect((await failureOf(it.sign(NO_TOKEN))).message).toContain('loses 19 of our own 20');
  });

  test('adds up the losses of one validity, and starts afresh once they are accepted', async () => {
    const it = await mixed({ entities: ours(20) });
    for (const [from, to, later, trips] of [
      [0, 3, HOUR, false],
      [3, 4, DAY, true],
      [4, 7, HOUR, false],
      [7, 10, 15 * DAY, false],
    ]) {
      remove(it, from, to);
      expect(await gatesOf(it, later), `up to ${to}`).toEqual(trips ? ['mass-removal'] : []);
      await finish(it, accepting('mass-removal'));
    }
  });

  test('does not forget sooner for a shorter validity, and does not count an entity that came back', async () => {
    const it = await mixed({ entities: ours(20) });
    it.configure({ validity: 'PT7H' });
    remove(it, 0, 3);
    await gatesOf(it);
    await finish(it);
    remove(it, 3, 4);
    expect(await gatesOf(it, 2 * DAY)).toEqual(['mass-removal']);
    it.register({ '0.xml': sp('s0') });
    expect(await gatesOf(it)).toEqual([]);
  });

  test("counts a registry's entities as ours although they do not name us", async () => {
    const entities = numbered(8, (n) => [`${n}.xml`, sp(`s${n}`, n % 2 ? { registrar } : {})]);
    const it = await mixed({
      entities,
      imports: 100,
      configuration: { registration: { add: false } },
    });
    rmSync(it.path('ceremony'), { recursive: true });
    await restoreSignerState({
      ...it.options,
      token: it.access,
      release: it.path('aggregates/current'),
    });
    remove(it, 0, 4);
    expect(await gatesOf(it)).toEqual(['mass-removal']);
    expect(reviewRequest(it.options).review.changes.map(({ own }) => own)).toEqual([
      true,
      true,
      true,
      true,
    ]);
  });
});

describe('abrupt-key-change', () => {
  const entities = { 'idp.xml': idp('north', { keys: [old] }), 'sp.xml': sp('library') };
  const asService = sp('north', { entityID: 'https://idp.north.example.org/idp' });

  test.each([
    ['leaves and returns with a new key', null, [next], HOUR, ['abrupt-key-change']],
    [
      'gives up its role and takes it again with a new key',
      asService,
      [next],
      HOUR,
      ['abrupt-key-change'],
    ],
    ['returns with its old key too', null, [old, next], HOUR, []],
    ['returns after one validity', null, [next], 15 * DAY, []],
  ])('an IdP that %s', async (_, between, keys, later, gates) => {
    const it = await mixed({ entities });
    it.register({ 'idp.xml': between });
    expect(await gatesOf(it)).toEqual([]);
    await finish(it);
    it.register({ 'idp.xml': idp('north', { keys }) });
    expect(await gatesOf(it, later)).toEqual(gates);
  });

  test('an IdP that is relabelled as an import, and then changes its key', async () => {
    const it = await mixed({ entities, configuration: { rules: { takeover: 'warning' } } });
    it.register({ 'idp.xml': null });
    it.write({ 'imports/idp.xml': idp('north', { keys: [old], registrar }) });
    expect(await gatesOf(it)).toEqual(['takeover']);
    await finish(it, accepting('takeover'));
    it.write({ 'imports/idp.xml': idp('north', { keys: [next], registrar }) });
    expect(await gatesOf(it)).toEqual(['abrupt-key-change']);
    expect(await gatesOf(it, 15 * DAY)).toEqual([]);
  });
});

describe('takeover', () => {
  const pattern = idp('z', { registrar, scope: '^(.+\\.)?north\\.example\\.org$' }).replace(
    '"false"',
    '"true"',
  );

  test.each([
    ["a member's scope", idp('z', { registrar, scope: 'north.example.org' })],
    ["a member's scope by a pattern", pattern],
    ['an entityID that was lately ours', sp('library', { registrar })],
  ])(
    'an import that claims %s is left out until that is waived, and then trips the gate',
    async (_, entity) => {
      const it = await mixed();
      it.register({ 'sp.xml': null });
      await gatesOf(it);
      await finish(it);
      it.write({ 'imports/z.xml': entity });
      const [entityID] = /(?<=entityID=")[^"]*/.exec(entity);
      expect([await gatesOf(it), it.requested().includes(entityID)]).toEqual([[], false]);
      expect(await it.build()).toMatchObject({
        findings: expect.arrayContaining([
          expect.objectContaining({ rule: 'takeover', severity: 'error', entityID }),
        ]),
        sources: [{}, { dropped: 1 }],
      });
      it.configure({
        waivers: [{ rule: 'takeover', entityID, reason: 'Agreed', expires: '2030-01-02' }],
      });
      expect(await gatesOf(it)).toEqual(['takeover']);
      await finish(it, accepting('takeover'));
      expect([await gatesOf(it, 2 * DAY), it.requested().includes(entityID)]).toEqual([[], true]);
    },
  );

  test("a scope below a member's is a warning of an unattended ceremony, and is in the journal", async () => {
    const it = await mixed();
    it.write({ 'imports/z.xml': idp('z', { registrar, scope: 'lab.north.example.org' }) });
    await gatesOf(it);
    await finish(it);
    const note = expect.stringContaining('claims the scope lab.north.example.org');
    expect([it.warnings, it.journal().at(-1).details.notes]).toEqual([[note], [note]]);
  });
});

describe('a compromised key', () => {
  async function declared() {
    const it = await federation({
      now,
      entities: { 'sp.xml': sp('library', { keys: [old, next] }) },
    });
    await it.publish();
    await declareCompromise({ ...it.options, key: old.certificateFile });
    expect(await gatesOf(it)).toEqual([]);
    await finish(it);
    return it;
  }
  const holdsOld = (it) => it.read('request/all.xml').replaceAll('\n', '').includes(old.base64);

  test('stays out when an older list comes back; if the online side forgets all, the signer stops, also after a restore', async () => {
    const it = await declared();
    it.write({ 'compromised.txt': '' });
    expect([await gatesOf(it), holdsOld(it)]).toEqual([[], false]);
    rmSync(it.path('aggregates/declared-compromised.txt'));
    expect(await gatesOf(it)).toEqual(['compromised-key']);
    rmSync(it.path('ceremony'), { recursive: true });
    await restoreSignerState({
      ...it.options,
      token: it.access,
      release: it.path('aggregates/current'),
    });
    expect(await gatesOf(it)).toEqual(['compromised-key']);
  });

  test('comes back only by --undo and one acceptance', async () => {
    const it = await declared();
    await undoCompromise({ ...it.options, key: old.certificateFile, reason: 'The wrong key' });
    expect([await gatesOf(it), holdsOld(it)]).toEqual([['compromised-key'], true]);
    await finish(it, accepting('compromised-key'));
    expect(await gatesOf(it)).toEqual([]);
  });

  describe("on the signer's own list", () => {
    const rsa = softwareKey({ algorithm: 'rsa:2048' });
    const der = Buffer.from(rsa.base64, 'base64');
    const modulus = Buffer.from(
      new X509Certificate(der).publicKey.export({ format: 'jwk' }).n,
      'base64url',
    )
      .toString('hex')
      .toUpperCase();
    const hash = (algorithm, data) => createHash(algorithm).update(data).digest('hex');

    test.each([
      ["Debian's weak-key line", hash('sha1', `Modulus=${modulus}\n`).slice(-20)],
      ["its certificate's fingerprint", hash('sha256', der)],
    ])('fails entity-keys by %s, in an entity that has not changed', async (_, line) => {
      const it = await federation({ entities: { 'sp.xml': sp('library', { keys: [rsa] }) } });
      await it.publish();
      it.write({ 'lost.txt': line });
      it.configureSigner({ compromisedKeys: 'lost.txt' });
      await it.build();
      expect((await failureOf(it.sign(NO_TOKEN))).message).toMatch(
        /entity-keys: .* holds the compromised key/,
      );
    });

    test.each([
      [
        'with one byte appended',
        `<ds:X509Certificate>${Buffer.concat([der, Buffer.alloc(1)]).toString('base64')}</ds:X509Certificate>`,
        /a key that cannot be read/,
      ],
      [
        'one level down',
        `<ds:X509Data><ds:X509Certificate>${rsa.base64}</ds:X509Certificate></ds:X509Data>`,
        /holds the compromised key/,
      ],
    ])('does not pass in a certificate %s', async (_, added, message) => {
      const it = await federation({ signer: { compromisedKeys: 'lost.txt' } });
      it.write({ 'lost.txt': rsa.fingerprint });
      await it.build();
      forgeAggregate(it, (xml) => xml.replace('</ds:X509Data>', `${added}$&`));
      expect((await failureOf(it.sign(NO_TOKEN))).message).toMatch(message);
    });
  });
});

test('a symbolic link at approvals is not followed', async () => {
  const it = await federation();
  await it.build();
  mkdirSync(it.path('elsewhere'));
  symlinkSync('../elsewhere', it.path('request/approvals'));
  expect((await failureOf(it.sign(NO_TOKEN))).message).toMatch(/approvals is a symbolic link/);
});

describe('very many keys', () => {
  /** Certificates around keys that differ in their last bytes. Nothing checks a certificate's own signature. */
  const rsa = softwareKey({ algorithm: 'rsa:2048' });
  const variants = (from, count) =>
    Array.from({ length: count }, (_, n) => {
      const der = Buffer.from(rsa.base64, 'base64');
      der.writeUInt32BE(from + n, der.indexOf(Buffer.from('0203010001', 'hex')) - 8);
      return { base64: der.toString('base64') };
    });

  test('an import with thousands is dropped, and the signer refuses an entity with over 1,000', async () => {
    const it = await mixed();
    it.write({ 'imports/z.xml': idp('z', { registrar, keys: variants(0, 2000) }) });
    expect([await gatesOf(it), it.requested().length]).toEqual([[], 3]);
    const certificates = variants(0, 1001).map(
      ({ base64 }) => `<ds:X509Certificate>${base64}</ds:X509Certificate>`,
    );
    forgeAggregate(it, (xml) => xml.replace('</ds:X509Data>', `${certificates.join('')}$&`));
    expect((await failureOf(it.sign(NO_TOKEN))).message).toMatch(/1,002 keys, more than the limit/);
  });

  test('an import that keeps replacing them does not make release.json grow', async () => {
    const it = await mixed();
    const counts = [];
    for (const round of [0, 1, 2, 3]) {
      it.write({ 'imports/z.xml': idp('z', { registrar, keys: variants(round * 100, 90) }) });
      await gatesOf(it);
      await finish(it);
      counts.push(JSON.parse(it.published('release.json')).keyChanges.length);
    }
    expect(counts).toEqual([0, 180, 200, 200]);
  });
});

test('after a release under a wrong clock, migrations names no date from that future', async () => {
  const it = await federation({ now, entities: { 'idp.xml': idp('north', { keys: [old] }) } });
  await it.publish();
  cpSync(it.path('aggregates/current'), it.path('good'), { recursive: true, dereference: true });
  it.now = now + 3650 * DAY;
  it.register({ 'idp.xml': idp('north', { keys: [old, next] }) });
  await it.publish();
  it.now = now + HOUR;
  await restoreSignerState({
    ...it.options,
    token: it.access,
    release: it.path('good'),
    reason: 'The clocks were wrong',
  });
  await it.build();
  await it.sign();
  await it.release({ clockWasWrong: true });
  expect(listMigrations(it.options).slice(0, 1)).toMatchObject([
    {
      changedAt: '2030-01-01T01:00:00Z',
      probably: '2030-01-01T07:00:00Z',
      certainly: '2030-01-15T00:00:00Z',
    },
  ]);
  it.register({ 'idp.xml': idp('north', { keys: [next] }) });
  expect(await gatesOf(it, DAY)).toEqual([]);
  await finish(it);
  expect(JSON.stringify(listMigrations(it.options))).toMatch(/^(?!.*2039).*old-key-withdrawing/);
});

describe("the signer's texts", () => {
  const described = (text) =>
    sp('library').replace(
      '</mdui:UIInfo>',
      `<mdui:Description xml:lang="en">${text}</mdui:Description>$&`,
    );
  const differencesIn = (it) =>
    reviewRequest(it.options).review.changes.flatMap(({ differences }) => differences);
  const NOT_KEPT = {
    subject: 'setting',
    text: expect.stringContaining('earlier text was not kept'),
  };

  test('with the state of format 1, a change that cannot be compared counts as significant, once', async () => {
    const it = await federation({ now: Date.parse('2030-01-03T10:00:00Z') });
    const certificate = it.read('keys/signing.pem');
    for (const name of readdirSync(it.folder)) rmSync(it.path(name), { recursive: true });
    cpSync(join(ROOT, 'test/fixtures/v1'), it.folder, { recursive: true, verbatimSymlinks: true });
    await it.release();
    it.write({ 'keys/new.pem': certificate });
    it.configure({ certificate: 'keys/new.pem', mdq: { aggregate: 'all' } });
    it.configureSigner({
      keys: [{ uri: it.key.uri, certificate: 'keys/new.pem' }],
      retiredKeys: 'keys/signing.pem',
    });
    const original = it.read('entities/sp.xml');
    for (const [text, expected] of [
      ['One', NOT_KEPT],
      ['Two', { subject: 'other' }],
    ]) {
      it.register({
        'sp.xml': original.replace(
          '</mdui:UIInfo>',
          `<mdui:Keywords xml:lang="en">${text}</mdui:Keywords>$&`,
        ),
      });
      await gatesOf(it);
      expect(differencesIn(it)).toMatchObject([expected]);
      await finish(it, { first: false });
    }
  });

  test('that are cut short make a change significant, and do not grow with each ceremony or refusal', async () => {
    const it = await federation({ now, entities: { 'sp.xml': described('0') } });
    const size = () => statSync(it.path('ceremony/entity-texts')).size;
    await it.publish();
    const single = size();
    truncateSync(it.path('ceremony/entity-texts'), single - 1);
    for (const round of [1, 2, 3, 4, 5]) {
      it.register({ 'sp.xml': described(round) });
      await gatesOf(it);
      expect(differencesIn(it)).toMatchObject([round === 1 ? NOT_KEPT : { subject: 'other' }]);
      await finish(it);
      expect(size()).toBeLessThanOrEqual(2 * single);
    }
    const before = size();
    it.register({ 'sp.xml': sp('library', { keys: [anyKey(), old] }) });
    await gatesOf(it);
    await failureOf(it.sign(NO_TOKEN));
    expect([size(), statSync(it.path('ceremony')).mode & 0o777]).toEqual([before, 0o700]);
  });
});
