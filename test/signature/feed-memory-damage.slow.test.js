import * as fs from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { PackedStore } from '../../dist/core/base/packed-store.js';
import { runs, SEED } from '../support/random.js';
import { scratch } from '../support/scratch.js';
import { ENVELOPED } from '../support/signed-feed.js';
import { entity, feed, read, subgroup } from './feed-reading.js';
import {
  A,
  B,
  C,
  FEED,
  filesIn,
  MEMBERS,
  memoryOf,
  OLD,
  PREFIX_LIST,
  readWarm,
  sizeOf,
  written,
} from './remembered-feed.js';

describe('with or without memory, the outcome is the same', () => {
  const check = (usual, ...property) =>
    fc.assert(fc.asyncProperty(...property), { seed: SEED, numRuns: runs(usual) });
  const sizes = fc.array(fc.integer({ min: 5, max: 3000 }), { minLength: 1, maxLength: 3 });

  test('when any one byte of the entities is changed, which is always refused', async () => {
    const memory = await memoryOf(FEED);
    const bytes = Buffer.from(FEED);
    const [start, end] = [
      bytes.indexOf(written('b')),
      bytes.indexOf('<md:EntitiesDescriptor xmlns:p'),
    ];
    for (let at = start; at < end; at++) {
      const { outcome } = await readWarm(bytes.with(at, bytes[at] ^ 1), memory);
      expect(outcome.code, `byte ${at}`).toBeDefined();
    }
  });

  test('for any mutation of the feed', async () => {
    const files = filesIn(await memoryOf(FEED));
    const boundaries = [...FEED.matchAll(/<\/?md:Entit|(?<=Descriptor>)/g)].map(
      ({ index }) => index,
    );
    const place = fc.oneof(
      fc.nat(FEED.length),
      fc.constantFrom(...boundaries),
      fc.constantFrom(...boundaries),
    );
    const halves = fc.constantFrom(
      ['<!--', '-->'],
      ['<![CDATA[', ']]>'],
      ['<?a ', '?>'],
      ['<a b="', '"/>'],
      ['&', ';'],
      ['\r', ''],
      ['', ''],
      ['<!---->', '<![CDATA[]]>'],
      ['<!-- -', '->'],
      ['\ufeff', ''],
      [' ', '\n'],
      [written('a'), ''],
      [`<!--${written('c')}-->`, ''],
      ['<md:Extensions>', '</md:Extensions>'],
      ['<md:EntitiesDescriptor>', '</md:EntitiesDescriptor>'],
    );
    const verdicts = new Set();
    await check(
      300,
      place,
      place,
      halves,
      fc.nat(5),
      sizes,
      async (one, other, [left, right], drop, sizes) => {
        const [from, to] = [Math.min(one, other), Math.max(one, other)];
        const xml =
          FEED.slice(0, from) +
          left +
          (drop === 5 ? '' : FEED.slice(from, to)) +
          right +
          FEED.slice(to);
        verdicts.add((await readWarm(xml, scratch(files), { sizes })).outcome.code);
      },
    );
    expect([...verdicts]).toEqual(
      expect.arrayContaining([undefined, 'digest-mismatch', 'not-well-formed']),
    );
  });

  test('for any series of signed editions', async () => {
    const memory = join(scratch(), 'memory');
    const leaf = fc.constantFrom(
      B,
      C,
      OLD,
      B.replace('one', '<p:x xmlns:p="urn:p"/>'),
      '<?a?>',
      'text',
      ' \t',
      `<!--${B}-->`,
    );
    const attributes = fc.constantFrom(
      '',
      ' xmlns:p="urn:p"',
      ' xmlns:p="urn:p" p:q=""',
      ' mdui:x=""',
      ' validUntil="2021-01-01T00:00:00Z"',
    );
    const inner = fc
      .tuple(fc.array(leaf, { maxLength: 4 }), attributes)
      .map((parts) => subgroup(...parts));
    const members = fc.array(fc.oneof(leaf, inner), { minLength: 4, maxLength: 9 });
    const transforms = fc.constantFrom(undefined, undefined, undefined, ENVELOPED, PREFIX_LIST);
    let recalled = 0;
    await check(30, members, transforms, sizes, async (members, transforms, sizes) => {
      const { parsed, outcome } = await readWarm(feed(members, { transforms }), memory, { sizes });
      expect(parsed.length).toBeLessThanOrEqual(outcome.entities.length);
      recalled += outcome.entities.length - parsed.length;
    });
    expect(recalled).toBeGreaterThan(10);
  });

  test('for any damage to the memory, which is then rebuilt', async () => {
    const files = filesIn(await memoryOf(FEED));
    const damage = fc.constantFrom(
      (bytes, at) => bytes.with(at, bytes[at] ^ 1),
      (bytes, at) => bytes.subarray(0, at),
      (bytes, at) => Buffer.from(bytes).fill(0, at),
      (bytes) => bytes.toString().replace('urn:b', 'urn:x'),
      () => undefined,
    );
    await check(
      60,
      fc.constantFrom(...Object.keys(files).sort()),
      damage,
      fc.nat(),
      async (name, damage, at) => {
        const damaged = { ...files, [name]: damage(files[name], at % files[name].length) };
        const memory = scratch(
          Object.fromEntries(Object.entries(damaged).filter(([, bytes]) => bytes !== undefined)),
        );
        expect((await readWarm(FEED, memory)).parsed).not.toEqual([]);
        expect((await read(FEED, { memory })).parsed).toEqual([]);
      },
    );
  });
});

