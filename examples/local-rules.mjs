// A federation's own rules and edits. Name this file in fedsign.yaml:  module: local-rules.mjs
// It runs on several threads, in any order, so it must keep no state from one entity to the next.

const MEMBER_DOMAINS = ['north.example.org', 'sud.example.org'];

// Without a cacheKey, every build checks every entity. This module reads only the entity and this
// file, so a constant will do. One that reads a data file would export that file's text.
export const cacheKey = 'self-contained';

/** @type {import('fedsign').OperatorRule[]} */
export const rules = [
  {
    name: 'scope-of-a-member',
    level: 'E',
    summary: "Our IdPs assert only their members' domains.",
    *check(entity) {
      if (entity.source !== 'registry') return;
      for (const element of entity.find('shibmd:Scope')) {
        const scope = entity.text(element);
        if (MEMBER_DOMAINS.includes(scope)) continue;
        yield {
          element,
          message: `${scope} is not a member's domain. Register it with the federation first.`,
        };
      }
    },
  },
];

/** @type {import('fedsign').OperatorEdit[]} */
export const edits = [
  {
    name: 'hide-test-idps',
    apply(entity) {
      if (!entity.roles.includes('idp') || !/\btest\b/.test(entity.entityID)) return;
      entity.addAttribute({
        name: 'http://macedir.org/entity-category',
        value: 'http://refeds.org/category/hide-from-discovery',
      });
    },
  },
];
