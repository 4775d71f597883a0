import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { failureOf } from '../support/cli.js';
import { entityAttribute, idp, sp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { ROOT } from '../support/scratch.js';
import { id, importing, REGISTRAR as registrar } from './imports.js';

const EXPORT = 'https://federation.example.org/export';
const CATEGORY = 'http://macedir.org/entity-category';
const labels = (entityIDs) => entityIDs.map((entityID) => entityID.split('.')[1]).sort();

test('an export where IdPs opt out and SPs opt in', async () => {
  const it = await importing(
    { 'a.xml': idp('foreign', { registrar }) },
    {},
    { algorithm: 'rsa-2048' },
  );
  const [optIn, optOut] = ['in', 'out'].map((value) => ({
    extensions: entityAttribute(EXPORT, value),
  }));
  it.register({ '1.xml': idp('silent'), '2.xml': idp('shy', optOut), '3.xml': sp('keen', optIn) });
  const select = [
    { sources: ['registry'], roles: ['idp'] },
    { sources: ['registry'], attributes: [{ name: EXPORT, value: 'in' }] },
  ];
  it.configure({
    aggregates: [
      { name: 'export', select, exclude: { attributes: [{ name: EXPORT, value: 'out' }] } },
      { name: 'theirs', select: { registrars: [registrar] } },
      {
        name: 'marked',
        select: { attributes: [{ name: EXPORT }] },
        exclude: { entityIDs: [id('keen')] },
      },
    ],
  });
  await it.publish();
  expect(['export', 'theirs', 'marked'].map((name) => labels(it.requested(name)))).toEqual([
    ['keen', 'silent'],
    ['foreign'],
    ['shy'],
  ]);
});

describe('an aggregate with the edugain profile', () => {
  const aggregates = [{ name: 'all' }, { name: 'export', profile: 'edugain' }];
  const complete = readFileSync(join(ROOT, 'examples/entities/north-idp.xml'), 'utf8');

  test('declares four namespaces on its root, and leaves out imports that fail it', async () => {
    const it = await importing({ 'a.xml': sp('a', { registrar }) }, {}, { algorithm: 'rsa-2048' });
    it.register({ 'own.xml': complete });
    it.configure({ aggregates });
    const { built } = await it.publish();
    expect(
      /<md:EntitiesDescriptor[^>]*>/.exec(it.published('export.xml'))[0].match(/xmlns:\w+/g),
    ).toEqual(['xmlns:md', 'xmlns:mdrpi', 'xmlns:mdui', 'xmlns:shibmd']);
    expect([it.requested('all').length, it.requested('export').length]).toEqual([2, 1]);
    expect(built.findings.find(({ rule }) => rule === 'entity-dropped').message).toMatch(
      /Left out of export/,
    );
    it.register({ 'bare.xml': sp('bare') });
    expect((await failureOf(it.build())).message).toMatch(/entities\/bare.xml.*aggregate export/);
  });

  test('must be signed with RSA, and be valid for 5 to 28 days', async () => {
    const it = await federation({ configuration: { aggregates } });
    expect((await failureOf(it.build())).message).toMatch(/RSA signatures only/);
    it.configure({ validity: 'P4D' });
    expect((await failureOf(it.build())).message).toMatch(/5 to 28 days/);
  });
});

test('edits add and remove entity attributes, and leave no empty container', async () => {
  const it = await importing(
    {
      'a.xml': sp('a', { registrar, extensions: entityAttribute(CATEGORY, 'urn:x:old') }),
      'b.xml': sp('b', { registrar, extensions: entityAttribute(CATEGORY, 'urn:x:kept') }),
      'c.xml': sp('c', { extensions: entityAttribute('urn:x:denied', 'v') }),
      'd.xml': sp('d', { extensions: entityAttribute('urn:x:all', 'v') }),
    },
    { denyAttributes: [{ name: 'urn:x:denied' }] },
  );
  it.configure({
    edits: [
      {
        select: { sources: ['imports'] },
        remove: [{ name: CATEGORY, value: 'urn:x:old' }, { name: 'urn:x:all' }],
      },
      {
        select: { entityIDs: ['b', 'c', 'own'].map(id) },
        add: [
          { name: CATEGORY, value: 'urn:x:new' },
          { name: CATEGORY, value: 'urn:x:new' },
        ],
      },
    ],
  });
  expect((await it.build()).sources[1].dropped).toBe(0);
  const entities = it
    .read('request/entities.jsonl')
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line))
    .filter(({ entityID }) => entityID);
  expect(entities.map(({ attributes }) => attributes.map(({ value }) => value))).toEqual([
    [],
    ['urn:x:kept', 'urn:x:new'],
    ['urn:x:new'],
    [],
    ['urn:x:new'],
  ]);
});

