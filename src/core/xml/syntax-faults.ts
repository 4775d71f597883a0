import { shortened } from '../base/text.js';
import type { Saxes } from './saxes.js';

/** What the parser knows when saxes fails. Lines are those of the document. */
export interface Surroundings {
  readonly line: number;
  /** Where the tag, comment or text began that is being read. */
  readonly startLine: number;
  /** Where the last text or comment began. saxes reports a comment before it has seen its end. */
  readonly earlierLine: number;
  /** The innermost open element. */
  readonly open: { readonly name: string; readonly line: number } | undefined;
  /** What has been read outside any element since the last markup. */
  readonly outside: string;
}

export interface SyntaxFault {
  readonly line: number;
  readonly problem: string;
}

const ENDINGS = { comment: '-->', 'CDATA section': ']]>', instruction: '?>' } as const;
const QUOTES = 'check that each value has a straight quote at both ends';

/** The faults that are in the place where saxes notices them. */
const WORDINGS: readonly (readonly [RegExp, (saxes: Saxes) => string])[] = [
  [/^bare ampersand|^empty entity name/, () => 'a bare "&" (write &amp; for it)'],
  [
    /^undefined entity|in entity name/,
    ({ reference }) =>
      `XML does not define &${shortened(reference, 40)}; (write the character itself, or &amp; for an ampersand)`,
  ],
  [
    /^malformed character entity/,
    ({ reference }) => `&${shortened(reference, 40)}; stands for no character that XML allows`,
  ],
  [
    /^disallowed character in tag name/,
    ({ tag, isInTag, character }) =>
      !tag || !isInTag
        ? 'a "<" that begins no tag (write &lt; for it)'
        : `${describeCharacter(character)} in the tag <${shortened(tag.name, 40)} (write &lt; if that is no tag)`,
  ],
  [
    /^disallowed character in (?:attribute name|closing tag)/,
    ({ character }) =>
      character === '<'
        ? 'a tag lacks its ">" before the next begins'
        : `${describeCharacter(character)} does not belong at this place in a tag${character < '\x7f' ? ` (${QUOTES})` : ''}`,
  ],
  [
    /^disallowed character$/,
    ({ character }) =>
      character === '<'
        ? `a "<" in the value of an attribute (write &lt; for it, and ${QUOTES})`
        : `${describeCharacter(character)} is not allowed in XML`,
  ],
  [
    /^unquoted attribute value/,
    ({ name, character }) =>
      `the value of ${shortened(name, 40)} begins with ${describeCharacter(character)} (put it in straight quotes)`,
  ],
  [/^attribute without value/, ({ name }) => `${shortened(name, 40)} has no value (${QUOTES})`],
  [
    /^no whitespace between attributes/,
    () => `no space follows the value of an attribute (add one, and ${QUOTES})`,
  ],
  [/^forward-slash/, () => 'a "/" in a tag is not followed by ">"'],
  [/^the string "]]>"/, () => '"]]>" ends no CDATA section (write ]]&gt; for it)'],
  [/^incorrect syntax/, () => '"<!" begins neither a comment ("<!--") nor "<![CDATA["'],
  [/^weird empty close tag/, () => 'the end tag </> has no name'],
  [/^document must contain a root/, () => 'it holds no element'],
  [
    /only one root/,
    () => 'a second root element (give each entity a file, or put all in an md:EntitiesDescriptor)',
  ],
  [
    /at the start of the document/,
    () => '"<?xml" may stand only at the very start (remove it, or what comes before it)',
  ],
];

/** Says what saxes found wrong in a registrant's words, and at the line that needs mending. */
export function syntaxFault(message: string, saxes: Saxes, around: Surroundings): SyntaxFault {
  const { line, startLine, earlierLine, open, outside } = around;
  const { within, name } = saxes;
  const opened = open && `<${shortened(open.name, 60)}> of line ${open.line}`;
  if (/^unclosed tag|^unexpected end|^document must contain/.test(message)) {
    if (within && within !== 'declaration')
      return { line: startLine, problem: `the ${within} is never ended by "${ENDINGS[within]}"` };
    if (opened) return { line, problem: `it ends before ${opened} is closed (is it cut short?)` };
    if (saxes.isInTag) return { line, problem: 'it ends inside a tag (is it cut short?)' };
  }
  if (message === 'wrong end tag') {
    const tag = `the end tag </${shortened(name, 60)}>`;
    return { line, problem: opened ? `${tag} does not match ${opened}` : `${tag} closes nothing` };
  }
  if (message === 'malformed comment')
    return { line, problem: `"--" stands inside the comment that begins on line ${earlierLine}` };
  if (message.startsWith('text data outside')) {
    const first = String.fromCodePoint(outside.replace(/^[ \t\r\n]+/, '').codePointAt(0) ?? 0x3c);
    const problem = `text outside the root element, beginning with ${describeCharacter(first)}`;
    return { line: lineOfText(outside, startLine) || line, problem };
  }
  if (within === 'declaration')
    return { line, problem: 'the declaration should be <?xml version="1.0" encoding="UTF-8"?>' };
  const problem = WORDINGS.find(([pattern]) => pattern.test(message))?.[1](saxes) ?? message;
  // A missing quote or ">" shows only at the next tag.
  const begun = saxes.isInTag && startLine < line ? `, in the tag of line ${startLine}` : '';
  return { line, problem: problem + begun };
}

/** The line of the first character that is not white space, in a text that begins on `line`; else 0. */
export function lineOfText(text: string, line: number): number {
  let reached = line;
  for (let at = 0; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code > 0x20) return reached;
    if (code === 0x0a) reached++;
  }
  return 0;
}

/** By its code point, unless it is plain ASCII: it may be invisible, or look like another. */
export function describeCharacter(character: string): string {
  if (/^[ -~]$/.test(character)) return character === '"' ? `'"'` : `"${character}"`;
  const code = (character.codePointAt(0) ?? 0).toString(16).toUpperCase().padStart(4, '0');
  return `the character U+${code}`;
}
