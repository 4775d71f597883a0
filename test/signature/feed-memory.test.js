import { describe, expect, test } from 'vitest';
import { MD } from '../support/entities.js';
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
  PREFIX_LIST,
  readWarm,
  written,
} from './remembered-feed.js';

describe('a feed that was read before', () => {
  test('has only its changed entities parsed', async () => {
    const memory = await memoryOf(FEED);
    const same = await readWarm(FEED, memory);
    expect(same.parsed).toEqual([]);
    expect(same.outcome.document).toMatchObject({ entities: 4, expiredEntities: 1 });
    const next = feed([entity('new'), ...MEMBERS.with(2, B.replace('one', 'two\n'))], {
      id: 'next',
    });
    expect((await readWarm(next, memory)).parsed).toEqual(['urn:new', 'urn:b']);
    expect((await readWarm(next, memory, { sizes: [1, 7] })).parsed).toEqual([]);
  });

  test.each([
    ['CRLF', (xml) => xml.replaceAll('\n', '\r\n')],
    ['CR', (xml) => xml.replaceAll('\n', '\r')],
    ['a byte-order mark', (xml) => `\ufeff${xml}`],
    [
      'space in end tags',
      (xml) => xml.replaceAll('</md:EntityDescriptor>', '</md:EntityDescriptor\n>'),
    ],
  ])('is remembered with %s, and its lines are right', async (_, rewrite) => {
    const { parsed, outcome } = await readWarm(rewrite(FEED), await memoryOf(rewrite(FEED)));
    expect(parsed).toEqual([]);
    expect(outcome.entities).toHaveLength(4);
  });

  test('is remembered in the default namespace, and with entities larger than any buffer', async () => {
    const large = (label) => entity(label, 'é'.repeat(200_000)).replaceAll('md:', '');
    const xml = feed([large('a'), C, large('b')], { attributes: ` xmlns="${MD}"` });
    expect((await readWarm(xml, await memoryOf(xml), { sizes: [30_001] })).parsed).toEqual([]);
  });

  test.each([
    ['the inclusive canonical form', () => feed(MEMBERS, { transforms: ENVELOPED })],
    ['a prefix list', () => feed(MEMBERS, { transforms: PREFIX_LIST })],
    ['a root that uses a prefix of theirs', () => feed(MEMBERS, { attributes: ' mdui:x=""' })],
    [
      'a group that gives a prefix another meaning',
      () => feed([subgroup(MEMBERS, ' xmlns:mdui="urn:other"')]),
    ],
  ])('has each entity parsed again, once, under %s', async (_, next) => {
    const { parsed } = await readWarm(next(), await memoryOf(FEED));
    expect(parsed).toEqual(['urn:a', 'urn:b', 'urn:c', 'urn:old']);
  });

  test('gives a remembered entity what its groups say now', async () => {
    const info =
      '<md:Extensions><mdrpi:RegistrationInfo registrationAuthority="urn:r"/></md:Extensions>';
    const before = feed([subgroup([A])]);
    const memory = await memoryOf(before);
    const { parsed, outcome } = await readWarm(
      feed([subgroup([info, A], ' validUntil="2021-01-01T00:00:00Z"')]),
      memory,
    );
    expect(parsed).toEqual([]);
    expect(outcome.document.expiredEntities).toBe(1);
    expect(outcome.entities[0].inherited.registration).toContain('urn:r');
    expect(outcome.entities[0].hash).not.toBe((await read(before)).outcome.entities[0].hash);
  });

  test.each([
    ['a comment', (text) => `<!--${text}-->`],
    ['a CDATA section', (text) => `<![CDATA[${text}]]>`],
    ['an instruction', (text) => `<?note ${text}?>`],
    ['Extensions', (text) => `<md:Extensions>${text}</md:Extensions>`],
    ['another entity', (text) => entity('outer', text)],
  ])('takes no remembered entity from inside %s', async (_, wrap) => {
    const next = feed([wrap(`\n${written('b')}${written('b')}`), A]);
    const { parsed, outcome } = await readWarm(next, await memoryOf(FEED));
    expect(outcome.entities.map(({ entityID }) => entityID)).not.toContain('urn:b');
    // Had the read with the memory failed, the second one would have parsed it.
    expect(parsed).not.toContain('urn:a');
  });

  test.each([
    ['commented out', 'digest-mismatch', () => FEED.replace(written('b'), '<!--$&-->')],
    [
      'in an attribute',
      'not-well-formed',
      () => FEED.replace(written('b'), "<md:Extensions a='$&'/>"),
    ],
    [
      'in the signature',
      'content-in-signature',
      () => FEED.replace('</ds:Signature>', `${written('b')}$&`),
    ],
    [
      'before the signature',
      'signature-misplaced',
      () => FEED.replace('<ds:Signature>', `${written('b')}$&`),
    ],
    ['after the root', 'not-well-formed', () => FEED + written('b')],
    ['repeated', 'digest-mismatch', () => FEED.replace(written('b'), '$&$&')],
    ['with the ID that the root now has', 'repeated-id', () => feed(MEMBERS, { id: 'x1' })],
    [
      'in a group that is too deep for it',
      'too-deep',
      () =>
        feed([
          Array(62)
            .fill()
            .reduce((inner) => subgroup([inner]), B),
        ]),
    ],
    [
      'in a feed that now says that it is Latin-1',
      'bad-encoding',
      () => FEED.replace('UTF-8', 'ISO-8859-1'),
    ],
  ])(
    'is refused, and leaves the memory alone, with a remembered entity %s',
    async (_, code, next) => {
      const memory = await memoryOf(FEED);
      const before = filesIn(memory);
      expect((await readWarm(next(), memory)).outcome.code).toBe(code);
      expect(filesIn(memory)).toEqual(before);
    },
  );

  test('is parsed in UTF-16', async () => {
    const xml = Buffer.from(`\ufeff${FEED.replace('UTF-8', 'UTF-16')}`, 'utf16le');
    expect((await readWarm(xml, await memoryOf(FEED))).parsed).toHaveLength(4);
  });

  test('gives the text that was verified, though the bytes are overwritten as soon as they are read', async () => {
    function* open() {
      const bytes = Buffer.from(FEED);
      yield bytes;
      bytes.fill('x');
    }
    const { outcome } = await read(undefined, { open, memory: await memoryOf(FEED) });
    expect(outcome).toEqual((await read(FEED)).outcome);
  });
});
