import fc from 'fast-check';
import { XmlC14NMode, XmlDocument } from 'libxml2-wasm';
import { expect, test } from 'vitest';
import { Canonicaliser, canonicalForm } from '../../dist/core/xml/canonical.js';
import { parseElement } from '../../dist/core/xml/parser.js';
import { MD } from '../support/entities.js';
import { runs } from '../support/random.js';
import { eventsOf } from './reading.js';

const PREFIXES = ['a', 'B', 'Z', 'z', 'aa', 'é', '_p'];
const URIS = ['urn:a', 'urn:B', 'urn:a:b', 'urn:ab', 'http://example.org/x'];
const LOCALS = ['a', 'b', 'B', 'bc', 'x-y', 'ß', '\ufb01', '\u{10000}'];
const PLAIN = [
  'x',
  ' ',
  '\n',
  '\r\n',
  '\r',
  '\t',
  "'",
  'é',
  '\u0085',
  '\u2028',
  '\ufeff',
  '\u{1f600}',
];
const REFERENCES = [
  '&amp;',
  '&lt;',
  '&gt;',
  '&quot;',
  '&apos;',
  '&#13;',
  '&#xA;',
  '&#9;',
  '&#x85;',
  '&#x1F600;',
];

const textFrom = (...units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 6 });
const prefix = fc.constantFrom('', '', ...PREFIXES);
const local = fc.constantFrom(...LOCALS);
const qualified = (first, second) => (first ? `${first}:${second}` : second);
const leaf = fc.oneof(
  textFrom(...PLAIN, ...REFERENCES, '>', '"'),
  textFrom(...PLAIN, '<', '&', ']').map((text) => `<![CDATA[${text}]]>`),
  textFrom(...PLAIN, '<', '&', '>').map((text) => `<!--${text}-->`),
  textFrom('x', '<', '&', 'é').map((text) => `<?target${text && ` ${text}`}?>`),
);
const { tree } = fc.letrec((tie) => ({
  tree: fc.record({
    group: fc.boolean(),
    name: fc.tuple(prefix, local),
    declarations: fc.uniqueArray(fc.tuple(prefix, fc.constantFrom(...URIS, '')), {
      selector: ([p]) => p,
      maxLength: 3,
    }),
    attributes: fc.array(
      fc.tuple(fc.oneof(prefix, fc.constant('xml')), local, textFrom(...PLAIN, ...REFERENCES, '>')),
      { maxLength: 4 },
    ),
    children: fc.array(fc.oneof({ maxDepth: 4 }, leaf, { arbitrary: tie('tree'), weight: 2 }), {
      maxLength: 4,
    }),
  }),
}));
const method = fc.record({
  inclusive: fc.oneof(fc.constant('all'), fc.constant([]), fc.subarray(['', ...PREFIXES])),
  comments: fc.boolean(),
});

/** Writes a generated tree, without whatever would break the rules of namespaces. */
function written(node, outer = { xml: 'xml' }) {
  if (typeof node === 'string') return node;
  const declared = new Map(node.declarations.filter(([p, uri]) => uri || !p));
  if (node.group && !outer.md) declared.set('md', MD);
  const scope = { ...outer, ...Object.fromEntries(declared) };
  const bound = (p) => (scope[p] ? p : '');
  const attributes = new Map(
    node.attributes.map(([p, l, value]) => [
      `${bound(p) && scope[p]} ${l}`,
      ` ${qualified(bound(p), l)}="${value}"`,
    ]),
  );
  const declarations = [...declared].map(([p, uri]) => `\n${p ? `xmlns:${p}` : 'xmlns'}='${uri}'`);
  const name = node.group ? 'md:EntitiesDescriptor' : qualified(bound(node.name[0]), node.name[1]);
  const start = `<${name}${[...attributes.values(), ...declarations].join('')}`;
  const inner = node.children.map((child) => written(child, scope)).join('');
  return inner ? `${start}>${inner}</${name} >` : `${start}/>`;
}

function libxml2Form(xml, { inclusive, comments }) {
  const document = XmlDocument.fromBuffer(Buffer.from(xml));
  try {
    const all = inclusive === 'all';
    const pieces = [];
    document.canonicalize(
      { write: (bytes) => pieces.push(Buffer.from(bytes)) && bytes.length, close: () => true },
      {
        mode: all ? XmlC14NMode.XML_C14N_1_0 : XmlC14NMode.XML_C14N_EXCLUSIVE_1_0,
        withComments: comments,
        inclusiveNamespacePrefixes: all ? undefined : inclusive.map((p) => p || '#default'),
      },
    );
    return Buffer.concat(pieces).toString();
  } finally {
    document.dispose();
  }
}

function streamedForm(events, { inclusive, comments }) {
  const form = new Canonicaliser({
    inclusive: inclusive === 'all' ? 'all' : new Set(inclusive),
    comments,
  });
  const inRoot = events.filter(({ node, depth }) => depth > 0 || node.kind === 'element');
  return inRoot.map(({ kind, node }) => form[kind](node)).join('');
}

// The decoder gathers the first 2,048 bytes, so only what comes after them is really cut.
const PADDING = ' '.repeat(2048);
const sizes = fc.array(fc.integer({ min: 1, max: 40 }), { minLength: 1, maxLength: 8 });
const SEEDED = { seed: 20_010_315, numRuns: runs(600) };

test("the canonical form equals libxml2's, however the bytes are cut", async () => {
  await fc.assert(
    fc.asyncProperty(tree, method, sizes, async (root, how, sizes) => {
      const xml = `<?xml version="1.0"?>${PADDING}${written(root)}`;
      expect(streamedForm(await eventsOf(xml, { sizes }), how)).toBe(libxml2Form(xml, how));
    }),
    SEEDED,
  );
});

test("the events' sources join to the document after its declaration, and each parses to its own node", async () => {
  const around = fc.constantFrom('', '\n', '\r', '\r\n\r\n', '<!--x-->', '<?p?>\n');
  const declaration = fc.constantFrom('', '<?xml version="1.0"?>');
  await fc.assert(
    fc.asyncProperty(
      declaration,
      around,
      tree,
      around,
      sizes,
      async (head, before, root, after, sizes) => {
        const body = `${PADDING}${before}${written(root)}${after}`;
        const events = await eventsOf(head + body, { sizes });
        expect(events.map(({ source }) => source).join('')).toBe(body);
        for (const { kind, node, source } of events) {
          if (kind !== 'node' || node.kind !== 'element') continue;
          const again = parseElement(source, { name: 'again', line: node.line, scope: node.scope });
          expect([canonicalForm(again), again.line]).toEqual([canonicalForm(node), node.line]);
        }
      },
    ),
    SEEDED,
  );
});
