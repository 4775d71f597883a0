import { counted, shortened } from '../base/text.js';
import type { EntityIndex } from '../formats/entity-index.js';
import type { EntityChange } from '../metadata/changes.js';

const MOST_NAMED = 3;

/**
 * Imports that look as a forged entity would, and that would be easy to miss among a day's changes: one from no
 * registrar that we know, one that claims a scope of our own IdPs, and one whose scope cannot be compared at all.
 */
export function suspectImports(
  changes: readonly EntityChange[],
  previous: EntityIndex,
  publisher: string,
): string[] {
  const imports = changes.filter(({ own, change }) => !own && change !== 'removed');
  const arrivals = imports.filter(
    ({ change, differences }) =>
      change === 'added' || differences.some(({ subject }) => subject === 'registrar'),
  );
  const claims = imports.flatMap(({ entityID, differences }) =>
    differences
      .filter(
        ({ subject, change }) =>
          (subject === 'scope' || subject === 'scope-pattern') && change === 'added',
      )
      .map((scope) => ({ entityID, ...scope })),
  );
  if (arrivals.length + claims.length === 0) return [];
  const ourScopes = new Map<string, string>();
  const registrars = new Set<string | undefined>();
  for (const { entityID, registrar, scopes } of previous.summaries()) {
    if (registrar !== undefined) registrars.add(registrar);
    if (registrar === publisher)
      for (const { value } of scopes) ourScopes.set(value.toLowerCase(), entityID);
  }
  const scopeNotes = claims.flatMap(({ entityID, subject, value }) => {
    const claim = `the import ${shortened(entityID)} claims`;
    // A registrant's regular expression is never run.
    if (subject === 'scope-pattern') return `${claim} every scope that matches ${shortened(value)}`;
    const labels = value.toLowerCase().split('.').slice(-10);
    const scope = labels
      .map((_, index) => labels.slice(index).join('.'))
      .find((domain) => ourScopes.has(domain));
    return scope
      ? `${claim} the scope ${shortened(value)}, and ${scope} belongs to our ${ourScopes.get(scope)}`
      : [];
  });
  return [
    ...strangers(arrivals.filter(({ registrar }) => !registrars.has(registrar))),
    ...scopeNotes,
  ];
}

function strangers(arrivals: readonly EntityChange[]): string[] {
  const groups = new Map<string | undefined, string[]>();
  for (const { registrar, entityID } of arrivals)
    groups.get(registrar)?.push(entityID) ?? groups.set(registrar, [entityID]);
  return [...groups].map(([registrar, entityIDs]) => {
    const origin =
      registrar === undefined
        ? 'with no registrar'
        : `from the unknown registrar "${shortened(registrar)}"`;
    const named = entityIDs.slice(0, MOST_NAMED).map((entityID) => shortened(entityID));
    return `${counted(entityIDs.length, 'import')} ${origin}: ${named.join(', ')}${entityIDs.length > MOST_NAMED ? ' and more' : ''}`;
  });
}
