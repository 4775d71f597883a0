import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { IMPORT, importing, publishUpstream, REGISTRY, THEM } from '../evidence/upstream.js';
import { execute, failureOf } from '../support/cli.js';
import { CONSUMERS } from '../support/consumers.js';
import { group } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { softwareKey } from '../support/keys.js';
import { runs, SEED } from '../support/random.js';
import { ROOT } from '../support/scratch.js';
import { contact, idp, localised, registration, sp, sso, typedValue } from './examine.js';
import { numbered, SPID, service } from './salvage-cases.js';

/** From conf/jaxp.properties of JDK 25. */
const JDK_25 = Object.entries({
  entityExpansionLimit: 2500,
  totalEntitySizeLimit: 100_000,
  maxGeneralEntitySizeLimit: 100_000,
  maxParameterEntitySizeLimit: 15_000,
  entityReplacementLimit: 100_000,
  elementAttributeLimit: 200,
  maxOccurLimit: 5000,
  maxElementDepth: 100,
  maxXMLNameLimit: 1000,
}).map(([name, value]) => `-Djdk.xml.${name}=${value}`);

/** What one JVM says of each pair of a certificate and a document. */
async function javaSays(pairs) {
  const program = join(ROOT, 'test/rules/Verify.java');
  const { stdout, stderr, status } = await execute('java', [...JDK_25, program, ...pairs.flat()]);
  expect(status, stderr).toBe(0);
  return stdout.trimEnd().split('\n');
}

const UNSIGNED = { name: 'upstream', kind: 'import', path: 'feed.xml' };
const aggregateOf = (it) => it.path('aggregates/current/all.xml');
const located = (query) => sso('HTTP-Redirect', { location: `https://example.org/?${query}` });
const findingsFor = ({ findings }, name) => findings.filter(({ rule }) => rule === name);

const around = (limit) => fc.integer({ min: limit - 12, max: limit + 12 });
const longName = around(1000).map((length) => 'n'.repeat(length));
const many = (prefix) => around(196).map((count) => numbered(count, (n) => `${prefix}a${n}=""`));
const references = fc
  .tuple(
    fc.constantFrom('&amp;', '&lt;', '&gt;', '&quot;'),
    fc.constantFrom(900, 30_000, 51_000, 110_000),
  )
  .map(([reference, count]) => reference.repeat(count));
const deep = fc
  .integer({ min: 55, max: 60 })
  .map((depth) => '<x:A>'.repeat(depth) + '</x:A>'.repeat(depth));

// biome-ignore format: a place to a line
const PART = fc.oneof(
  fc.tuple(fc.constantFrom('spid', 'x', 'shibmd', 'mdui'), longName).map(([prefix, name]) => ({ top: `<${prefix}:${name}/>` })),
  longName.map((name) => ({ ext: `<spid:A><${name}/></spid:A>` })),
  longName.map((name) => ({ onRole: `icmd:${name}=""` })),
  longName.map((name) => ({ top: typedValue(`${name}=""`, 'a') })),
  longName.map((name) => ({ top: typedValue(`xmlns:${name}="http://www.w3.org/2001/XMLSchema" xsi:type="${name}:int"`, '1') })),
  many('').map((attributes) => ({ top: typedValue(`xsi:type="xs:int" x:b="" ${attributes}`, '1') })),
  many('').map((attributes) => ({ ext: `<x:A spid:b="" ${attributes}/>` })),
  many('').map((attributes) => ({ ext: `<shibmd:A icmd:b="" ${attributes}/>` })),
  many('spid:').map((on) => ({ on })),
  many('x:').map((more) => ({ after: contact('', 'other', more) })),
  references.map((text) => ({ ui: localised('mdui:Description', text) })),
  references.map((text) => ({ top: typedValue('', text) })),
  references.map((text) => ({ onRole: `x:b="${text}"` })),
  deep.map((ext) => ({ ext })),
);

