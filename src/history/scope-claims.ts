import type { EntityIndex } from '../formats/entity-index.js';
import type { EntityChange } from '../metadata/changes.js';

/**
 * Imports that newly claim a scope of one of our own IdPs. That is how a forged IdP would speak for a member's users,
 * and among a day's imports it would be easy to miss.
 */
export function claimsOnOurScopes(
  changes: readonly EntityChange[],
  previous: EntityIndex,
  publisher: string,
): string[] {
  const claims = changes.flatMap(({ entityID, own, differences }) =>
    differences
      .filter(({ subject, change }) => !own && subject === 'scope' && change === 'added')
      .map(({ value }) => ({ entityID, value })),
  );
  if (claims.length === 0) return [];
  const ours = new Map<string, string>();
  for (const { entityID, registrar, scopes } of previous.summaries()) {
    if (registrar === publisher) for (const { value } of scopes) ours.set(value.toLowerCase(), entityID);
  }
  return claims.flatMap(({ entityID, value }) => {
    // A regular expression is never run. It ends in a literal domain, which is compared with each one above it.
    const labels = value
      .toLowerCase()
      .replace(/[\\^$]/g, '')
      .split(/[^\p{L}\p{N}_-]/u)
      .slice(-10);
    const scope = labels.map((_, index) => labels.slice(index).join('.')).find((domain) => ours.has(domain));
    return scope
      ? `the import ${entityID} claims the scope ${value}, and ${scope} belongs to our ${ours.get(scope)}`
      : [];
  });
}
