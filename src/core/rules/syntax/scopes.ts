import { createRequire } from 'node:module';
import type { ElementView } from '../element-view.js';

const LABEL = /^[a-z0-9](?:[a-z0-9-]{0,61}[a-z0-9])?$/;

let tldts: typeof import('tldts') | undefined;

export type SuffixStatus = 'public-suffix' | 'private-suffix' | 'unlisted' | 'ordinary';

/** Several rules ask in turn about the same scope, which most entities repeat in each role. */
let last: { readonly domain: string; readonly status: SuffixStatus } | undefined;

/** What the Public Suffix List says of a domain in lower case. */
export function suffixStatus(domain: string): SuffixStatus {
  if (last?.domain !== domain) last = { domain, status: lookUp(domain) };
  return last.status;
}

function lookUp(domain: string): SuffixStatus {
  // `import` would first scan the whole list for the names that it exports.
  tldts ??= createRequire(import.meta.url)('tldts') as typeof import('tldts');
  const { publicSuffix, isPrivate, isIcann } = tldts.parse(domain, {
    allowPrivateDomains: true,
    extractHostname: false,
  });
  if (publicSuffix === domain) return isPrivate ? 'private-suffix' : 'public-suffix';
  return isPrivate || isIcann ? 'ordinary' : 'unlisted';
}

/** Whether a domain in lower case is a public suffix. It is a scope itself, or the end of a pattern. */
export type SuffixTest = (domain: string, inPattern: boolean) => boolean;

export function isPublicSuffix(domain: string): boolean {
  return suffixStatus(domain) === 'public-suffix';
}

export function isPattern(scope: ElementView): boolean {
  const regexp = scope.attribute('regexp');
  return regexp === 'true' || regexp === '1';
}

/** The domain that a scope is or lies under, in lower case. */
export function domainOf(scope: ElementView): string | undefined {
  return (isPattern(scope) ? literalTail(scope.text) : scope.text)?.toLowerCase();
}

export interface ScopeFault {
  /** The rule that reports it. */
  readonly rule: 'scope-malformed' | 'scope-domain' | 'scope-regexp' | 'scope-regexp-syntax';
  /** The end of a sentence about the scope. */
  readonly fault: string;
}

/** `allowedSuffixes` are public suffixes, in lower case, that the operator accepts as scopes. */
export function faultInScope(
  scope: ElementView,
  allowedSuffixes: readonly string[] = [],
  isSuffix: SuffixTest = isPublicSuffix,
): ScopeFault | undefined {
  const isBarred = (domain: string): boolean =>
    isSuffix(domain, isPattern(scope)) && !allowedSuffixes.includes(domain);
  const { text } = scope;
  if (text === '' || /\s/.test(text))
    return { rule: 'scope-malformed', fault: 'is empty or has white space' };
  if (!isPattern(scope)) {
    const fault = faultInDomain(text, isBarred);
    return fault === undefined ? undefined : { rule: 'scope-domain', fault };
  }
  const tail = literalTail(text);
  if (tail === undefined || faultInDomain(tail, isBarred))
    return { rule: 'scope-regexp', fault: "could match other organisations' domains" };
  return compiles(text)
    ? undefined
    : { rule: 'scope-regexp-syntax', fault: 'is not a regular expression that compiles' };
}

function faultInDomain(name: string, isBarred: (domain: string) => boolean): string | undefined {
  const domain = name.toLowerCase();
  const labels = domain.split('.');
  if (
    domain.length > 253 ||
    labels.length < 2 ||
    /[^ -~]/.test(name) ||
    !labels.every((label) => LABEL.test(label)) ||
    /^\d+$/.test(labels.at(-1) ?? '')
  ) {
    return 'is not a domain name';
  }
  return isBarred(domain)
    ? 'is a public suffix, and is not listed in publicSuffixScopes'
    : undefined;
}

/** The expression is parsed and never run. */
function compiles(expression: string): boolean {
  // JavaScript takes a brace that starts no quantifier as a literal, where Java and Xerces refuse it.
  const bare = expression.replace(/\\[pP]\{\w+\}|\\./g, 'a').replace(/\[[^[\]]*\]/g, 'a');
  if (/\{(?!\d+(?:,\d*)?\})/.test(bare)) return false;
  try {
    new RegExp(expression);
    return true;
  } catch {
    return false;
  }
}

/**
 * The domain that everything an expression matches is or lies under, found by reading it and never by running it.
 * Undefined if that is in doubt, as with `.*example\.org$` or `.*|\.example\.org$`.
 */
function literalTail(expression: string): string | undefined {
  // In quoting, comments and mode switches, what looks like a literal is none.
  if (!expression.endsWith('$') || /\\[QEc]|\(\?(?!:)/.test(expression)) return undefined;
  const tokens = expression.slice(0, -1).match(/\\.?|./gs) ?? [];
  const start = tokens.findLastIndex((token) => !/^(?:[a-z0-9-]|\\[.-])$/i.test(token)) + 1;
  const head = tokens.slice(0, start);
  if (!isSingleBranch(head)) return undefined;
  const tail = tokens.slice(start).join('').replaceAll('\\', '');
  if (/^\^?$/.test(head.join('')) && !tail.startsWith('.')) return tail;
  // Subdomains that are optional, as in `^(.+\.)?example\.org$`.
  if (endsAtLabel(head)) return tail;
  return tail.includes('.') ? tail.slice(tail.indexOf('.') + 1) : undefined;
}

/** Whether brackets balance, and no `|` stands outside them. */
function isSingleBranch(tokens: readonly string[]): boolean {
  let depth = 0;
  let classStart = -1;
  for (const [index, token] of tokens.entries()) {
    if (classStart >= 0) {
      // Engines disagree on nested classes, and on a `]` that comes first.
      if (token === '[' || (token === ']' && index === classStart)) return false;
      if (token === ']') classStart = -1;
    } else if (token === '[') classStart = index + (tokens[index + 1] === '^' ? 2 : 1);
    else if (token === '(') depth++;
    else if ((token === ')' && --depth < 0) || (token === '|' && depth === 0)) return false;
  }
  return depth === 0 && classStart < 0;
}

/** Whether the tokens are one group, perhaps repeated, that has no alternatives and ends in a literal dot. */
function endsAtLabel(tokens: readonly string[]): boolean {
  const group = tokens.slice(
    tokens[0] === '^' ? 1 : 0,
    /^[?*+]$/.test(tokens.at(-1) ?? '') ? -1 : undefined,
  );
  const inner = group.slice(1, -1);
  return (
    group[0] === '(' && group.at(-1) === ')' && inner.at(-1) === '\\.' && isSingleBranch(inner)
  );
}
