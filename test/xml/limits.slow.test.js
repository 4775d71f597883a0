import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { beforeAll, expect, test } from 'vitest';
import { readXml } from '../../dist/core/xml/reader.js';
import { execute, failureOf, MAIN } from '../support/cli.js';
import { MD, sp } from '../support/entities.js';
import { softwareKey } from '../support/keys.js';
import { ROOT, scratch } from '../support/scratch.js';
import { ENVELOPED, signedFeed } from '../support/signed-feed.js';
import { eventsOf } from './reading.js';

const MIB = 1024 * 1024;
const CAPPED = ['60', process.execPath, '--max-old-space-size=192'];
const END = '</md:EntitiesDescriptor>';
const times = (count, text) => Array.from({ length: count }, (_, index) => text(index)).join('');
/** gzip members may be joined, so a bomb of any size takes no time to make. */
const repeated = (text, count) => Buffer.concat(Array(count).fill(gzipSync(text)));

let key;
let exclusive;
let inclusive;
beforeAll(() => {
  key = softwareKey();
  // A genuine signature, so that whatever follows it is digested too.
  const head = (options) => signedFeed([sp('a')], key, options).split(END)[0];
  exclusive = head();
  inclusive = head({ transforms: ENVELOPED });
});

async function verdictUnderCap(...parts) {
  const bytes = Buffer.concat(
    parts.map((part) => (typeof part === 'string' ? gzipSync(part, { level: 1 }) : part)),
  );
  const file = join(scratch({ 'hostile.xml.gz': bytes }), 'hostile.xml.gz');
  const result = await execute('timeout', [
    ...CAPPED,
    MAIN,
    'verify',
    file,
    '--trust',
    key.certificateFile,
    '--json',
  ]);
  expect(result.status, result.stderr.slice(0, 500)).toBe(1);
  expect(result.stdout.length).toBeLessThan(1000);
  return JSON.parse(result.stdout).error.code;
}

const gigabyteOf = (unit) => repeated(unit.repeat(Math.ceil(MIB / unit.length)), 1024);

test.each([
  [
    'a DOCTYPE with entities',
    'doctype',
    () => ['<!DOCTYPE a [<!ENTITY b "c"><!ENTITY d "&b;&b;">]><a>&d;</a>'],
  ],
  ['a DOCTYPE without end', 'doctype', () => ['<!DOCTYPE a [', gigabyteOf(' ')]],
  ['nesting without end', 'too-deep', () => [exclusive, gigabyteOf('<a>')]],
  [
    'many attributes',
    'too-many-attributes',
    () => [exclusive, `<a ${times(200_000, (n) => `a${n}="" `)}/>`],
  ],
  ['a gzip bomb of text', 'entity-too-large', () => [`${exclusive}<a>`, gigabyteOf('x')]],
  ['a gzip bomb of references', 'entity-too-large', () => [`${exclusive}<a>`, gigabyteOf('&lt;')]],
  ['a gzip bomb of a comment', 'entity-too-large', () => [`${exclusive}<!--`, gigabyteOf('x')]],
  [
    'a gzip bomb of dashes in a comment',
    'entity-too-large',
    () => [`${exclusive}<!--`, gigabyteOf('-x')],
  ],
  [
    'a gzip bomb of line ends in a value',
    'entity-too-large',
    () => [`${exclusive}<a b="`, gigabyteOf('\r')],
  ],
  [
    'a gzip bomb of many texts of line ends',
    'entity-too-large',
    () => [`${exclusive}<a>`, gigabyteOf(`${'\r'.repeat(999)}<b/>`)],
  ],
  ['a gzip bomb of a name', 'entity-too-large', () => [`${exclusive}<`, gigabyteOf('x')]],
  ['a gzip bomb of white space before the root', 'entity-too-large', () => [gigabyteOf(' ')]],
  ['a gzip bomb of tiny nodes', 'entity-too-large', () => [`${exclusive}<a>`, gigabyteOf('<b/>')]],
  [
    'large start tags of groups',
    'entity-too-large',
    () => [exclusive, repeated(`<md:EntitiesDescriptor a="${'x'.repeat(9 * MIB)}">`, 60)],
  ],
  ['long names', 'not-well-formed', () => [exclusive, repeated(`<${'x'.repeat(MIB)}/>`, 1000)]],
  [
    'a huge namespace',
    'not-well-formed',
    () => [exclusive, `<a xmlns:p="urn:${'x'.repeat(MIB)}">${'<p:b/>'.repeat(200_000)}</a>`],
  ],
  [
    'a long namespace used often',
    'entity-too-large',
    () => [exclusive, `<a xmlns:p="urn:${'x'.repeat(1000)}">${'<p:b/>'.repeat(240_000)}</a>`],
  ],
  [
    'many entities',
    'too-many-entities',
    () => [exclusive, repeated('<md:EntityDescriptor/>'.repeat(1000), 501)],
  ],
])('%s is refused as %s, in bounded memory and time', async (_, code, parts) => {
  expect(await verdictUnderCap(...parts())).toBe(code);
});

test('many namespaces in scope and many small declarations are read to the end', async () => {
  const groups = times(
    60,
    (level) => `<md:EntitiesDescriptor ${times(250, (n) => `xmlns:p${level}_${n}="urn:${n}" `)}>`,
  );
  const members = repeated(
    times(1000, (n) => `<q:a xmlns:q="urn:${n}" p0_1:b=""/>`),
    100,
  );
  expect(await verdictUnderCap(inclusive + groups, members, END.repeat(61))).toBe(
    'digest-mismatch',
  );
});

test('a document over 2 GiB is refused by the count of its bytes', async () => {
  // Parsing that much takes minutes. A buffer that is never written takes no memory, and is counted all the same.
  const script = `
    import { readXml } from ${JSON.stringify(join(ROOT, 'dist/core/xml/reader.js'))};
    const chunks = [Buffer.from('<EntitiesDescriptor xmlns="${MD}">'), Buffer.alloc(2 ** 31 - 1)];
    try { for await (const _ of readXml(chunks, { name: 'large.xml' })); } catch ({ code }) { console.log(code); }`;
  const { stdout } = await execute('timeout', [...CAPPED, '--input-type=module', '-e', script]);
  expect(stdout).toBe('document-too-large\n');
});

test.each([
  ['too-deep', 64, (count) => '<a>'.repeat(count) + '</a>'.repeat(count)],
  ['too-many-attributes', 256, (count) => `<a ${times(count, (n) => `a${n}="" `)}/>`],
  [
    'entity-too-large',
    10 * MIB,
    (count) => `<a>${'é'.repeat(MIB)}${'x'.repeat(count - 2 * MIB - 7)}</a>`,
  ],
])('%s begins just past %d', async (code, most, document) => {
  expect(await eventsOf(document(most))).toHaveLength(1);
  expect((await failureOf(eventsOf(document(most + 1)))).code).toBe(code);
});

test('a document that arrives as one buffer is still read a piece at a time', async () => {
  const bytes = Buffer.from(`<EntitiesDescriptor xmlns="${MD}">${'<a/>'.repeat(100_000)}<unclosed`);
  const events = readXml([bytes.fill('&', bytes.length - 5)], { name: 'test.xml' });
  expect((await events.next()).value.kind).toBe('open');
});
