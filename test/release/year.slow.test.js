import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import {
  declareCompromise,
  federationStatus,
  listMigrations,
  rewrapCertificate,
  verifyFile,
  verifyJournal,
} from '../../dist/index.js';
import { failureOf } from '../support/cli.js';
import { idp, sp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { softwareKey } from '../support/keys.js';

const WEEK = 7 * 86_400_000;
const IDP = 'https://idp.north.example.org/idp';
const signing = (key) => ({ ...key, use: 'signing' });
const encryption = (key) => ({ ...key, use: 'encryption' });

test('a year of a federation', async () => {
  const [idpOld, idpNew, idpRescue, spOld, spNew, steady] = Array.from({ length: 6 }, () =>
    softwareKey(),
  );
  const it = await federation({
    now: '2030-01-01T09:00:00Z',
    configuration: { keepReleases: 2 },
    entities: {
      'idp.xml': idp('north', { keys: [signing(idpOld)] }),
      'sp.xml': sp('library', { keys: [encryption(spOld)] }),
      'other.xml': sp('other', { keys: [steady] }),
    },
  });
  let lastRelease = Date.parse(it.now);
  await it.publish();
  let published = 1;
  /** Releases every week until `time`, and then sets the clock to it. */
  const until = async (time) => {
    while (lastRelease + WEEK < Date.parse(time)) await publishAt(lastRelease + WEEK);
    it.now = time;
  };
  const publishAt = (time, options) => {
    it.now = time;
    published++;
    lastRelease = new Date(time).getTime();
    return it.publish({ first: false, ...options });
  };
  const change = async (time, entities, options) => {
    await until(time);
    it.register(entities);
    return publishAt(time, options);
  };
  const migrationsAt = async (time) => {
    await until(time);
    return listMigrations(it.options);
  };
  const signerOf = async (trust) =>
    (await verifyFile(it.path('aggregates/current/all.xml'), { trust, clock: it.clock }))
      .keyFingerprint;
  const announced = () =>
    readdirSync(it.path('aggregates/current/trust'))
      .filter((name) => /^\w{16}\.pem$/.test(name))
      .sort();

  // February: the IdP changes its signing key, the orderly way. The last release without the new key is of 29 January.
  await change('2030-02-01T09:00:00Z', {
    'idp.xml': idp('north', { keys: [idpOld, idpNew].map(signing) }),
  });
  const dates = { probably: '2030-02-01T15:00:00Z', certainly: '2030-02-12T09:00:00Z' };
  expect(await migrationsAt('2030-02-01T14:59:59Z')).toMatchObject([
    {
      entityID: IDP,
      use: 'signing',
      stage: 'new-key-propagating',
      oldKeys: [idpOld.fingerprint],
      newKeys: [idpNew.fingerprint],
      nextStep: expect.stringMatching(/Keep signing with the old key/),
      ...dates,
    },
  ]);
  expect(await migrationsAt('2030-02-01T15:00:00Z')).toMatchObject([
    { stage: 'ready-to-switch', nextStep: expect.stringContaining('until 2030-02-12T09:00:00Z') },
  ]);
  expect(await migrationsAt('2030-02-13T09:00:00Z')).toMatchObject([
    { stage: 'ready-to-switch', nextStep: expect.stringContaining('Every consumer has'), ...dates },
  ]);
  expect(
    (await change('2030-02-14T09:00:00Z', { 'idp.xml': idp('north', { keys: [signing(idpNew)] }) }))
      .review.gates,
  ).toEqual([]);
  expect(await migrationsAt('2030-02-15T09:00:00Z')).toMatchObject([
    {
      stage: 'old-key-withdrawing',
      probably: '2030-02-14T15:00:00Z',
      certainly: '2030-02-22T09:00:00Z',
    },
  ]);
  expect(await migrationsAt('2030-02-22T09:00:00Z')).toEqual([]);

  // April: the SP replaces its decryption key, which trips no gate. The last release with the old key is of 28 March.
  expect(
    (
      await change('2030-04-01T09:00:00Z', {
        'sp.xml': sp('library', { keys: [encryption(spNew)] }),
      })
    ).review.gates,
  ).toEqual([]);
  expect(await migrationsAt('2030-04-11T08:59:59Z')).toMatchObject([
    {
      use: 'encryption',
      stage: 'keep-old-private-key',
      oldKeys: [spOld.fingerprint],
      probably: '2030-04-01T15:00:00Z',
      certainly: '2030-04-11T09:00:00Z',
    },
  ]);
  expect(await migrationsAt('2030-04-11T09:00:00Z')).toMatchObject([
    { stage: 'retire-old-private-key' },
  ]);
  expect(await migrationsAt('2030-05-12T09:00:00Z')).toEqual([]);

  // June: the IdP's key is stolen, and turns up in another certificate. The release does not wait for its registrant.
  await until('2030-06-05T09:00:00Z');
  const stolen = softwareKey({ keyFile: idpNew.keyFile, subject: '/CN=elsewhere' });
  expect(await declareCompromise({ ...it.options, key: stolen.certificateFile })).toMatchObject({
    fingerprint: idpNew.fingerprint,
    holders: [{ entityID: IDP, source: 'registry' }, { entityID: IDP }],
    exposedUntil: '2030-06-17T09:00:00Z',
  });
  expect((await federationStatus(it.options)).actions).toEqual([
    expect.stringMatching(/declared compromised/),
    expect.stringMatching(/still holds the compromised key/),
  ]);
  const emergency = await publishAt('2030-06-05T09:00:00Z');
  expect(emergency.built.findings.filter(({ rule }) => rule === 'entity-dropped')).toMatchObject([
    { entityID: IDP },
  ]);
  expect(it.published()).not.toContain(IDP);
  // It comes back with only a new key, which the signer must be told is meant.
  await change(
    '2030-06-05T12:00:00Z',
    {
      'idp.xml': idp('north', { keys: [stolen, idpRescue].map(signing) }),
    },
    { accept: ['abrupt-key-change'], reason: 'the old key was stolen' },
  );
  expect(JSON.parse(it.published('entities.jsonl').split('\n')[1]).keys).toMatchObject([
    { fingerprint: idpRescue.fingerprint },
  ]);
  const exposure = async () =>
    (await declareCompromise({ ...it.options, key: idpNew.fingerprint })).exposedUntil;
  await until('2030-06-16T09:00:00Z');
  expect(await exposure(), 'though that release has been pruned').toBe('2030-06-17T09:00:00Z');
  await until('2030-06-17T09:00:00Z');
  expect(await exposure()).toBeUndefined();

  expect((await federationStatus(it.options)).compromisedInRegistry).toMatchObject([
    { entityID: IDP },
  ]);
  it.register({ 'idp.xml': idp('north', { keys: [signing(idpRescue)] }) });

  // August: new certificates around the same keys, the federation's and an entity's, change nothing.
  await rewrapCertificate({
    key: it.key.uri,
    cert: it.certificateFile,
    out: it.path('again.pem'),
    access: it.access,
  });
  it.configure({ certificate: 'again.pem' });
  const rewrapped = await change('2030-08-01T09:00:00Z', {
    'other.xml': sp('other', { keys: [softwareKey({ keyFile: steady.keyFile })] }),
  });
  expect(rewrapped.review).toMatchObject({
    notes: [],
    changes: [{ differences: [{ change: 'rewrapped' }] }],
  });
  expect([listMigrations(it.options), await signerOf([it.certificateFile])]).toEqual([
    [],
    it.key.fingerprint,
  ]);

  // September to December: the Metadata Signing Key rolls over.
  await until('2030-09-01T09:00:00Z');
  const next = await it.newKey('next');
  const both = [it.key, next].map(({ fingerprint }) => `${fingerprint.slice(0, 16)}.pem`).sort();
  const stage = async () => (await federationStatus(it.options)).rollover.stage;
  it.configure({ rollover: { certificate: next.certificate, flagDay: '2030-12-01T12:00:00Z' } });
  expect(await stage()).toBe('not-announced');
  const { review } = await publishAt('2030-09-01T09:00:00Z');
  expect(review.checks.find(({ check }) => check === 'next-key')).toMatchObject({
    result: 'warning',
    message: expect.stringContaining('is not in'),
  });
  expect([await stage(), announced()]).toEqual(['announced', both]);
  it.configureSigner({ keys: [it.key.held, next.held] });
  it.configure({
    aggregates: [{ name: 'all' }, { name: 'rehearsal', certificate: next.certificate }],
  });
  const last = await change('2030-12-01T11:59:59Z', {});
  expect(last.released.aggregates.map(({ key }) => key)).toEqual([
    it.key.fingerprint,
    next.fingerprint,
  ]);
  it.now = '2030-12-01T12:00:00Z';
  expect(await stage()).toBe('overdue');
  await publishAt('2030-12-01T12:00:00Z');
  expect([
    await stage(),
    announced(),
    await signerOf([it.path('aggregates/current/trust/bundle.pem')]),
  ]).toEqual(['complete', both, next.fingerprint]);
  expect((await failureOf(signerOf([it.certificateFile]))).code).toBe('untrusted-signature');
  it.configure({ certificate: next.certificate, rollover: undefined });
  it.configureSigner({ keys: [next.held] });
  await until('2031-01-01T09:00:00Z');
  expect([announced().length, (await federationStatus(it.options)).actions, it.warnings]).toEqual([
    1,
    [],
    [expect.stringMatching(/gate abrupt-key-change/), expect.stringMatching(/mod_auth_mellon/)],
  ]);
  const { ceremonies, refusals } = verifyJournal({
    ...it.options,
    release: it.path('aggregates/current'),
  });
  expect([ceremonies, refusals, readdirSync(it.path('aggregates/releases')).length]).toEqual([
    published,
    0,
    2,
  ]);
});
