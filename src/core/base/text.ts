import { isUtf8 } from 'node:buffer';

// Controls, format characters (the bidirectional ones among them), line separators, and whatever else draws nothing.
const INVISIBLE = /[\p{Cc}\p{Cf}\p{Cs}\p{Zl}\p{Zp}\p{Default_Ignorable_Code_Point}]/gu;

const SURROGATE = /[\ud800-\udfff]/;

/** Writes out each character that could drive a terminal, reorder text or start a line. */
export function visible(text: string): string {
  if (!/[^ -~]/.test(text)) return text;
  return text.replace(INVISIBLE, (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`);
}

/** JSON that is safe to show in a terminal: it parses to the same value, with invisible characters escaped. */
export function visibleJson(value: unknown, indent?: number): string {
  const escapeUnit = (unit: string): string =>
    `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return JSON.stringify(value, undefined, indent).replace(INVISIBLE, (character) =>
    character === '\n' ? character : character.split('').map(escapeUnit).join(''),
  );
}

/** Orders by code point, as canonical XML does, whatever the locale. `<` would put U+10000 before U+FFFD. */
export function byCodePoint(a: string, b: string): number {
  if (!SURROGATE.test(a) && !SURROGATE.test(b)) return a < b ? -1 : Number(a > b);
  const shared = Math.min(a.length, b.length);
  for (let index = 0; index < shared; index++) {
    if (a.charCodeAt(index) !== b.charCodeAt(index))
      return (a.codePointAt(index) ?? 0) - (b.codePointAt(index) ?? 0);
  }
  return a.length - b.length;
}

/** A copy that does not keep alive the larger string that it was sliced from. */
export function detached(text: string): string {
  // V8 copies both parts of a joined string before it slices it.
  return ` ${text}`.slice(1);
}

export function shortened(text: string, length = 100): string {
  return text.length <= length ? text : `${text.slice(0, length).replace(/[\ud800-\udbff]$/, '')}…`;
}

/** "1 entity", "5,000 entities". */
export function counted(
  count: number,
  singular: string,
  plural = `${singular.replace(/([^aeiou])y$/, '$1ie')}s`,
): string {
  return `${String(count).replace(/\B(?=(\d{3})+$)/g, ',')} ${count === 1 ? singular : plural}`;
}

/** Tells UTF-16 by its byte-order mark, or by the zero byte beside a first character that is ASCII. */
export function utf16Order(bytes: Uint8Array): 'utf-16le' | 'utf-16be' | undefined {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second)) return 'utf-16be';
  return undefined;
}

/** Decodes a small text file as editors save it: UTF-8 or UTF-16, any line ending. Undefined if it is neither. */
export function decodeText(bytes: Uint8Array): string | undefined {
  const order = utf16Order(bytes);
  if (!order && !isUtf8(bytes)) return undefined;
  return new TextDecoder(order ?? 'utf-8').decode(bytes).replace(/\r\n?/g, '\n');
}

/** Strict base64, with white space allowed. Buffer.from alone skips what it does not understand. */
export function decodeBase64(text: string): Buffer | undefined {
  const joined = text.replaceAll('\n', '');
  const bytes = Buffer.from(joined, 'base64');
  const written = bytes.toString('base64');
  return written === joined || written === joined.replace(/[ \t\r]+/g, '') ? bytes : undefined;
}

/** Base64 in lines of 64 characters, with no final line feed. */
export function foldedBase64(bytes: Buffer): string {
  return bytes.toString('base64').replace(/.{64}(?!$)/g, '$&\n');
}

/** The candidate that a mistyped word was most likely meant to be. */
export function nearest(word: string, candidates: Iterable<string>): string | undefined {
  let best: { candidate: string; distance: number } | undefined;
  for (const candidate of candidates) {
    const distance = editDistance(word.toLowerCase(), candidate.toLowerCase());
    if (!best || distance < best.distance) best = { candidate, distance };
  }
  return best?.candidate;
}

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      next.push(
        Math.min(
          (next[j] ?? 0) + 1,
          (row[j + 1] ?? 0) + 1,
          (row[j] ?? 0) + (a[i] === b[j] ? 0 : 1),
        ),
      );
    }
    row = next;
  }
  return row[b.length] ?? 0;
}
