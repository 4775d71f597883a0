import { createHash } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { declareCompromise, listMigrations } from '../../dist/index.js';
import { failureOf } from '../support/cli.js';
import { idp, sp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { softwareKey } from '../support/keys.js';

const DAY = 86_400_000;
const IDP = 'https://idp.north.example.org/idp';
const [a, b] = [softwareKey(), softwareKey()];
const announced = (it) =>
  readdirSync(it.path('aggregates/current/trust')).filter((name) => /^\w{16}\.pem$/.test(name));

async function through(...versions) {
  const it = await federation({ now: Date.parse('2030-01-01T00:00:00Z'), entities: {} });
  for (const xml of versions) {
    it.now += DAY;
    it.register({ 'entity.xml': xml });
    await it.publish();
  }
  return it;
}
const stages = (it) => listMigrations(it.options).map(({ use, stage }) => `${use} ${stage}`);

describe('migrations', () => {
  test('a key without use follows both sets of rules', async () => {
    const it = await through(idp('north', { keys: [a] }), idp('north', { keys: [a, b] }));
    expect(stages(it)).toEqual(['signing new-key-propagating', 'encryption both-published']);
    const { stdout } = await it.cli(['migrations', IDP, '--now', '2030-01-04']);
    expect(stdout).toMatch(
      /signing key: ready-to-switch.*probably by 2030-01-03T06:00:00Z, certainly by 2030-01-16T00:00:00Z/s,
    );
    expect((await it.cli(['migrations', 'https://mistyped.example.org/'])).status).toBe(2);
  });

  test('a key that has come back is never called ready for retirement', async () => {
    const it = await through(
      ...[a, b, a].map((key) => sp('x', { keys: [{ ...key, use: 'encryption' }] })),
    );
    it.now += 20 * DAY;
    expect(listMigrations(it.options)).toMatchObject([
      { stage: 'retire-old-private-key', oldKeys: [b.fingerprint] },
    ]);
  });

  test('nor is one that another role of the entity still offers', async () => {
    const both = (key) =>
      idp('north', { keys: [a] }).replace(
        '</md:EntityDescriptor>',
        /<md:SPSSO.*/s.exec(sp('x', { keys: [key] }))[0],
      );
    const it = await through(both(a), both(b));
    it.now += 20 * DAY;
    expect(stages(it)).toEqual([]);
  });

  test('an earlier release that lasts longer than the last one sets the certain time', async () => {
    const it = await through(sp('x', { keys: [a] }));
    it.configure({ validity: 'P2D' });
    for (const key of [a, b]) {
      it.now += DAY;
      it.register({ 'entity.xml': sp('x', { keys: [key] }) });
      await it.publish();
    }
    expect(listMigrations(it.options)[0].certainly).toBe('2030-01-16T00:00:00Z');
  });
});

describe('a compromise', () => {
  test('takes the key from every entity, and the signer is told why an IdP changes abruptly', async () => {
    const it = await federation({
      entities: {
        'idp.xml': idp('north', { keys: [a] }),
        'sp.xml': sp('x', { keys: [a, b] }),
        'broken.xml': sp('y'),
      },
    });
    await it.publish();
    it.register({ 'broken.xml': '<' });
    const { stdout, stderr } = await it.cli([
      'compromise',
      a.certificateFile,
      '--reason',
      'Stolen\nlaptop',
    ]);
    expect(stdout).toMatch(
      /idp.north.*source registry.*sp.x.*the current release.*may trust it until/s,
    );
    expect(stderr).toMatch(/broken.xml could not be searched/);
    expect((await declareCompromise({ ...it.options, key: a.fingerprint })).alreadyListed).toBe(
      true,
    );
    it.register({ 'broken.xml': null, 'idp.xml': idp('north', { keys: [a, b] }) });
    expect((await it.cli(['run'])).stderr).toMatch(
      /Stopped at the gate abrupt-key-change.*was declared compromised/,
    );
    expect(
      (await it.cli(['run', '--accept', 'abrupt-key-change', '--reason', 'Stolen'])).status,
    ).toBe(0);
    expect([
      it.published().match(/ entityID=/g).length,
      it.published('entities.jsonl').includes(a.fingerprint),
    ]).toEqual([2, false]);
  });

  test("given a certificate's fingerprint lists the key in it", async () => {
    const it = await federation({ entities: { 'sp.xml': sp('x', { keys: [a] }) } });
    const key = createHash('sha256').update(Buffer.from(a.base64, 'base64')).digest('hex');
    expect((await declareCompromise({ ...it.options, key })).fingerprint).toBe(a.fingerprint);
    expect((await failureOf(declareCompromise({ ...it.options, key: 'abcd' }))).exitCode).toBe(2);
  });

  test('that empties an aggregate does not hold up the others', async () => {
    const configuration = {
      aggregates: [{ name: 'all' }, { name: 'idps', select: { roles: ['idp'] } }],
      mdq: { aggregate: 'idps' },
    };
    const it = await federation({
      entities: { 'idp.xml': idp('north', { keys: [a] }), 'sp.xml': sp('x') },
      configuration,
    });
    await it.publish();
    await declareCompromise({ ...it.options, key: a.fingerprint });
    const { released } = await it.publish({ accept: ['mass-removal'], reason: 'Compromise' });
    expect(released.aggregates).toMatchObject([{ name: 'all', entities: 1 }]);
  });

  test('of the signing key ends all signing with it, and it leaves trust/ at once', async () => {
    const it = await federation();
    await it.publish();
    expect((await it.cli(['compromise', it.certificateFile])).stdout).toMatch(
      /It is a Metadata Signing Key/,
    );
    expect((await failureOf(it.build())).code).toBe('compromised-key');
    const next = await it.newKey('next');
    it.configure({ rollover: { certificate: next.certificate, flagDay: '2099-01-01' } });
    it.configureSigner({ keys: [next.held], retiredKeys: it.key.certificate });
    expect((await it.publish()).released.aggregates[0].key).toBe(next.fingerprint);
    expect([announced(it), it.published('trust/bundle.pem')]).toEqual([
      [`${next.fingerprint.slice(0, 16)}.pem`],
      next.pem,
    ]);
    expect(it.published('index.html')).not.toContain(it.key.fingerprint);
  });

  test('of the next signing key withdraws its announcement', async () => {
    const it = await federation({
      configuration: { rollover: { certificate: a.certificateFile, flagDay: '2099-01-01' } },
    });
    await declareCompromise({ ...it.options, key: a.certificateFile });
    await it.publish();
    expect(it.published('trust/bundle.pem')).toBe(it.key.pem);
  });
});

test('a signer whose token lacks the next key says so before Flag Day', async () => {
  const it = await federation({
    configuration: { rollover: { certificate: a.certificateFile, flagDay: '2099-01-01' } },
  });
  it.configureSigner({
    keys: [it.key.held, { uri: it.token.uri('absent'), certificate: a.certificateFile }],
  });
  await it.publish();
  expect(it.warnings).toEqual([
    expect.stringMatching(/takes over at 2099-01-01T00:00:00Z is not in the token/),
  ]);
});
