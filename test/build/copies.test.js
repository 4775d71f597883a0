import { expect, test } from 'vitest';
import { sp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { id, importing, named, REGISTRAR as registrar, sourcesOf } from './imports.js';

const EXPORT = { name: 'export', select: { sources: ['export'] } };

/** The entity `both` is in the national folder, and `copy` in the export folder. */
async function exporting(copy, settings) {
  const sources = [
    { name: 'national', kind: 'registry', path: 'entities' },
    { name: 'export', kind: 'registry', path: 'export' },
  ];
  const it = await federation({
    entities: { 'both.xml': sp('both'), 'home.xml': sp('home') },
    configuration: { sources, aggregates: [{ name: 'all' }, EXPORT], ...settings },
  });
  it.write({ 'export/both.xml': copy, 'export/abroad.xml': sp('abroad') });
  return { it, settled: named((await it.build()).findings, 'duplicate-settled') };
}

test('identical copies belong to both sources, however each is laid out', async () => {
  const { it, settled } = await exporting(`<!-- copy -->${sp('both').replaceAll('\n', '\r\n\t')}`);
  expect(it.requested('export')).toEqual([id('abroad'), id('both')]);
  expect(it.requested()).toEqual([id('abroad'), id('both'), id('home')]);
  expect(settled).toEqual([]);
  expect(sourcesOf(it, id('both'))).toEqual(['national']);
});

test('where copies differ, the findings say which aggregates lose the entity', async () => {
  const { it, settled } = await exporting(sp('both', { name: 'another name' }));
  expect(it.requested('export')).toEqual([id('abroad')]);
  const message = expect.stringMatching(/copies differ.* missing from the aggregate export\./);
  expect(settled).toMatchObject([
    { file: 'entities/both.xml', message },
    { file: 'export/both.xml', message },
  ]);
});

test("an edit for one source does not part identical copies, and the first's edits count", async () => {
  const edits = [{ select: { sources: ['national'] }, add: [{ name: 'urn:x:a', value: 'home' }] }];
  const { it, settled } = await exporting(sp('both'), { edits });
  expect(it.read('request/export.xml')).toContain('>home<');
  expect(settled).toMatchObject([{ message: expect.stringMatching(/edited for national/) }]);
});

test('excluding a source also excludes what has an identical copy there, and says so', async () => {
  const aggregates = [{ name: 'home', exclude: { sources: ['export'] } }];
  const { it, settled } = await exporting(sp('both'), { aggregates });
  expect(it.requested('home')).toEqual([id('home')]);
  expect(settled).toMatchObject([{ message: expect.stringMatching(/from the aggregate home/) }]);
});

test('an import cannot take an entity of ours out of an aggregate by copying it', async () => {
  const copied = sp('copied', { registrar });
  const it = await importing({ 'copied.xml': copied });
  it.register({ 'copied.xml': copied });
  it.configure({
    sources: [
      {
        name: 'registry',
        kind: 'registry',
        path: 'entities',
        rules: { 'registrar-is-other': 'off' },
      },
      { name: 'imports', kind: 'import', path: 'imports' },
    ],
    aggregates: [
      { name: 'ours', exclude: { sources: ['imports'] } },
      { name: 'theirs', select: { sources: ['imports'] } },
    ],
  });
  await it.build();
  expect(it.requested('ours')).toEqual([id('copied'), id('own')]);
  expect(it.requested('theirs')).toEqual([id('copied')]);
});
