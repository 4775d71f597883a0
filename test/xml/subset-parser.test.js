import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Canonicaliser, EXCLUSIVE, INCLUSIVE } from '../../dist/core/xml/canonical.js';
import { EMPTY_SCOPE } from '../../dist/core/xml/namespaces.js';
import { XmlParser } from '../../dist/core/xml/parser.js';
import { parseSubset } from '../../dist/core/xml/subset-parser.js';
import { loneEntityIn } from '../../dist/online/sources/lone-entity.js';
import { MD } from '../support/entities.js';
import { runs, SEED } from '../support/random.js';
import { byReader, outcomeOf } from './reading.js';

const ENTITY = `<md:EntityDescriptor xmlns:md="${MD}" xmlns='urn:a'\r\n\tentityID = "a&amp;b">
 <p:x xmlns:p="urn:p" xmlns:q="urn:q" p:a="1\t2\n3\r\n4" q:a='"&#10;&#x9;>' xml:lang="é"/>
 <y xmlns="">a&lt;&gt;&quot;&apos;&#13;]>\u0085\u2028\r<!-- <b> & - -->c</y >
 <_z.1-a a=""></_z.1-a>
</md:EntityDescriptor>`;
const FRAGMENTS = [
  ...'<>/=&;#:!?-]"\' \t\r\nxpq0.é\0\x0b\x7f\ufeff\ufffe\uffff\u{1f600}\ud800',
  ...['', ']]>', '--', '<!--', '-->', '<!---->', '<![CDATA[a]]>', '<?a?>', '<a>', '</a>', '<a/>'],
  ...['&a;', '&#0;', '&#xD800;', '&#65535;', '&#65601;', '&#x1F600;', '&#X41;', '&#065;', '&#;'],
  ...[' a="1"', ' p:a="1"', ' xmlns:q="urn:p"', ' xmlns:p=""', ' xmlns:xml="urn:p"', ' xmlns=""'],
  ...['xmlns', 'xml:', '<!DOCTYPE a>', '</md:EntityDescriptor>', '<md:EntityDescriptor>'],
];

/** `text` with a few fragments in place of a few characters. */
function mutationsOf(text) {
  const edit = fc.tuple(fc.nat(text.length), fc.nat(2), fc.constantFrom(...FRAGMENTS));
  return fc
    .noBias(fc.array(edit, { minLength: 1, maxLength: 2 }))
    .map((edits) =>
      edits.reduce(
        (changed, [at, length, fragment]) =>
          changed.slice(0, at) + fragment + changed.slice(at + length),
        text,
      ),
    );
}

const bySaxes = (text) => outcomeOf(() => new XmlParser({ name: 'a' }).write(text, true));
const subset = (text) => parseSubset(text, EMPTY_SCOPE, 1);

/** Returns whether the text is in the subset. */
function expectAsSaxes(text) {
  const parsed = subset(text);
  if (!parsed) return false;
  const { element: node, lastLine } = parsed;
  expect([{ kind: 'node', node, depth: 0, source: text, lastLine }]).toEqual(bySaxes(text));
  return true;
}

test('it reads quotes, references, comments, namespaces and line ends as saxes does', () => {
  expect(expectAsSaxes(ENTITY)).toBe(true);
});

test('whatever it reads of a mutated entity, saxes reads as the same tree with the same lines', () => {
  const verdicts = fc
    .sample(mutationsOf(ENTITY), { seed: SEED, numRuns: runs(6000) })
    .map(expectAsSaxes);
  expect(verdicts.filter(Boolean).length).toBeGreaterThan(verdicts.length / 10);
  expect(verdicts).toContain(false);
});

test.each([
  ['<a><![CDATA[b]]></a>'],
  ['<a><?b?></a>'],
  ['<é/>'],
  ['<a>\u{1f600}</a>'],
  ['<a>&#x1F600;</a>'],
  [`<a>${'b'.repeat(600_000)}</a>`],
])('it leaves to saxes what is outside the subset: %#', (text) => {
  expect(subset(text)).toBeUndefined();
  expect(bySaxes(text)).toHaveLength(1);
});

describe('it reads what is just within a limit, and leaves it to saxes to refuse the rest', () => {
  const attributes = (count) => Array.from({ length: count }, (_, n) => ` a${n}=""`).join('');
  test.each([
    ['too-deep', 64, (depth) => '<a>'.repeat(depth) + '</a>'.repeat(depth)],
    ['too-many-attributes', 256, (count) => `<a${attributes(count)}/>`],
    ['not-well-formed', 1024, (length) => `<${'a'.repeat(length)}/>`],
    ['not-well-formed', 1024, (length) => `<a xmlns="${'a'.repeat(length)}"/>`],
    // Each of these elements counts as 17 nodes, for its long namespace.
    [
      'entity-too-large',
      14_704,
      (count) => `<a xmlns="${'a'.repeat(1024)}">${'<a/>'.repeat(count)}</a>`,
    ],
  ])('%s after %i', (code, most, textOf) => {
    expect(subset(textOf(most))).toBeDefined();
    expect(bySaxes(textOf(most))).toHaveLength(1);
    expect(subset(textOf(most + 1))).toBeUndefined();
    expect(bySaxes(textOf(most + 1))).toBe(code);
  });

  test('the groups around an entity count towards its depth', () => {
    const inGroup = (depth) =>
      `<EntitiesDescriptor xmlns="${MD}"><EntityDescriptor>${'<a>'.repeat(depth)}${'</a>'.repeat(depth)}</EntityDescriptor></EntitiesDescriptor>`;
    expect(byReader(Buffer.from(inGroup(62)))).toHaveLength(3);
    expect(byReader(Buffer.from(inGroup(63)))).toBe('too-deep');
  });
});

