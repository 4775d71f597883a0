import type { Part } from '../part.js';
import { at, quoted, type Rule } from '../rule.js';
import type { PublishedView } from '../view.js';

const BASIS = 'Subject Identifier Attributes Profile; federation practice';
const LABEL = /^[a-z0-9](?:[a-z0-9-]{0,61}[a-z0-9])?$/;

function isRegexp(scope: Part): boolean {
  const regexp = scope.attribute('regexp');
  return regexp === 'true' || regexp === '1';
}

function isMalformed({ text }: Part): boolean {
  return text === '' || /\s/.test(text);
}

function faultInDomain(name: string, { lookups }: PublishedView): string | undefined {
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
  return lookups.suffixSection(domain) === 'icann'
    ? 'is a public suffix, which no one organisation owns'
    : undefined;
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

export const SCOPE_RULES: readonly Rule[] = [
  {
    name: 'scope-malformed',
    level: 'E',
    basis: BASIS,
    summary: 'A scope is not empty and has no white space.',
    check: (entity) =>
      entity
        .all('shibmd:Scope')
        .filter(isMalformed)
        .map((scope) =>
          at(
            scope,
            `The scope ${quoted(scope.text)} is empty or has white space. Write one domain in each shibmd:Scope.`,
          ),
        ),
  },
  {
    name: 'scope-domain',
    level: 'E',
    basis: BASIS,
    summary: 'A literal scope is a domain, and not itself a public suffix.',
    *check(entity) {
      for (const scope of entity.all('shibmd:Scope')) {
        const fault = !isRegexp(scope) && !isMalformed(scope) && faultInDomain(scope.text, entity);
        if (fault)
          yield at(
            scope,
            `The scope ${quoted(scope.text)} ${fault}. Write the organisation's own domain.`,
          );
      }
    },
  },
  {
    name: 'scope-regexp',
    level: 'E',
    basis: BASIS,
    summary:
      'A regular expression ends in such a domain, as a literal, and `$`. It is read, never run.',
    *check(entity) {
      for (const scope of entity.all('shibmd:Scope')) {
        if (!isRegexp(scope) || isMalformed(scope)) continue;
        const tail = literalTail(scope.text);
        if (tail !== undefined && !faultInDomain(tail, entity)) continue;
        yield at(
          scope,
          `The scope ${quoted(scope.text)} could match other organisations' domains. End it in your own domain and $, as in ^.+\\.example\\.org$, or list literal scopes.`,
        );
      }
    },
  },
  {
    // Not an error: a university that lists its own domain there still owns it.
    name: 'scope-private-suffix',
    level: 'S',
    basis: 'Public Suffix List',
    summary: 'A scope is not a domain under which its owner lets others register names.',
    *check(entity) {
      for (const scope of entity.all('shibmd:Scope')) {
        const domain = (isRegexp(scope) ? literalTail(scope.text) : scope.text)?.toLowerCase();
        if (!domain || entity.lookups.suffixSection(domain) !== 'private') continue;
        yield at(
          scope,
          `Unrelated parties hold names under ${quoted(domain)}. Unless you own it, write your own domain.`,
        );
      }
    },
  },
  {
    name: 'idp-scope-missing',
    level: 'W',
    raisedBy: ['saml2int'],
    basis: 'saml2int',
    summary: 'An IdP has a scope.',
    check: ({ idps, root }) =>
      (root.extensions('shibmd:Scope').length > 0 ? [] : idps)
        .filter(({ part }) => part.extensions('shibmd:Scope').length === 0)
        .map(({ part }) =>
          at(
            part,
            'The IdP has no scope, so SPs discard its scoped attributes. Add a shibmd:Scope.',
          ),
        ),
  },
];