describe('the memory', () => {
  test('cannot vouch for old text with a canonical form that was altered to fit a new signature', async () => {
    const files = filesIn(await memoryOf(FEED));
    const altered = Object.entries(files).map(([name, bytes]) => [
      name,
      bytes.toString().replace('>one<', '>two<'),
    ]);
    const forged = feed(MEMBERS.with(2, B.replace('one', 'two'))).replace('>two<', '>one<');
    const { outcome } = await readWarm(forged, scratch(Object.fromEntries(altered)));
    expect(outcome.code).toBe('digest-mismatch');
  });

  test('holds nothing of a feed that was refused', async () => {
    const memory = scratch();
    expect((await read(FEED.replace('one', 'two'), { memory })).outcome.code).toBe(
      'digest-mismatch',
    );
    expect(fs.readdirSync(memory)).toEqual([]);
  });

  test('need not be writable', async () => {
    // A file in the way stops root too, which a mode would not.
    const memory = join(scratch({ file: '' }), 'file/memory');
    expect((await readWarm(FEED, memory)).outcome.entities).toHaveLength(4);
  });

  test('is cleared of what a killed run left, and of nothing else', async () => {
    const memory = await memoryOf(FEED);
    const before = fs.readdirSync(memory);
    for (const name of ['0123456789abcdef.tmp', '0123456789abcdef.pack', 'notes.txt'])
      fs.writeFileSync(join(memory, name), 'x');
    await readWarm(FEED, memory);
    expect(fs.readdirSync(memory).sort()).toEqual([...before, 'notes.txt'].sort());
  });

  test('serves several readers at once', async () => {
    const memory = await memoryOf(FEED);
    const editions = ['x', 'y', 'z'].map((label) => feed([A, entity(label), B]));
    for (const size of [50, 500])
      await Promise.all(
        editions.map((xml, at) => readWarm(xml, memory, { sizes: [size + 40 * at] })),
      );
    await readWarm(FEED, memory);
    expect((await read(FEED, { memory })).parsed).toEqual([]);
    expect(fs.readdirSync(memory).length).toBeLessThanOrEqual(3);
  });

  test('stays a few files of bounded size, and is seldom written whole, as 1% changes again and again', () => {
    const folder = scratch();
    const [records, hours, record] = [100, 150, Buffer.alloc(2000)];
    let [bytesWritten, before] = [0, {}];
    for (let hour = 0; hour <= hours; hour++) {
      const store = new PackedStore(folder);
      store.load();
      for (let index = 0; index < records; index++)
        store.put(`${index} ${Math.floor((hour + index) / records)}`, 0, record);
      store.save();
      store.close();
      const { index: _, ...packs } = filesIn(folder);
      if (hour > 0)
        bytesWritten += sizeOf(
          Object.keys(packs)
            .filter((name) => !before[name])
            .map((name) => packs[name]),
        );
      before = packs;
      expect(Object.keys(packs).length).toBeLessThanOrEqual(7);
      expect(sizeOf(packs)).toBeLessThanOrEqual(2 * records * record.length);
    }
    expect(bytesWritten / hours).toBeLessThan(0.08 * records * record.length);
  });
});
