import { at, quoted, type Rule } from '../../core/rules/rule.js';
import {
  domainOf,
  faultInScope,
  isPattern,
  type ScopeFault,
  type SuffixStatus,
  suffixStatus,
} from '../../core/rules/syntax/scopes.js';

const BASIS = 'Subject Identifier Attributes Profile; federation practice';

function scopesAtFault(rule: ScopeFault['rule'], advice: string): Rule['check'] {
  return function* (entity, { publicSuffixScopes }) {
    for (const scope of entity.all('shibmd:Scope')) {
      if (rule !== 'scope-malformed' && isPattern(scope) !== rule.startsWith('scope-regexp'))
        continue;
      const found = faultInScope(scope, publicSuffixScopes);
      if (found?.rule === rule)
        yield at(scope, `The scope ${quoted(scope.text)} ${found.fault}. ${advice}`);
    }
  };
}

function scopesThatAre(status: SuffixStatus, say: (domain: string) => string): Rule['check'] {
  return function* (entity) {
    for (const scope of entity.all('shibmd:Scope')) {
      const domain = domainOf(scope);
      if (domain && suffixStatus(domain) === status && !faultInScope(scope))
        yield at(scope, say(quoted(domain)));
    }
  };
}

export const SCOPE_RULES: readonly Rule[] = [
  {
    name: 'scope-malformed',
    level: 'E',
    basis: BASIS,
    summary: 'A scope is not empty and has no white space.',
    check: scopesAtFault('scope-malformed', 'Write one domain in each shibmd:Scope.'),
  },
  {
    name: 'scope-domain',
    level: 'E',
    basis: BASIS,
    summary:
      'A literal scope is a domain. It is not itself a public suffix, unless `publicSuffixScopes` lists it.',
    check: scopesAtFault('scope-domain', "Write the organisation's own domain."),
  },
  {
    name: 'scope-regexp',
    level: 'E',
    basis: BASIS,
    summary:
      'A regular expression ends in such a domain, as a literal, and `$`. It is read, never run.',
    check: scopesAtFault(
      'scope-regexp',
      'End it in your own domain and $, as in ^.+\\.example\\.org$, or list literal scopes.',
    ),
  },
  {
    name: 'scope-regexp-syntax',
    level: 'S',
    basis: 'Shibboleth metadata schema',
    summary: 'A regular expression compiles.',
    check: scopesAtFault(
      'scope-regexp-syntax',
      'Write one such as ^.+\\.example\\.org$, or list literal scopes.',
    ),
  },
  {
    // Not an error: a university that lists its own domain there still owns it.
    name: 'scope-private-suffix',
    level: 'S',
    basis: 'Public Suffix List',
    summary: 'A scope is not a domain under which its owner lets others register names.',
    check: scopesThatAre(
      'private-suffix',
      (domain) =>
        `Unrelated parties hold names under ${domain}. Unless you own it, write your own domain.`,
    ),
  },
  {
    name: 'scope-not-public',
    level: 'S',
    basis: 'Public Suffix List',
    summary:
      'A scope lies under a public suffix, so that somebody can own it: not under `.local`, for example.',
    check: scopesThatAre(
      'unlisted',
      (domain) =>
        `Nobody can register ${domain}, so anyone could claim it. Write the organisation's public domain.`,
    ),
  },
  {
    name: 'idp-scope-missing',
    level: 'W',
    ownOnly: true,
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