describe('overrides and waivers', () => {
  const weak = { 'a.xml': idp('a', { scope: 'localhost' }) };
  const waiver = {
    rule: 'scope-domain',
    entityID: 'https://idp.a.example.org/idp',
    reason: 'Being renamed',
    expires: '2030-02-01',
  };

  test("a source's setting wins over the federation's", async () => {
    const it = await federation({
      entities: weak,
      configuration: { rules: { 'scope-domain': 'off' } },
    });
    expect((await it.build()).findings.map(({ rule }) => rule)).not.toContain('scope-domain');
    it.configure({
      sources: [
        {
          name: 'registry',
          kind: 'registry',
          path: 'entities',
          rules: { 'scope-domain': 'error' },
        },
      ],
    });
    expect((await failureOf(it.build())).code).toBe('findings');
  });

  test('a waiver holds until it expires', async () => {
    const it = await federation({
      entities: weak,
      configuration: { waivers: [waiver] },
      now: '2030-01-31T23:59:59Z',
    });
    expect((await it.build()).findings.find(({ rule }) => rule === 'scope-domain')).toMatchObject({
      severity: 'warning',
      message: expect.stringContaining('Being renamed'),
    });
    it.now = '2030-02-01T00:00:00Z';
    expect((await failureOf(it.build())).data.findings.map(({ rule }) => rule)).toContain(
      'waiver-expired',
    );
  });

  test.each([
    [{ rules: { 'scope-domian': 'off' } }, /nearest is "scope-domain"/],
    [{ rules: { schema: 'warning' } }, /cannot be lowered/],
    [{ waivers: [{ ...waiver, rule: 'schema' }] }, /cannot be lowered or waived/],
  ])('%j is wrong', async (configuration, message) => {
    expect(await failureOf((await federation({ configuration })).build())).toMatchObject({
      exitCode: 2,
      message: expect.stringMatching(message),
    });
  });
});

describe("an operator's module", () => {
  test('the worked example adds a rule and an edit', async () => {
    const it = await federation({
      entities: { 'a.xml': idp('north'), 'b.xml': idp('test', { scope: 'sud.example.org' }) },
    });
    it.configure({ module: join(ROOT, 'examples/local-rules.mjs'), discovery: true });
    await it.build();
    expect(
      labels(JSON.parse(it.read('request/discovery.json')).map(({ entityID }) => entityID)),
    ).toEqual(['north']);
    it.register({ 'c.xml': idp('stranger') });
    expect(
      (await failureOf(it.build())).data.findings.filter(({ severity }) => severity === 'error'),
    ).toMatchObject([{ rule: 'scope-of-a-member', file: 'entities/c.xml', line: 4 }]);
    it.configure({ rules: { 'scope-of-a-member': 'warning' } });
    await it.build();
  });

  test('what an edit makes is validated like anything else', async () => {
    const it = await federation({ configuration: { module: 'm.mjs' } });
    it.write({
      'm.mjs':
        "export const edits = [{ name: 'e', apply(entity) { entity.element.children.push('text'); } }];",
    });
    expect((await failureOf(it.build())).data.findings.map(({ rule }) => rule)).toContain('schema');
  });

  test("an entity's rules run straight after its edits", async () => {
    const it = await federation({ configuration: { module: 'm.mjs' } });
    it.write({
      'm.mjs': `let edited;
        export const edits = [{ name: 'e', apply(entity) { edited = entity.entityID; } }];
        export const rules = [{ name: 'last-edited', level: 'W', check: () => [edited] }];`,
    });
    const found = (await it.build()).findings.filter(({ rule }) => rule === 'last-edited');
    expect(found.map(({ message }) => message)).toEqual(it.requested());
  });

  test.each([
    ['export const = 1', /could not be loaded/],
    ['export const rule = []', /must export/],
    ["export const edits = [{ name: 'x', apply() {} }], cacheKey = {}", /cacheKey that is neither/],
    ["export const rules = [{ name: 'x' }]", /without a name, a level/],
    ["export const rules = [{ name: 'schema', level: 'W', check() {} }]", /name is taken/],
    [
      "export const rules = [{ name: 'x', level: 'W', check: (e) => e.find('no:Such') }]",
      /failed in x on https:.*prefix/,
    ],
    ["export const edits = [{ name: 'x', async apply() {} }]", /asynchronous/],
  ])('%s stops the build, on any thread', async (source, message) => {
    const entities = Object.fromEntries(
      Array.from({ length: 3 }, (_, n) => [
        `${n}.xml`,
        `${sp(`s${n}`)}<!--${' '.repeat(300_000)}-->`,
      ]),
    );
    const it = await federation({ entities, configuration: { module: 'm.mjs' } });
    it.write({ 'm.mjs': source });
    expect(await failureOf(it.build({ threads: 2 }))).toMatchObject({
      exitCode: 2,
      code: 'bad-module',
      message: expect.stringMatching(message),
    });
  });
});
