import { issuesAssertions, roleOf } from '../entities/entity.js';
import type { ElementView } from '../rules/element-view.js';
import { type Problem, quoted, type Repair } from '../rules/rule.js';
import { faultInScope } from '../rules/syntax/scopes.js';
import type { EntityView } from '../rules/view.js';
import { BOOLEAN } from '../rules/vocabulary.js';
import { removeExcess } from './excess.js';
import {
  markUnknownLanguages,
  removeFaultyAttributes,
  removeUnknownAttributes,
} from './faulty-attributes.js';
import { removeFaultyDescriptions } from './faulty-descriptions.js';
import { removeFaultyServices } from './faulty-services.js';
import { leaveOut } from './removal.js';
import { toleratedIn } from './tolerance.js';

// An operator cannot correct an import. In an entity of our own the same faults are errors, for the registrant to correct.

/** Some consumers check no scope for an issuer that has none, so an issuer is never published without one that it had. */
function* removeScopes(
  entity: EntityView,
  faults: ReadonlyMap<ElementView, string>,
): Generator<Problem> {
  const isGood = (scope: ElementView): boolean => !faults.has(scope);
  const shared = entity.root.extensions('shibmd:Scope');
  const bare = (shared.some(isGood) ? [] : entity.root.children).filter((role) => {
    const own = role.extensions('shibmd:Scope');
    return (
      issuesAssertions(roleOf(role.element) ?? '') &&
      own.length + shared.length > 0 &&
      !own.some(isGood)
    );
  });
  const isIdp = ({ name }: ElementView): boolean => name === 'md:IDPSSODescriptor';
  if (bare.some(isIdp) || (bare.length > 0 && !entity.root.children.some(isIdp))) return;
  for (const role of bare) yield leaveOut(entity, role, 'has no usable scope');
  for (const [scope, fault] of faults)
    if (!scope.removed) yield leaveOut(entity, scope, `${quoted(scope.text)} ${fault}`);
}

export const IMPORT_REPAIRS: readonly Repair[] = [
  {
    name: 'faulty-part-removed',
    level: 'W',
    optional: true,
    basis: 'Federation practice',
    summary:
      "An optional part that would cost an import its place, or take it past a consumer's limits, is left out, where that cannot widen trust.",
    *apply(entity, { kind, tolerated, requestVersion }) {
      if (kind !== 'import') return;
      const rules = toleratedIn(entity, tolerated);
      yield* removeFaultyAttributes(entity);
      if (requestVersion >= 3) {
        yield* removeUnknownAttributes(entity);
        yield* markUnknownLanguages(entity);
        yield* removeExcess(entity);
      }
      yield* removeFaultyServices(entity, rules);
      yield* removeFaultyDescriptions(entity, rules);
    },
  },
  {
    name: 'scope-removed',
    level: 'W',
    optional: true,
    basis: 'Federation practice',
    summary:
      "An import's faulty scopes are left out, provided that its IdP keeps a good one. An attribute authority that keeps none is left out too.",
    apply(entity, { kind, tolerated, publicSuffixScopes, isSuffix }) {
      const scopes = entity.all('shibmd:Scope');
      if (kind !== 'import' || scopes.length === 0) return [];
      const rules = toleratedIn(entity, tolerated);
      const faults = new Map<ElementView, string>();
      for (const scope of scopes) {
        const found = faultInScope(scope, publicSuffixScopes, isSuffix);
        const isValid =
          scope.text !== '' &&
          scope.children.length === 0 &&
          scope.element.attributes.length === 1 &&
          BOOLEAN.test(scope.attribute('regexp') ?? '');
        if (found && !rules.has(found.rule)) faults.set(scope, found.fault);
        else if (!isValid) faults.set(scope, 'is not valid against the schema');
      }
      return faults.size > 0 ? removeScopes(entity, faults) : [];
    },
  },
];