describe.each([
  ['exclusive', EXCLUSIVE],
  ['inclusive', INCLUSIVE],
  ['exclusive with a prefix list', { inclusive: new Set(['', 'q']), comments: true }],
])('text that is taken for its own %s canonical form', (_, method) => {
  const group = subset('<g xmlns:m="urn:m" xmlns:q="urn:q"></g>').element;
  const inGroup = () => {
    const form = new Canonicaliser(method);
    form.open(group);
    return form;
  };
  const parse = (text) => parseSubset(text, group.scope, 1);
  const canonical = inGroup().node(parse(ENTITY.replace(/<!--.*-->/, '<m:a q:b="&lt;"/>')).element);
  const isTaken = (text) => {
    const parsed = parse(text);
    return Boolean(parsed?.canonicalSyntax && inGroup().keepsStartTags(parsed.element));
  };

  test('is that, however it was mutated', () => {
    expect(isTaken(canonical)).toBe(true);
    const taken = fc
      .sample(mutationsOf(canonical), { seed: SEED, numRuns: runs(6000) })
      .filter(isTaken);
    expect(taken.length).toBeGreaterThan(100);
    for (const text of taken) expect(inGroup().node(parse(text).element)).toBe(text);
  });

  test.each([
    ['<a b="" c=""></a>', '<a c="" b=""></a>'],
    ['<p:a xmlns:p="urn:p" b=""></p:a>', '<p:a b="" xmlns:p="urn:p"></p:a>'],
    [
      '<p:a xmlns:o="urn:o" xmlns:p="urn:p" o:b=""></p:a>',
      '<p:a xmlns:p="urn:p" xmlns:o="urn:o" o:b=""></p:a>',
    ],
    ['<a xmlns="urn:a"><b></b></a>', '<a xmlns="urn:a"><b xmlns="urn:a"></b></a>'],
    ['<a></a>', '<a xmlns=""></a>'],
    ['<a></a>', '<a/>'],
    ['<a b=""></a>', "<a b=''></a>"],
    ['<a>&gt;</a>', '<a>></a>'],
    ['<a>&#xD;</a>', '<a>&#13;</a>'],
  ])('is %s, and not %s', (right, wrong) => {
    expect([isTaken(right), isTaken(wrong)]).toEqual([true, false]);
  });
});

test('a mutated group has the events, or the refusal, that saxes alone gives it', () => {
  const group = `<md:EntitiesDescriptor xmlns:md="${MD}">\r\n${ENTITY}${ENTITY}\r <!--${ENTITY.replace(/<!--.*-->/, '')}-->
<md:EntitiesDescriptor>\n${ENTITY}</md:EntitiesDescriptor><a>${ENTITY}</a>\n${ENTITY}\n</md:EntitiesDescriptor>`;
  const sizes = fc.array(fc.integer({ min: 1, max: 900 }), { minLength: 1, maxLength: 3 });
  expect(byReader(Buffer.from(group))).toHaveLength(16);
  fc.assert(
    fc.property(mutationsOf(group), sizes, (text, sizes) => {
      // The decoder, which saxes alone is without, takes off a byte-order mark.
      const bytes = Buffer.from(text.replace(/^\ufeff+/, ''));
      expect(byReader(bytes, sizes)).toEqual(bySaxes(bytes.toString()));
    }),
    { seed: SEED, numRuns: runs(1000) },
  );
});

test('a mutated file of one entity is read as a reader reads it, or is left to one', () => {
  const file = `<?xml version="1.0" encoding='utf-8'?>\r\n\n<EntityDescriptor xmlns="${MD}">\n<a/></EntityDescriptor>\n`;
  const read = [file, ...fc.sample(mutationsOf(file), { seed: SEED, numRuns: runs(3000) })]
    .map((text) => Buffer.from(text))
    .filter(loneEntityIn);
  expect(read[0].toString()).toBe(file);
  for (const bytes of read) {
    const elements = byReader(bytes).filter(({ node }) => typeof node !== 'string');
    expect(elements.map(({ node }) => node)).toEqual([loneEntityIn(bytes)]);
  }
  expect(loneEntityIn(Buffer.from(file.replace('<a/>', 'é'), 'latin1'))).toBeUndefined();
});
