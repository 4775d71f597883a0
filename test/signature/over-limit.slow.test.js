import { describe, expect, test } from 'vitest';
import { entitiesIn } from '../../dist/core/entities/entities.js';
import { failureOf } from '../support/cli.js';
import { group } from '../support/entities.js';
import { scratch } from '../support/scratch.js';
import { ENVELOPED } from '../support/signed-feed.js';
import { entity, feed, read } from './feed-reading.js';

const MIB = 1024 * 1024;
const attributes = (count) =>
  Array.from({ length: count }, (_, index) => ` a${index}="x"`).join('');
const nested = (depth) => '<mdui:B>'.repeat(depth) + '</mdui:B>'.repeat(depth);
const BEFORE = '<p:a xmlns:p="urn:p">x<!-- c -->y<?i?><![CDATA[<]]><p:b/></p:a>';
const big = (inner, own) => entity('big', `${BEFORE}<md:X>${inner}</md:X>mark`, own);
const between = (member) => [entity('a'), member, entity('z')];
const entityIds = ({ entities }) => entities.map(({ entityID }) => entityID);

const OVER = [
  ['too deep', 'too-deep', /64 levels/, () => big(nested(200))],
  ['with many attributes', 'too-many-attributes', /256 attr/, () => big(`<a${attributes(300)}/>`)],
  [
    'with many attributes of its own',
    'too-many-attributes',
    /256 attr/,
    () => big('', attributes(300)),
  ],
  [
    'with a long text',
    'entity-too-large',
    /10 MiB/,
    () => big(`<a>x${'😀'.repeat(50_000)}${'x'.repeat(11 * MIB)}</a>`),
  ],
  [
    'of many bytes in few characters',
    'entity-too-large',
    /10 MiB/,
    () => big('€'.repeat(3.5 * MIB)),
  ],
  [
    'of many nodes',
    'entity-too-large',
    /250,000/,
    () => big(`<a${attributes(250)}/>`.repeat(1000)),
  ],
];

describe.each(OVER)('an entity %s', (_, code, problem, member) => {
  test('is left out of a feed that still verifies, and otherwise named in the refusal', async () => {
    const xml = feed(between(member()));
    const { outcome } = await read(xml, { skipOverLimit: true });
    expect(entityIds(outcome)).toEqual(['urn:a', 'urn:z']);
    const lineOf = (text) => xml.slice(0, xml.indexOf(text)).split('\n').length;
    expect(outcome.overLimit).toEqual([
      { entityID: 'urn:big', line: lineOf('urn:big'), message: expect.stringMatching(problem) },
    ]);
    expect(outcome.entities[1]).toMatchObject({
      line: lineOf('urn:z'),
      text: expect.stringMatching(/^<md:EntityDescriptor entityID="urn:z"/),
    });
    expect(outcome.document.entities).toBe(3);
    expect((await read(xml)).outcome).toMatchObject({
      code,
      message: expect.stringContaining('in the entity urn:big'),
    });
  });
});

describe('an entity that is left out', () => {
  const xml = feed(between(big(`${nested(100)}<a${attributes(300)} id="x1"/>${entity('inner')}`)), {
    transforms: ENVELOPED,
  });

  test.each([
    ['<p:b/>', '<p:c/>'],
    ['mark', 'more'],
    ['a299="x"', 'a299="y"'],
  ])('is still covered by the signature: %s', async (from, to) => {
    expect((await read(xml.replace(from, to), { skipOverLimit: true })).outcome.code).toBe(
      'digest-mismatch',
    );
  });

  test("is refused if the root's ID was added to it later", async () => {
    const { outcome } = await read(xml.replace('"x1"', '"feed"'), { skipOverLimit: true });
    expect(outcome.code).toBe('digest-mismatch');
  });

  test('is reported alike however the bytes are cut, and with memory', async () => {
    const { outcome } = await read(xml, { skipOverLimit: true });
    expect(outcome).toMatchObject({
      document: { entities: 3 },
      overLimit: [{ entityID: 'urn:big' }],
    });
    const memory = scratch();
    for (const size of [1, 100, 5000])
      expect((await read(xml, { skipOverLimit: true, memory, sizes: [size] })).outcome).toEqual(
        outcome,
      );
    expect((await read(xml, { memory })).outcome.code).toBe('too-deep');
  });
});

describe('in an unsigned file', () => {
  async function entitiesOf(chunks) {
    const [lines, skipped] = [[], []];
    const skip = (one) => skipped.push(one);
    for await (const { element } of entitiesIn('a.xml', undefined, chunks, skip))
      lines.push(element.line);
    return { lines, skipped };
  }
  const file = (member) => [Buffer.from(group(between(member)))];

  test('the callback is told, and the other entities are read', async () => {
    expect(await entitiesOf(file(big(nested(10_000))))).toEqual({
      lines: [2, 6],
      skipped: [{ entityID: 'urn:big', line: 4, message: expect.stringMatching(/64 levels/) }],
    });
  });

  test.each([
    ['far too deep', 'too-deep', () => big('<a>'.repeat(30_000))],
    ['with far too many attributes', 'too-many-attributes', () => big('', attributes(30_000))],
    [
      'with far too many attributes open at once',
      'too-many-attributes',
      () => big(`<a${attributes(5000)}>`.repeat(5)),
    ],
    [
      'with far too long a value',
      'entity-too-large',
      () => big(`<a b="${'x'.repeat(17 * MIB)}"/>`),
    ],
    ['far too large', 'entity-too-large', () => big(`<a>${'x'.repeat(MIB)}</a>`.repeat(65))],
  ])('an entity %s stops the file, and is named', async (_, code, member) => {
    const error = await failureOf(entitiesOf(file(member())));
    expect(error.code).toBe(code);
    expect(error.message).toContain('in the entity urn:big');
  });

  test('what is no entity is never skipped', async () => {
    const error = await failureOf(entitiesOf(file(`<md:Extensions>${nested(70)}</md:Extensions>`)));
    expect(error.code).toBe('too-deep');
  });
});
