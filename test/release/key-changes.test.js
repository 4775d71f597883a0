import { createHash } from 'node:crypto';
import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { declareCompromise, listMigrations } from '../../dist/index.js';
import { execute, failureOf, MAIN } from '../support/cli.js';
import { mdquery } from '../support/consumers.js';
import { idp, sp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { NO_PROXIES, sending, serve } from '../support/http.js';
import { softwareKey } from '../support/keys.js';
import { scratch } from '../support/scratch.js';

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

test('members who paste the generated configuration get through Flag Day, and those with the old key alone do not', async () => {
  const site = await serve();
  const start = Date.now() - 60_000;
  const it = await federation({
    algorithm: 'rsa-2048',
    now: start,
    configuration: { url: site.origin },
  });
  const next = await it.newKey('next', 'rsa-2048');
  it.configureSigner({ keys: [it.key.held, next.held] });
  const publish = async () => {
    it.now += 10_000;
    return (await it.publish()).released.folder;
  };
  const alone = await publish();
  it.configure({
    rollover: { certificate: next.certificate, flagDay: new Date(start + 25_000).toISOString() },
  });
  const [before, after] = [await publish(), await publish()];

  /** A member who took `trust` from one release, and now fetches another. */
  const member = (trust, release, name) => {
    site.handler = sending(readFileSync(join(release, 'all.xml')));
    const home = scratch();
    cpSync(join(trust, 'trust'), home, { recursive: true });
    return { home, text: readFileSync(join(home, `all.${name}`), 'utf8') };
  };
  const shibboleth = async (...releases) => {
    const { home, text } = member(...releases, 'shibboleth-sp.xml');
    return (
      await mdquery(text.replace(/(certificate|backingFilePath)="/g, `$&${home}/`), IDP, NO_PROXIES)
    ).found;
  };
  const pysaml2 = async (...releases) => {
    const { home, text } = member(...releases, 'pysaml2.py');
    const settings = text.replaceAll('/etc/pysaml2', home);
    const cron = /^# +fedsign (refresh .*)/m.exec(settings)?.[1];
    if (cron) await execute('sh', ['-c', `"$0" ${cron}`, MAIN], { env: NO_PROXIES });
    const script = `${settings}\nfrom saml2.config import Config\nprint(list(Config().load({'metadata': metadata, 'xmlsec_binary': '/usr/bin/xmlsec1'}).metadata.keys()))`;
    return (await execute('/usr/bin/python3', ['-c', script], { env: NO_PROXIES })).stdout.includes(
      IDP,
    );
  };
  for (const loads of [shibboleth, pysaml2]) {
    expect([
      await loads(alone, before),
      await loads(before, before),
      await loads(before, after),
      await loads(alone, after),
    ]).toEqual([true, true, true, false]);
  }

  const php = await execute('php', [
    '-r',
    'include $argv[1]; echo json_encode(current($config["sets"])["sources"]);',
    join(before, 'trust/all.simplesamlphp.php'),
  ]);
  expect(JSON.parse(php.stdout)).toEqual([
    {
      src: `${site.origin}/all.xml`,
      certificates: [it.key, next].map(({ fingerprint }) => `${fingerprint.slice(0, 16)}.pem`),
    },
  ]);
  for (const release of [alone, before]) {
    const input = `<chain xmlns:xsi="urn:x">${readFileSync(join(release, 'trust/all.shibboleth-idp.xml'))}</chain>`;
    expect(await execute('xmllint', ['--noout', '-'], { input })).toMatchObject({
      status: 0,
      stderr: '',
    });
  }
  for (const { fingerprint } of [it.key, next])
    expect(it.published('trust/fingerprints.txt')).toContain(fingerprint);
});
