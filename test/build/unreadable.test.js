import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { checkMetadata } from '../../dist/index.js';
import { failureOf } from '../support/cli.js';
import { group, sp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { softwareKey } from '../support/keys.js';
import { scratch } from '../support/scratch.js';
import { signedFeed } from '../support/signed-feed.js';
import { id, importing, named, REGISTRAR as registrar } from './imports.js';

const nested = `<x:a xmlns:x="urn:x">${'<x:a>'.repeat(70)}${'</x:a>'.repeat(71)}`;
const attributes = Array.from({ length: 300 }, (_, n) => `a${n}="1"`).join(' ');
const deep = sp('deep', { registrar, extensions: nested });
const wide = sp('wide', { registrar, extensions: `<x:a xmlns:x="urn:x" ${attributes}/>` });
const members = [sp('a', { registrar }), deep, wide, sp('b', { registrar })];
const key = softwareKey();

test.each([
  ['a file each', () => Object.fromEntries(members.map((xml, n) => [`${n}.xml`, xml]))],
  ['a small group', () => ({ 'a.xml': group(members) })],
  ['a group that is streamed', () => ({ 'a.xml.gz': gzipSync(group(members)) })],
  ['a signed feed', () => ({ 'a.xml': signedFeed(members, key) }), { trust: key.certificateFile }],
])('imports over a limit in %s are dropped and named', async (_, files, source) => {
  const it = await importing(files(), source);
  const { findings, sources } = await it.build();
  expect(it.requested()).toEqual([id('a'), id('b'), id('own')]);
  expect(sources[1]).toMatchObject({ entities: 4, dropped: 2 });
  expect(named(findings, 'entity-dropped').map(({ entityID }) => entityID)).toEqual([
    id('deep'),
    id('wide'),
  ]);
  expect(named(findings, 'xml')).toMatchObject([
    { entityID: id('deep'), message: expect.stringMatching(/limit of 64 levels/) },
    { entityID: id('wide'), message: expect.stringMatching(/limit of 256 attributes/) },
  ]);
  expect((await it.build()).findings).toEqual(findings);
});

test('an entity of ours over a limit stops the build, and is named', async () => {
  const it = await federation({ entities: { 'a.xml': group([sp('a'), deep]) } });
  const { findings } = (await failureOf(it.build())).data;
  expect(named(findings, 'xml')).toMatchObject([{ entityID: id('deep'), severity: 'error' }]);
});

test('a finding about a damaged file names the entity at fault, and never another', async () => {
  const broken = sp('b').replace('</md:SPSSODescriptor>', '</md:Other>');
  const folder = scratch({
    '1.xml': `<!-- ${sp('old')} -->${sp('b').slice(0, -30)}`,
    '2.xml': `<!DOCTYPE x>\n${sp('b')}`,
    '3.xml': Buffer.from(
      `\ufeff${broken.replace(/"(https:[^"]*)\/sp"/, "'$1&#47;sp'")}`,
      'utf16le',
    ),
    '4.xml': group([sp('a'), broken, sp('c')]),
    '5.xml': group([sp('a'), '\n&nothing;\n', sp('c')]),
    '6.xml': group([sp('a'), broken, sp('c')]).replaceAll('\n', ' '),
  });
  const { findings } = await checkMetadata([folder]);
  const names = named(findings, 'xml').map(({ message }) => /https:\S*\/sp/.exec(message)?.[0]);
  expect(names.slice(0, 5)).toEqual([id('b'), id('b'), id('b'), id('b'), undefined]);
  expect([id('b'), undefined]).toContain(names[5]);
});
