import { expect, test } from 'vitest';
import { eventsOf } from './reading.js';

/** Its content begins on line 3, and a ";" and a comment follow further on. */
const around = (content) => `<a>\n<b>one</b>\n${content}\n<b>two</b>\n<b>x;</b>\n</a>\n`;

test.each([
  ['an ampersand in a text', around('<b>Arts & Crafts</b>'), 3, 'a bare "&" (write &amp; for it)'],
  ['an ampersand in an address', around('<b c="/?d=1&e=2"/>'), 3, 'a bare "&"'],
  ['an ampersand that ends a line', around('<b>Arts &\nCrafts</b>'), 3, 'a bare "&"'],
  ['a reference without its ";"', around('<b>&amp Crafts</b>'), 3, 'a bare "&"'],
  ["HTML's reference", around('<b>&nbsp;</b>'), 3, 'XML does not define &nbsp;'],
  ['a reference to a control', around('<b>&#1;</b>'), 3, '&#1; stands for no character'],
  ['a control', around('<b>\v</b>'), 3, 'the character U+000B is not allowed'],
  ['a "<" in a text', around('<b>1 < 2</b>'), 3, 'write &lt;'],
  ['an address in brackets', around('<b><me@example.org></b>'), 3, '"@" in the tag <me'],
  ['curly quotes', around('<b c=“d”/>'), 3, 'value of c begins with the character U+201C'],
  ['a no-break space in a tag', around('<b\u00a0c="d"/>'), 3, 'U+00A0 in the tag <b'],
  ['a missing quote', around('<b c="d/>'), 4, 'quote at both ends), in the tag of line 3'],
  ['a missing ">"', around('<b c="d"'), 4, 'lacks its ">" before the next begins'],
  ['a misspelt end tag', around('<b></B>'), 3, 'the end tag </B> does not match <b> of line 3'],
  ['a missing end tag', around('<c>'), 6, 'the end tag </a> does not match <c> of line 3'],
  ['an endless comment', around('<!-- old'), 3, 'the comment is never ended by "-->"'],
  ['a comment in a comment', around('<!-- a\n<!-- b -->'), 4, 'comment that begins on line 3'],
  ['an endless CDATA section', around('<![CDATA[ old'), 3, 'never ended by "]]>"'],
  ['a file that is cut short', '<a>\n<b>\none', 3, 'it ends before <b> of line 2 is closed'],
  ['text after the root', '<a/>\n\nRegards,\nme\n\n', 3, 'root element, beginning with "R"'],
  ['text before the root', '\nHello,\n\n<a/>', 2, 'root element, beginning with "H"'],
  ['two roots', '<a/>\n<a/>', 2, 'a second root element'],
  ['a bad declaration', '<?xml version=1.0?><a/>', 1, 'should be <?xml version="1.0"'],
])('%s is named, at its line', async (_, text, line, words) => {
  // Past the first 2 kB, which are read as one piece, the cuts fall everywhere.
  const padded = text.replace('<a>', `<a>${' '.repeat(3000)}`);
  for (const sizes of [[Infinity], [1]])
    await expect(eventsOf(padded, { sizes })).rejects.toMatchObject({
      code: 'not-well-formed',
      line,
      message: expect.stringContaining(words),
    });
});

test('a long text, value, comment or instruction arrives whole', async () => {
  const long = Array.from({ length: 40_000 }, (_, index) => `${index}😀`).join('');
  const text = `<a b="${long}" c="d">${long}<![CDATA[${long}]]><!--${long}--><?e ${long}?>f</a>`;
  const [{ node }] = await eventsOf(text, { sizes: [50_001] });
  expect(node.attributes.map(({ value }) => value)).toEqual([long, 'd']);
  expect(node.children).toEqual([
    long,
    long,
    { kind: 'comment', text: long },
    { kind: 'instruction', target: 'e', body: long },
    'f',
  ]);
});
