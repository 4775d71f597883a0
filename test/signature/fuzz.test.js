import fc from 'fast-check';
import { XmlC14NMode, XmlDocument } from 'libxml2-wasm';
import { expect, test } from 'vitest';
import { FedsignError, verifyMetadata } from '../../dist/index.js';
import { group, idp, MD, sp } from '../support/entities.js';
import { softwareKey } from '../support/keys.js';
import { runs } from '../support/random.js';
import { ENVELOPED, signedFeed } from '../support/signed-feed.js';
import { cut } from '../xml/reading.js';

const key = softwareKey();
const policy = { name: 'fuzz.xml', trust: [key.certificateFile] };
const entities = [idp('a', { name: 'Zürich &amp; co' }), '<!-- c -->', group([sp('b')])];
const FEEDS = [{}, { uris: [''], transforms: ENVELOPED }].map((options) =>
  Buffer.from(signedFeed(entities, key, options)).toString('latin1'),
);
const PIECES = [
  ...[
    '<',
    '>',
    '"',
    '&',
    ' ',
    '\r',
    '\0',
    '\xff',
    '\xc2\x85',
    '\xef\xbb\xbf',
    '--',
    ']]>',
    '&#32;',
    '&#xD;',
    '&#0;',
  ],
  ...[
    '<!---->',
    '<![CDATA[]]>',
    '<?a?>',
    '<!DOCTYPE a>',
    '<a/>',
    '<ds:Object/>',
    '<ds:KeyName/>',
    '<ds:Signature/>',
  ],
  ...[
    ' xmlns=""',
    ` xmlns="${MD}"`,
    ' xmlns:md="urn:a"',
    ' xmlns:x="urn:a"',
    ' ID="feed"',
    ' Id="a"',
    ' xml:lang="a"',
  ],
  ...[
    '<md:EntityDescriptor/>',
    '<md:EntitiesDescriptor>',
    '</md:EntitiesDescriptor>',
    '<?xml version="1.0"?>',
  ],
];
const position = fc.noBias(fc.nat({ max: 2 ** 20 }));
const mutation = fc.record({
  kind: fc.constantFrom('insert', 'insert', 'overwrite', 'delete', 'copy', 'move', 'truncate'),
  where: fc.constantFrom(/./gs, /</g, /\/?>/g, /<\/?ds:/g),
  at: position,
  from: position,
  piece: fc.oneof(fc.constantFrom(...PIECES), fc.nat(255).map(String.fromCharCode)),
});

function mutated(text, { kind, where, at, from, piece }) {
  const pick = (pattern, number) => {
    const matches = [...text.matchAll(pattern)];
    return matches[number % matches.length];
  };
  const index = where.source === '.' ? at % (text.length + 1) : (pick(where, at)?.index ?? 0);
  const [before, after] = [text.slice(0, index), text.slice(index)];
  if (kind === 'insert') return before + piece + after;
  if (kind === 'overwrite') return before + piece + after.slice(piece.length);
  if (kind === 'truncate') return before;
  const tag = pick(/<(?=[a-z])/g, from)?.index ?? 0;
  const element = /^<[^>]*\/>|^<([\w:]+).*?<\/\1>/s.exec(text.slice(tag))?.[0] ?? '';
  if (kind === 'delete') return text.replace(element, '');
  return (kind === 'move' ? before.replace(element, '') : before) + element + after;
}

/** What libxml2 takes the document to say, without the root's signature. It throws on what it cannot parse. */
function contentOf(text) {
  const document = XmlDocument.fromBuffer(Buffer.from(text, 'latin1'));
  try {
    const inSignature = document.find('/*/ds:Signature//*[not(self::ds:*)]', {
      ds: 'http://www.w3.org/2000/09/xmldsig#',
    });
    document.get('/*/*[1]').remove();
    for (const outside of document.find('/processing-instruction()')) outside.remove();
    return [
      inSignature.length,
      document.canonicalizeToString({ mode: XmlC14NMode.XML_C14N_EXCLUSIVE_1_0 }),
    ];
  } finally {
    document.dispose();
  }
}

test('a mutated document is refused by name, or says to libxml2 what the signed one said', {
  timeout: 3_600_000,
}, async () => {
  const contents = FEEDS.map(contentOf);
  const verdicts = new Set();
  const mutations = fc.array(mutation, { minLength: 1, maxLength: 3 });
  await fc.assert(
    fc.asyncProperty(
      fc.nat(FEEDS.length - 1),
      mutations,
      fc.integer({ min: 50, max: 9000 }),
      async (which, changes, size) => {
        const text = changes.reduce(mutated, FEEDS[which]);
        const result = await verifyMetadata(cut(Buffer.from(text, 'latin1'), [size]), policy).catch(
          (error) => error,
        );
        if (result instanceof Error) expect(result).toBeInstanceOf(FedsignError);
        else expect(contentOf(text)).toEqual(contents[which]);
        verdicts.add(result.code ?? 'verified');
      },
    ),
    { seed: 20_020_212, numRuns: runs(1500), timeout: 20_000 },
  );
  expect([...verdicts]).toEqual(
    expect.arrayContaining(['verified', 'digest-mismatch', 'content-in-signature']),
  );
});
