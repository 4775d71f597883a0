import { isUtf8 } from 'node:buffer';
import { UsageError } from '../../core/base/errors.js';
import { nearest } from '../../core/base/text.js';

/** The attributes of RFC 7512 that choose a token. */
export const TOKEN_ATTRIBUTES = [
  'token',
  'serial',
  'manufacturer',
  'model',
  'slot-id',
  'slot-description',
  'slot-manufacturer',
  'library-manufacturer',
  'library-description',
  'library-version',
] as const;

export type TokenSelector = { readonly [Name in (typeof TOKEN_ATTRIBUTES)[number]]?: string };

/** A key's name. An attribute that is absent matches anything; one that is empty matches only what is empty. */
export interface KeyUri {
  readonly token: TokenSelector;
  /** The key's label. */
  readonly object?: string;
  readonly id?: Buffer;
  /** Set if `object` and `id` name the key's certificate or public half, which leads to the key. */
  readonly type?: 'cert' | 'public';
  readonly modulePath?: string;
  /** The path of a file that holds the PIN. */
  readonly pinSource?: string;
}

const PATH_ATTRIBUTES: readonly string[] = [...TOKEN_ATTRIBUTES, 'object', 'id', 'type'];
const QUERY_ATTRIBUTES: readonly string[] = ['module-path', 'module-name', 'pin-source'];
const MISJOINED = new RegExp(`[&,:\\s](?:${[...PATH_ATTRIBUTES, ...QUERY_ATTRIBUTES].join('|')})=`);
// Looked for before any splitting: after a wrong separator, a PIN would become part of a label, and labels are shown.
const INLINE_PIN = /pin(?:[-_ ]|%2d)?value|[:;?&]pin=/i;

/**
 * Reads a PKCS#11 URI (RFC 7512), and checks all that can be checked without a token. It loads no
 * addon. No error quotes any of the text, since a mistyped URI may hold a PIN anywhere.
 *
 * @throws {UsageError} `bad-key-uri`.
 * @example
 * parseKeyUri('pkcs11:token=federation;object=signing-2026').object; // 'signing-2026'
 */
export function parseKeyUri(text: string): KeyUri {
  if (/^pkcs11:\/\//i.test(text.trim())) {
    throw bad(
      "is in pyFF's form, pkcs11://MODULE:SLOT/LABEL",
      'Write it as pkcs11:token=TOKEN;object=LABEL?module-path=MODULE, and give the PIN by pin-source=FILE, FEDSIGN_PIN or the prompt. "fedsign key list --module MODULE" shows the URI of each key',
    );
  }
  if (INLINE_PIN.test(text)) {
    throw bad(
      'holds a PIN (pin-value), which shell histories and process listings would keep',
      'Remove it, and use pin-source=FILE, FEDSIGN_PIN or the prompt',
    );
  }
  const [, path, query = ''] = /^pkcs11:([^?]*)(?:\?(.*))?$/is.exec(text.trim()) ?? [];
  if (path === undefined) {
    throw bad(
      'does not begin with "pkcs11:"',
      'fedsign signs only with a key in a token, never with a key file. "fedsign key list" shows the URI of each key',
    );
  }
  const found = new Map([
    ...attributes(path, ';', PATH_ATTRIBUTES),
    ...attributes(query, '&', QUERY_ATTRIBUTES),
  ]);
  const read = (name: string): string | undefined => textOf(name, found.get(name));
  if (found.has('module-name') && !found.has('module-path')) {
    throw bad(
      'has module-name, but fedsign does not search for modules',
      'Use module-path or FEDSIGN_PKCS11_MODULE',
    );
  }
  if (read('module-path') === '')
    throw bad('has an empty module-path', 'Give the path of the module, or leave it out');
  const token = TOKEN_ATTRIBUTES.flatMap((name) =>
    found.has(name) ? [[name, normal(name, read(name) ?? '')]] : [],
  );
  return {
    token: Object.fromEntries(token),
    object: read('object'),
    id: found.get('id'),
    type: companionType(read('type'), found.has('object') || found.has('id')),
    modulePath: read('module-path'),
    pinSource: pinFile(read('pin-source')),
  };
}

