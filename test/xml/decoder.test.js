import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { canonicalForm } from '../../dist/core/xml/canonical.js';
import { decompressed } from '../../dist/core/xml/reader.js';
import { failureOf } from '../support/cli.js';
import { cut, eventsOf } from './reading.js';

const BODY = `<a>${' '.repeat(2100)}\n<b\nc="é">Zürich</b>\n<d/></a>`;
const declared = (encoding, body = BODY) => `<?xml version="1.0" encoding="${encoding}"?>\n${body}`;
const utf16 = (text) => Buffer.from(text, 'utf16le');
const latin1 = (text) => Buffer.from(text, 'latin1');
const rootOf = async (bytes, options) =>
  (await eventsOf(bytes, options)).find(({ node }) => node.kind === 'element').node;

describe.each([[[Infinity]], [[1]]])('in chunks of %s bytes', (sizes) => {
  test.each([
    ['UTF-8', declared('UTF-8'), 2],
    ['a byte-order mark', `\ufeff${declared('UTF-8')}`, 2],
    ['no declaration', `\n\n${BODY}`, 3],
    ['UTF-16LE', utf16(`\ufeff${declared('UTF-16')}`), 2],
    ['UTF-16BE', utf16(`\ufeff${declared('UTF-16')}`).swap16(), 2],
    ['UTF-16 without a mark', utf16(declared('UTF-16')), 2],
    ['UTF-16 that still declares UTF-8', utf16(`\ufeff${declared('UTF-8')}`), 2],
    ['Latin-1', latin1(declared('ISO-8859-1')), 2],
    ['Windows-1252', latin1(declared('windows-1252')), 2],
    ['CRLF', declared('UTF-8').replaceAll('\n', '\r\n'), 2],
    ['blank lines before the declaration', `\r\n \n${declared('UTF-8')}`, 4],
  ])('%s gives the same tree, on the right lines', async (_, bytes, line) => {
    const root = await rootOf(bytes, { sizes });
    expect(canonicalForm(root)).toBe(`<a>${' '.repeat(2100)}\n<b c="é">Zürich</b>\n<d></d></a>`);
    expect([root, root.children[1], root.children[3]].map((element) => element.line)).toEqual([
      line,
      line + 1,
      line + 3,
    ]);
  });

  test('Windows-1252 is not read as Latin-1', async () => {
    const root = await rootOf(latin1(declared('windows-1252', '<a>\x80\x93</a>')), { sizes });
    expect(root.children).toEqual(['€“']);
  });

  test.each([
    ['Latin-1 declared as UTF-8', latin1(declared('UTF-8')), /should be UTF-8/],
    ['UTF-8 declared as Latin-1', declared('ISO-8859-1'), /its bytes are UTF-8/],
    [
      'Windows-1252 declared as Latin-1',
      latin1(declared('ISO-8859-1', '<a>\x93</a>')),
      /Windows-1252\?/,
    ],
    ['UTF-8 declared as UTF-16', declared('UTF-16'), /its bytes are not/],
    ['accents declared as ASCII', declared('US-ASCII'), /US-ASCII/],
    ['UTF-7', declared('UTF-7'), /utf-7, which fedsign does not read/],
    ['UTF-16 cut short', utf16(`\ufeff${BODY}`).subarray(0, -1), /cut short/],
    ['two byte-order marks', `\ufeff\ufeff${BODY}`, /more than one/],
    [
      'an encoding named after much padding',
      `<?xml version="1.0"${' '.repeat(3000)}encoding="UTF-7"?><a/>`,
      /declaration/,
    ],
  ])('%s is named', async (_, bytes, message) => {
    const error = await failureOf(eventsOf(bytes, { sizes }));
    expect(error).toMatchObject({ code: 'bad-encoding', message: expect.stringMatching(message) });
  });
});

test.each(['<!DOCTYPE html><p>', '\n<HTML lang=en>', '<?xml version="1.0"?>\n<html>'])(
  '%j is named as HTML',
  async (page) => {
    expect((await failureOf(eventsOf(page))).code).toBe('html-page');
  },
);

test.each([
  ['blank lines before the declaration', `\n${declared('UTF-8')}`, 'not-well-formed'],
  ['a declaration that the mark overrules', utf16(`\ufeff${declared('UTF-8')}`), 'bad-encoding'],
  ['UTF-16 that nothing announces', utf16(BODY), 'bad-encoding'],
])('strict reading does not forgive %s', async (_, bytes, code) => {
  expect((await failureOf(eventsOf(bytes, { strict: true }))).code).toBe(code);
});

test.each([
  '<a b=1/>',
  '<a>&</a>',
  '<a>&#1;</a>',
  '<a>&nbsp;</a>',
  '<a/><b/>',
  '<a>',
  '<p:a/>',
  '<a:b:c xmlns:a="urn:a"/>',
  '<a xmlns:p=""/>',
  '<a b="" b=""/>',
  '<a xml:lang="en" xml:lang="de"/>',
  '<a xmlns:xml="urn:a"/>',
  '<a xmlns:p="urn:a" xmlns:p="urn:b"/>',
  '<a xmlns:p="urn:a" xmlns:q="urn:a" p:x="" q:x=""/>',
])('%s is refused, with its line', async (xml) => {
  expect(await failureOf(eventsOf(`<!---->\n\n${xml}`))).toMatchObject({
    code: 'not-well-formed',
    line: 3,
  });
});

test('gzip is told by its content, and named when it is cut short', async () => {
  const read = async (bytes) => {
    const pieces = [];
    for await (const piece of decompressed(cut(bytes, [1]), 'test.xml')) pieces.push(piece);
    return Buffer.concat(pieces).toString();
  };
  expect(await read(gzipSync(BODY))).toBe(BODY);
  expect(await read(Buffer.from(BODY))).toBe(BODY);
  expect((await failureOf(read(gzipSync(BODY).subarray(0, -4)))).code).toBe('bad-gzip');
});
