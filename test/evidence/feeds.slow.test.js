import { createHash } from 'node:crypto';
import { readFileSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { createServer } from 'node:http';
import fc from 'fast-check';
import { beforeAll, describe, expect, test } from 'vitest';
import {
  declareCompromise,
  FedsignError,
  restoreSignerState,
  reviewRequest,
  reviewRequestAsync,
} from '../../dist/index.js';
import { forgeAggregate, forgeManifest } from '../ceremony/forgery.js';
import { entityAttribute, group, idp, sp } from '../support/entities.js';
import { PUBLISHER } from '../support/federation.js';
import { softwareKey } from '../support/keys.js';
import { runs, SEED } from '../support/random.js';
import {
  accepting,
  DAY,
  IMPORT,
  importing,
  MINUTE,
  PINNED,
  passes,
  publishUpstream,
  REGISTRY,
  refused,
  THEM,
  UPSTREAM_KEY,
  unvouchedIn,
} from './upstream.js';

const [old, next, evil] = [softwareKey(), softwareKey(), softwareKey()];
const CATEGORY = 'http://macedir.org/entity-category';
const theirIdp = (options) => idp('far', { registrar: THEM, keys: [old], ...options });
const theirSp = (options) =>
  sp('shop', {
    registrar: THEM,
    keys: [
      { ...old, use: 'signing' },
      { ...next, use: 'encryption' },
    ],
    ...options,
  }).replace('<md:SPSSODescriptor', '$& AuthnRequestsSigned="true"');
const IMPORTS = [theirIdp(), theirSp()];

/** Rewrites provenance.json, and the feed if `feed` is given, and makes request.json agree. */
function forgeProvenance(it, change, feed) {
  const sha256 = (text) => createHash('sha256').update(text).digest('hex');
  const provenance = JSON.parse(it.read('request/provenance.json'));
  if (feed !== undefined) {
    it.write({ 'request/evidence/upstream.xml': feed });
    provenance.sources[1].evidence = sha256(feed);
  }
  change?.(provenance);
  it.write({ 'request/provenance.json': JSON.stringify(provenance) });
  forgeManifest(it, (manifest) => (manifest.provenance = sha256(JSON.stringify(provenance))));
}

describe('a lie of the online machine is refused before any login', () => {
  let it;
  let honest;
  beforeAll(async () => {
    it = await importing(IMPORTS);
    honest = it.read('feed.xml');
  });
  const build = async (configuration = {}, files = {}) => {
    it.configure({ sources: [REGISTRY, IMPORT], rules: {}, edits: [], ...configuration });
    it.write({ 'feed.xml': honest, ...files });
    rmSync(it.request, { recursive: true, force: true });
    return it.build();
  };
  const inFar = (change) => (xml) =>
    xml.replace(/<md:EntityDescriptor entityID="[^"]*far.*?\n(?=<md:Entity)/s, change);
  const inShop = (change) => (xml) =>
    xml.replace(/<md:EntityDescriptor entityID="[^"]*shop.*/s, change);

  test.each([
    [
      'a key added',
      inFar((xml) =>
        xml.replace(
          /<md:KeyDescriptor>.*<\/md:KeyDescriptor>/s,
          (one) => one + one.replace(/(?<=X509Certificate>)[^<]+/, evil.base64),
        ),
      ),
      `key added: ${evil.fingerprint.slice(0, 32)}`,
    ],
    [
      'an endpoint added',
      inFar((xml) =>
        xml.replace(
          /<md:SingleSignOnService.*Service>/,
          (one) => one + one.replace('idp.far', 'evil'),
        ),
      ),
      'added: https://evil.example.org/sso',
    ],
    [
      'a scope added',
      inFar((xml) =>
        xml.replace(/<shibmd:Scope.*Scope>/, (one) => one + one.replace('>far', '>victim')),
      ),
      'scope added: victim.example.org',
    ],
    [
      'a name added',
      inFar((xml) =>
        xml.replace(
          '</mdui:UIInfo>',
          '<mdui:DisplayName xml:lang="fr">Banque</mdui:DisplayName>$&',
        ),
      ),
      'name added: Banque',
    ],
    [
      'a description added',
      inFar((xml) =>
        xml.replace(
          '</mdui:UIInfo>',
          '<mdui:Description xml:lang="en">Call us</mdui:Description>$&',
        ),
      ),
      'Call us',
    ],
    [
      'a category added',
      inShop((xml) =>
        xml.replace(
          '</md:Extensions>',
          `<mdattr:EntityAttributes xmlns:mdattr="urn:oasis:names:tc:SAML:metadata:attribute"><saml:Attribute xmlns:saml="urn:oasis:names:tc:SAML:2.0:assertion" Name="${CATEGORY}"><saml:AttributeValue>urn:x:all</saml:AttributeValue></saml:Attribute></mdattr:EntityAttributes>$&`,
        ),
      ),
      `entity attribute added: ${CATEGORY} = urn:x:all`,
    ],
    [
      'an encryption key taken',
      inShop((xml) => xml.replace(/<md:KeyDescriptor use="encryption">.*?KeyDescriptor>/s, '')),
      'SP encryption key removed',
    ],
    [
      'a signing demand taken',
      inShop((xml) => xml.replace(' AuthnRequestsSigned="true"', '')),
      'AuthnRequestsSigned of SP removed',
    ],
    [
      'an import that no feed holds',
      inFar((xml) => xml + xml.replaceAll('far', 'fas')),
      'is in no feed of a pinned upstream',
    ],
  ])('%s', async (_, forge, shown) => {
    await build();
    forgeAggregate(it, forge);
    expect(await unvouchedIn(it)).toContain(shown);
  });

  test('a feed signed by another key that the online side trusts', async () => {
    publishUpstream(it, [theirIdp({ keys: [old, evil] })], { key: evil });
    await build(
      { sources: [REGISTRY, { ...IMPORT, trust: [evil.certificateFile] }] },
      { 'feed.xml': it.read('feed.xml') },
    );
    expect(await refused(it, accepting('unvouched'))).toMatchObject({
      code: 'policy',
      message: expect.stringMatching(/evidence: .* not signed by a trusted key/),
    });
  });

  test.each([
    [
      'older than the last one used',
      () => ({ createdAt: it.now - DAY }),
      /older than the feed that this signer last used/,
    ],
    [
      'without a creation time that expires sooner',
      () => ({ createdAt: null, validUntil: it.now + DAY }),
      /older than the feed/,
    ],
    ['that has expired', () => ({ validUntil: it.now - 1000 }), /expired/],
  ])('a feed %s', async (_, dates, message) => {
    await build();
    publishUpstream(it, IMPORTS, dates());
    forgeProvenance(it, undefined, it.read('feed.xml'));
    expect((await refused(it)).message).toMatch(message);
  });

  test('evidence that is missing, cut short, a link, or swapped between the review and the signing', async () => {
    await build();
    const confirm = async () => {
      it.write({ 'request/evidence/upstream.xml': `${honest}\n` });
      return true;
    };
    expect((await refused(it, { confirm })).code).toBe('request-changed');
    expect((await refused(it)).code).toBe('request-changed');
    forgeProvenance(it, undefined, honest.slice(0, -500));
    expect((await refused(it)).message).toMatch(/evidence: .*not well-formed/);
    forgeProvenance(it, undefined, honest);
    renameSync(it.path('request/evidence'), it.path('elsewhere'));
    expect((await refused(it)).message).toMatch(/upstream.xml is missing/);
    symlinkSync('../elsewhere', it.path('request/evidence'));
    expect((await refused(it)).message).toMatch(/symbolic link/);
    await build({ sources: [REGISTRY, { ...IMPORT, evidence: false }] });
    expect(await unvouchedIn(it)).toContain('no usable feed of the upstream upstream');
  });

  test('a request that says nothing of its sources, as one of version 1', async () => {
    await build();
    forgeManifest(it, (manifest) => delete manifest.provenance);
    expect(await unvouchedIn(it)).toContain('is in no feed of a pinned upstream');
  });

  test.each([
    ['an import', 'import', THEM, 'differs from its copy in the feed of upstream'],
    ['a registry', 'registry', undefined, "is someone else's, and is now called ours"],
  ])(
    'a forged copy of an import in an earlier source, which is %s',
    async (_, kind, registrar, reason) => {
      const built = await build(
        { sources: [REGISTRY, { name: 'early', kind, path: 'early.xml' }, IMPORT] },
        { 'early.xml': theirIdp({ keys: [old, evil], registrar }) },
      );
      expect(await unvouchedIn(it)).toContain(reason);
      expect(built.gates).toMatchObject([
        { gate: 'unvouched', message: expect.stringContaining(reason) },
      ]);
    },
  );

  test("an import's old copy kept on after its owner changed the key", async () => {
    await build();
    publishUpstream(it, [theirIdp({ keys: [next] }), theirSp()]);
    forgeProvenance(it, undefined, it.read('feed.xml'));
    expect(await unvouchedIn(it)).toContain(`key added: ${old.fingerprint.slice(0, 32)}`);
    publishUpstream(it, [theirSp()]);
    forgeProvenance(it, undefined, it.read('feed.xml'));
    expect(await unvouchedIn(it)).toContain('is not in the feed of upstream');
    publishUpstream(it, [
      group([theirIdp()], `validUntil="${new Date(it.now - DAY).toISOString()}"`),
      theirSp(),
    ]);
    forgeProvenance(it, undefined, it.read('feed.xml'));
    expect(await unvouchedIn(it)).toContain('has expired in the feed of upstream');
  });

  test('an upstream vouching for a registrar that it is not allowed', async () => {
    await build();
    it.configureSigner({ upstreams: [{ ...PINNED, registrars: ['https://other.example.net'] }] });
    expect(
      await unvouchedIn(it).finally(() => it.configureSigner({ upstreams: [PINNED] })),
    ).toContain('names a registrar that upstream may not vouch for');
  });

  test.each([
    [
      'by its entityID',
      () => idp('north', { registrar: THEM, keys: [evil] }),
      'is or was lately ours',
    ],
    ['by its registrar', () => idp('new', { registrar: PUBLISHER }), 'names us as its registrar'],
    [
      'by a registrar that looks like us',
      () => idp('new', { registrar: `${PUBLISHER}/` }),
      'names us as its registrar',
    ],
  ])('an upstream vouching for one of our entities, %s', async (_, entity, reason) => {
    publishUpstream(it, [...IMPORTS, entity()]);
    await build(
      { sources: [IMPORT, REGISTRY], rules: { 'registrar-is-us': 'off', takeover: 'off' } },
      { 'feed.xml': it.read('feed.xml') },
    );
    expect(await unvouchedIn(it)).toContain(reason);
  });

  test.each([
    [
      'an edit',
      { edits: [{ add: [{ name: CATEGORY, value: 'urn:x:all' }] }] },
      /the edits have changed\nedit 1: .*urn:x:all/,
    ],
    [
      'a deny list',
      { sources: [REGISTRY, { ...IMPORT, denyAttributes: [{ name: CATEGORY }] }] },
      /the repair settings of upstream have changed\ndenyAttributes/,
    ],
  ])('%s that nobody has accepted', async (_, configuration, shown) => {
    const built = await build(configuration);
    expect(await unvouchedIn(it)).toMatch(shown);
    expect(built.unvouched).toEqual(reviewRequest(it.options).review.unvouched);
  });

  test('a mutated feed or provenance.json vouches for no forgery, and ends in a refusal', async () => {
    await build();
    forgeAggregate(it, (xml) => xml.replace('idp.far.example.org/sso', 'idp.fas.example.org/sso'));
    const provenance = it.read('request/provenance.json');
    const mutation = fc.record({
      inFeed: fc.boolean(),
      at: fc.nat(1e6),
      cut: fc.nat(8),
      put: fc.constantFrom('', 's', '"', '<', '>', '[]', 'null', '<!--', '&#x41;', '\n', 'fas'),
    });
    const property = fc.asyncProperty(mutation, async ({ inFeed, at, cut, put }) => {
      const mutated = (text) =>
        text.slice(0, at % text.length) + put + text.slice((at % text.length) + cut);
      it.write({ 'request/provenance.json': provenance });
      forgeProvenance(it, undefined, inFeed ? mutated(honest) : honest);
      if (!inFeed) {
        const text = mutated(it.read('request/provenance.json'));
        it.write({ 'request/provenance.json': text });
        forgeManifest(
          it,
          (manifest) => (manifest.provenance = createHash('sha256').update(text).digest('hex')),
        );
      }
      const { refusal } = await reviewRequestAsync(it.options).catch((error) => ({
        refusal: error,
      }));
      expect([refusal instanceof FedsignError, refusal?.exitCode], refusal?.stack).toEqual([
        true,
        1,
      ]);
    });
    await fc.assert(property, { seed: SEED, numRuns: runs(120), unbiased: true });
  });
});