export function formatKeyUri({ token, object, id, modulePath, pinSource }: KeyUri): string {
  const pair = (name: string, value: string | undefined): string[] =>
    value === undefined
      ? []
      : [`${name}=${encodeURIComponent(value).replace(/[!'()*]/g, escaped)}`];
  const path = [
    ...TOKEN_ATTRIBUTES.flatMap((name) => pair(name, token[name])),
    ...pair('object', object),
    ...(id ? [`id=${id.toString('hex').replace(/../g, '%$&')}`] : []),
  ];
  const query = [...pair('module-path', modulePath), ...pair('pin-source', pinSource)].join('&');
  return `pkcs11:${path.join(';')}${query && `?${query.replaceAll('%2F', '/')}`}`;
}

function escaped(character: string): string {
  return `%${character.charCodeAt(0).toString(16).toUpperCase()}`;
}

function attributes(
  part: string,
  separator: ';' | '&',
  known: readonly string[],
): Map<string, Buffer> {
  const side = separator === ';' ? 'before' : 'after';
  const found = new Map<string, Buffer>();
  for (const [index, pair] of part.split(separator).filter(Boolean).entries()) {
    const place = `attribute ${index + 1}${side === 'after' ? ' after the "?"' : ''}`;
    const [, written, value = ''] = /^([^=]*)=(.*)$/s.exec(pair) ?? [];
    if (written === undefined)
      throw bad(`has no "=" in ${place}`, 'Write it as pkcs11:token=LABEL;object=LABEL');
    const name = written.toLowerCase();
    if (!known.includes(name)) {
      const meant = nearest(name.slice(0, 40), [...PATH_ATTRIBUTES, ...QUERY_ATTRIBUTES]);
      if (meant === name) throw bad(`has ${name} ${side} the "?"`, 'Move it to the other side');
      throw bad(
        `has an unknown name in ${place}`,
        `Correct it; the nearest known name is ${meant}`,
      );
    }
    if (found.has(name)) throw bad(`has ${name} twice`, 'Keep one');
    if (/%(?![0-9a-f]{2})/i.test(value))
      throw bad(`has a stray "%" in ${name}`, 'Write a percent sign as %25');
    if (side === 'after' && /[;?][a-z-]+=/i.test(value)) {
      throw bad(`has another attribute inside ${name}`, 'After the "?", join attributes with "&"');
    }
    if (side === 'before' && MISJOINED.test(value)) {
      throw bad(`has another attribute inside ${name}`, 'Before the "?", join attributes with ";"');
    }
    const pieces = value
      .split(/%([0-9a-f]{2})/i)
      .map((piece, at) => Buffer.from(piece, at % 2 ? 'hex' : 'utf8'));
    found.set(name, Buffer.concat(pieces));
  }
  return found;
}

function companionType(type: string | undefined, named: boolean): KeyUri['type'] {
  if (type === undefined || type === 'private') return undefined;
  if (named && (type === 'cert' || type === 'public')) return type;
  throw bad(
    'has a type other than private, and names no certificate or public key that leads to a key',
    'Leave type out',
  );
}

function textOf(name: string, bytes: Buffer | undefined): string | undefined {
  // p11tool copies a label's NUL padding into the URIs that it prints.
  const value = bytes?.subarray(0, bytes.findLastIndex((byte) => byte !== 0) + 1);
  if (value && (!isUtf8(value) || value.includes(0))) {
    throw bad(`has a value of ${name} that is not text`, 'Percent-encode it as UTF-8, without %00');
  }
  return value?.toString();
}

function normal(name: string, value: string): string {
  if (name === 'slot-id') {
    if (!/^\d+$/.test(value))
      throw bad('has a slot-id that is not a decimal number', 'Name the token by its label');
    return BigInt(value).toString();
  }
  if (name !== 'library-version') return value.trim();
  const [, major, minor = '0'] = /^(\d{1,3})(?:\.(\d{1,3}))?$/.exec(value) ?? [];
  if (major === undefined)
    throw bad('has a library-version that is not a version', 'Write it as 2.6, or leave it out');
  return `${Number(major)}.${Number(minor)}`;
}

function pinFile(source: string | undefined): string | undefined {
  const path = source?.replace(/^file:(?:\/\/(?:localhost)?(?=\/))?/i, '');
  if (path !== undefined && /^(?:$|\||\/\/|[a-z][a-z0-9+.-]+:)/i.test(path)) {
    throw bad(
      'has a pin-source that is not a local file',
      'Give a path; fedsign runs no program to get a PIN',
    );
  }
  return path;
}

function bad(problem: string, advice: string): UsageError {
  return new UsageError('bad-key-uri', `The key URI ${problem}. ${advice}.`);
}