test('Java verifies the aggregate and every MDQ document, whatever the imports hold', async () => {
  const imports = fc
    .sample(fc.array(PART, { minLength: 1, maxLength: 2 }), {
      seed: SEED,
      numRuns: runs(150),
      unbiased: true,
    })
    .map((parts) => Object.assign({}, ...parts))
    .map((parts, n) => idp({ ...parts, id: `urn:example:${n}`, on: `${SPID} ${parts.on ?? ''}` }));
  const it = await federation({
    algorithm: 'rsa-2048',
    configuration: {
      sources: [REGISTRY, UNSIGNED],
      extensions: ['urn:example:x'],
      mdq: { aggregate: 'all' },
    },
  });
  it.write({ 'feed.xml': group(imports) });
  const { built } = await it.publish();
  const published = it.requested().length;
  expect(published).toBeGreaterThan(imports.length * 0.7);
  expect(published + findingsFor(built, 'entity-dropped').length).toBe(imports.length + 2);

  const folder = it.path('aggregates/current/entities');
  const documents = readdirSync(folder)
    .filter((name) => !name.endsWith('.gz'))
    .map((name) => join(folder, name));
  expect(documents.length).toBeGreaterThanOrEqual(published);
  const signed = [aggregateOf(it), ...documents].map((file) => [it.certificateFile, file]);
  it.write({
    'name.xml': `<${'a'.repeat(1001)}/>`,
    'wide.xml': `<a ${numbered(201, (n) => `a${n}=""`)}/>`,
    'references.xml': `<a>${'&amp;'.repeat(100_001)}</a>`,
  });
  const refused = [
    [softwareKey({ algorithm: 'rsa:2048' }).certificateFile, aggregateOf(it)],
    ...['name', 'wide', 'references'].map((name) => [it.certificateFile, it.path(`${name}.xml`)]),
  ];
  expect(await javaSays([...signed, ...refused])).toEqual([
    ...signed.map(() => 'verified'),
    'bad signature',
    ...Array(3).fill(expect.stringContaining('JAXP0001')),
  ]);
});

test('imports whose references add up lose only their heaviest, and are named', async () => {
  const from = (registrar, id, count) =>
    idp({ id, top: registration(registrar), services: located('&amp;'.repeat(count)) });
  const crowd = Array.from({ length: 120 }, (_, n) => from(THEM, `urn:crowd:${n}`, 900 + n));
  const it = await importing(
    [...crowd, from('urn:other', 'urn:other', 2000), from(THEM, 'urn:light', 3)],
    { algorithm: 'rsa-2048' },
  );
  const built = await it.build();
  const lost = findingsFor(built, 'aggregate-limits').map(({ entityID }) => entityID);
  expect(lost).toEqual(Array.from({ length: 18 }, (_, n) => `urn:crowd:${102 + n}`));
  expect(findingsFor(built, 'entity-dropped').map(({ entityID }) => entityID)).toEqual(lost);
  expect(await javaSays([[it.certificateFile, aggregateOf(it)]])).toEqual(['verified']);
  expect(await CONSUMERS.shibboleth(aggregateOf(it), it.certificateFile, 'urn:light')).toBe(true);
});

test.each([
  ['entity-limits', { top: typedValue(`${'a'.repeat(1001)}=""`, 'a') }],
  [
    'entity-limits',
    {
      top: typedValue(
        numbered(201, (n) => `a${n}=""`),
        'a',
      ),
    },
  ],
  ['aggregate-limits', { ui: localised('mdui:Description', '&amp;'.repeat(110_000)) }],
])('an entity of ours that Java cannot read stops the build for %s', async (rule, parts) => {
  const it = await federation({ entities: { 'idp.xml': idp(parts) } });
  const { data } = await failureOf(it.build());
  expect(findingsFor(data, rule)).toMatchObject([{ severity: 'error' }]);
});

test('an import far larger than any real one is left out and named, unless the repairs shrink it', async () => {
  const requested = service(
    localised('md:ServiceName', 'A') + '<md:RequestedAttribute Name="a"/>'.repeat(10_000),
  );
  const it = await importing([idp()], { configuration: { sources: [REGISTRY, IMPORT] } });
  publishUpstream(it, [
    idp(),
    sp({ id: 'urn:large', top: registration(THEM), services: requested }),
    idp({ id: 'urn:shrunk', top: `<x:A>${'<x:B/>'.repeat(48_000)}</x:A>` }),
  ]);
  const { built, review } = await it.publish({ first: false });
  expect(
    built.findings.filter(({ entityID }) => entityID === 'urn:large').map(({ rule }) => rule),
  ).toEqual(['certificate-refolded', 'entity-limits', 'entity-dropped']);
  expect(review.changes).toMatchObject([{ entityID: 'urn:shrunk', vouchedBy: 'upstream' }]);
});