describe('passes with no question', () => {
  test('honest changes upstream, which are counted and not listed; and the evidence is named, not published', async () => {
    const it = await importing(IMPORTS);
    publishUpstream(it, [theirIdp({ keys: [old, next] }), sp('new', { registrar: THEM })]);
    it.now += 3 * 60 * MINUTE;
    await it.build();
    const review = (...flags) =>
      it.cli(['review', 'request', '--now', it.clock().toISOString(), ...flags]);
    const { stdout } = await review();
    expect(stdout).toContain(
      `upstream: feed signed by the key ${UPSTREAM_KEY.fingerprint.slice(0, 16)}, 3 hours old; vouches for 2 changes`,
    );
    expect(stdout).not.toContain('idp.far');
    expect((await review('--all')).stdout).toContain(
      '~ changed https://idp.far.example.org/idp (vouched for by upstream',
    );
    expect(it.read('request/index.html')).toContain(
      `feed signed by the key ${UPSTREAM_KEY.fingerprint.slice(0, 16)}, 3 hours old`,
    );
    await passes(it);
    const sha256 = createHash('sha256').update(it.read('feed.xml')).digest('hex');
    expect(it.journal().at(-1).details.evidence).toMatchObject([
      {
        name: 'upstream',
        kind: 'feed',
        signedBy: [UPSTREAM_KEY.fingerprint],
        sha256,
        createdAt: expect.any(String),
      },
    ]);
    expect(it.published('SHA256SUMS')).not.toMatch(/evidence|provenance/);
  });

  test('an import that our rules drop, one that needs repairs, and one in a nested group', async () => {
    const it = await importing(IMPORTS);
    const registration = `<md:Extensions><mdrpi:RegistrationInfo registrationAuthority="${THEM}"/>${entityAttribute(CATEGORY, 'urn:x:group')}</md:Extensions>`;
    const untidy = theirIdp({ attributes: 'ID="a1"' })
      .replace('<ds:X509Data>', '<ds:KeyName>k</ds:KeyName><!-- note -->$&')
      .replace(' regexp="false"', '');
    publishUpstream(it, [
      untidy,
      theirSp({ location: 'ftp://shop.example.org/' }),
      group([registration, sp('inner')]),
    ]);
    await passes(it);
    expect(it.requested().filter((entityID) => /far|shop|inner/.test(entityID))).toEqual([
      'https://idp.far.example.org/idp',
      'https://sp.inner.example.org/sp',
    ]);
  });

  test('a failed download that falls back on the held copy', async () => {
    const it = await importing(IMPORTS);
    let up = true;
    const server = createServer((_, response) =>
      up ? response.end(readFileSync(it.path('feed.xml'))) : response.writeHead(404).end(),
    );
    await new Promise((resolve) => server.listen(0, '127.0.0.1', resolve));
    try {
      it.configure({
        sources: [
          REGISTRY,
          {
            ...IMPORT,
            path: undefined,
            url: `http://127.0.0.1:${server.address().port}/`,
            retries: 0,
          },
        ],
      });
      await passes(it);
      up = false;
      expect((await passes(it)).evidence).toHaveLength(1);
      expect(it.warnings.join()).toContain('NOT FRESH');
    } finally {
      server.close();
    }
  });

  test("an upstream's own key rollover, with the new key pinned by fingerprint", async () => {
    const it = await importing(IMPORTS);
    const trust = [UPSTREAM_KEY.certificateFile, `sha256:${next.fingerprint}`];
    it.configure({ sources: [REGISTRY, { ...IMPORT, trust }] });
    it.configureSigner({ upstreams: [{ ...PINNED, trust }] });
    publishUpstream(it, IMPORTS, { key: next });
    expect((await passes(it)).evidence[0].signedBy).toEqual([next.fingerprint]);
  });

  test('an entity from an older fedsign that made fewer repairs, unless one of them protects consumers', async () => {
    const contact =
      '<md:ContactPerson contactType="technical"><md:EmailAddress>help@example.org</md:EmailAddress></md:ContactPerson></md:EntityDescriptor>';
    const it = await importing([
      theirSp({ extensions: entityAttribute('urn:x:denied', 'v') }).replace(
        '</md:EntityDescriptor>',
        contact,
      ),
    ]);
    await it.build();
    const unfiltered = it.read('request/all.xml');
    forgeAggregate(it, (xml) => xml.replace('mailto:', ''));
    expect(reviewRequest(it.options).refusal).toBeUndefined();
    it.configure({
      sources: [REGISTRY, { ...IMPORT, denyAttributes: [{ name: 'urn:x:denied' }] }],
    });
    await it.publish(accepting('unvouched'));
    it.now += MINUTE;
    await it.build();
    forgeAggregate(it, (xml) =>
      xml.replace(/<md:EntityDescriptor .*/s, /<md:EntityDescriptor .*/s.exec(unfiltered)[0]),
    );
    expect(await unvouchedIn(it)).toContain('entity attribute added: urn:x:denied = v');
  });

  test('an edit of a whole selection, after one acceptance, also for an entity that joins it later', async () => {
    const it = await importing(IMPORTS);
    it.configure({
      edits: [
        {
          select: { roles: ['sp'], sources: ['upstream'] },
          add: [{ name: CATEGORY, value: 'urn:x:sp' }],
        },
      ],
    });
    expect((await it.publish(accepting('unvouched'))).review.unvouched).toMatchObject([
      { setting: 'the edits' },
    ]);
    publishUpstream(it, [...IMPORTS, sp('late', { registrar: THEM })]);
    await passes(it);
    expect(it.published().match(/urn:x:sp/g)).toHaveLength(2);
    it.now += MINUTE;
    await it.build();
    const attributes = /<mdattr:EntityAttributes.*?EntityAttributes>/.exec(
      it.read('request/all.xml'),
    )[0];
    forgeAggregate(it, (xml) => xml.replace('</md:Extensions><md:IDPSSO', (at) => attributes + at));
    expect(await unvouchedIn(it), 'the signer applies the selector itself').toContain('urn:x:sp');
  });

  test("a module's edit on every day after it was accepted, but no other difference in that entity", async () => {
    const it = await importing(IMPORTS);
    const module = (name, ...values) => {
      const calls = values
        .map((value) => `entity.addAttribute({ name: '${CATEGORY}', value: '${value}' });`)
        .join('');
      it.write({
        [name]: `export const edits = [{ name: 'tag', apply(entity) { if (entity.entityID.includes('shop')) { ${calls} } } }];`,
      });
      it.configure({ module: name });
    };
    module('one.mjs', 'urn:x:one', 'urn:x:two');
    const { built, review } = await it.publish(accepting('unvouched'));
    expect([built.unvouched, review.unvouched.length]).toEqual([review.unvouched, 1]);
    await passes(it);
    publishUpstream(it, [theirIdp(), theirSp({ name: 'Renamed' })]);
    await passes(it);
    module('part.mjs', 'urn:x:one');
    it.now += MINUTE;
    expect((await it.build()).unvouched).toHaveLength(1);
    expect(await unvouchedIn(it)).toContain('urn:x:one');
  });

  test("after one acceptance, the removal of an import's compromised key, wherever it turns up", async () => {
    const it = await importing([theirIdp({ keys: [old, next] })]);
    await declareCompromise({ ...it.options, key: next.certificateFile });
    expect((await it.publish(accepting('unvouched'))).review.gates).toMatchObject([
      { gate: 'unvouched' },
    ]);
    publishUpstream(it, [
      theirIdp({ keys: [old, next] }),
      idp('twin', { registrar: THEM, keys: [old, next] }),
    ]);
    await passes(it);
    expect(it.published()).not.toContain(next.base64.slice(-40, -10));
  });
});

test("build foresees the question about an import's compromised key, though its finding is off", async () => {
  const configuration = { rules: { 'compromised-key-removed': 'off' } };
  const it = await importing([theirIdp({ keys: [old, next] })], { configuration });
  await declareCompromise({ ...it.options, key: next.certificateFile });
  expect((await it.build()).gates).toMatchObject([{ gate: 'unvouched' }]);
});

test('a signer that is restored from a release still refuses an older feed', async () => {
  const it = await importing(IMPORTS);
  const earlier = it.read('feed.xml');
  publishUpstream(it, IMPORTS);
  await passes(it);
  rmSync(it.path('ceremony'), { recursive: true });
  await restoreSignerState({
    ...it.options,
    token: it.access,
    release: it.path('aggregates/current'),
  });
  expect((await passes(it)).changes).toEqual([]);
  it.write({ 'feed.xml': earlier });
  it.now += MINUTE;
  await it.build();
  expect((await refused(it)).message).toMatch(/older than the feed/);
});
