import type { Name } from './names.js';
import { NS, resolvePrefix, type Scope } from './namespaces.js';
import type { XmlAttribute, XmlElement } from './tree.js';

const XMLNS = 'http://www.w3.org/2000/xmlns/';
/** Our own copies of the known URIs, which compare by identity, under their lengths. */
const KNOWN_URIS: readonly (readonly string[])[] = Array.from({ length: 80 }, (_, length) =>
  Object.values(NS).filter((uri) => uri.length === length),
);

export interface RawAttribute {
  readonly name: Name;
  readonly value: string;
}

type Fail = (problem: string) => never;

/**
 * Applies "Namespaces in XML 1.0" to a start tag. saxes can do so itself, at twice the time and
 * without the scopes.
 */
export function resolveStartTag(
  { prefix, local }: Name,
  raw: readonly RawAttribute[],
  outer: Scope,
  line: number,
  fail: Fail,
): XmlElement {
  let declared: Map<string, string> | undefined;
  for (const { name, value } of raw) {
    if (!name.declares) continue;
    const declaredPrefix = name.prefix && name.local;
    declared ??= new Map();
    declared.set(declaredPrefix, allowedUri(declaredPrefix, value, fail));
  }
  const scope = declared ? { declared, parent: outer } : outer;
  const attributes = resolveAttributes(raw, scope, fail);
  const uri = uriOf(prefix, scope, fail);
  return {
    kind: 'element',
    prefix,
    local,
    uri,
    attributes,
    declared,
    scope,
    children: [],
    line,
    textLine: 0,
  };
}

/** The length of the longest name, or namespace that is declared, among a tag's attributes. */
export function longestNameIn(raw: readonly RawAttribute[]): number {
  let longest = 0;
  for (const { name, value } of raw)
    longest = Math.max(longest, name.written.length, name.declares ? value.length : 0);
  return longest;
}

function resolveAttributes(raw: readonly RawAttribute[], scope: Scope, fail: Fail): XmlAttribute[] {
  const attributes: XmlAttribute[] = [];
  let prefixed: Map<string, Set<string>> | undefined;
  for (const { name, value } of raw) {
    if (name.declares) continue;
    const { prefix, local } = name;
    const uri = prefix === '' ? '' : uriOf(prefix, scope, fail);
    // The parser refuses a repeated name, but cannot know that two prefixes mean one namespace. No
    // other prefix can mean that of xml.
    if (prefix !== '' && prefix !== 'xml') {
      prefixed ??= new Map();
      const locals = prefixed.get(uri) ?? new Set();
      if (locals.has(local)) fail(`duplicate attribute: ${name.written}`);
      prefixed.set(uri, locals.add(local));
    }
    attributes.push({ prefix, local, uri, value });
  }
  return attributes;
}

function allowedUri(prefix: string, uri: string, fail: Fail): string {
  if (prefix === 'xmlns' || uri === XMLNS || (prefix === 'xml') !== (uri === NS.xml))
    fail('the prefixes xml and xmlns and their namespaces are reserved');
  if (prefix !== '' && uri === '') fail(`the prefix ${prefix} is declared with an empty namespace`);
  return KNOWN_URIS[uri.length]?.find((known) => known === uri) ?? uri;
}

function uriOf(prefix: string, scope: Scope, fail: Fail): string {
  return (
    resolvePrefix(scope, prefix) ??
    fail(`the prefix ${prefix} is not declared (add xmlns:${prefix})`)
  );
}
