import { counted } from '../base/text.js';
import { field } from '../entities/places.js';
import type { EntitySet } from '../entity-set.js';
import type { CompromisedKeys } from '../formats/compromised-keys.js';
import { MOST_DECLARED_KEYS } from '../formats/compromised-keys.js';
import type { TrippedGate } from './gate.js';

/**
 * A key that a request has declared compromised, and that is to be published or to sign, trips a
 * gate. The declaration may have been a mistake, so accepting the gate takes it back. `standing` has
 * the other declarations.
 */
export function returningKeys(
  declared: CompromisedKeys,
  next: EntitySet,
  signingKeys: readonly string[],
): { gates: TrippedGate[]; standing: string[] } {
  const holders = new Map<string, Set<string>>();
  const note = (key: string | undefined, holder: string): void => {
    if (key !== undefined && declared.has(key))
      holders.set(key, (holders.get(key) ?? new Set<string>()).add(holder));
  };
  for (const key of signingKeys) note(key, 'the request is to be signed with');
  for (const { entityID, key } of next.holdersOf(declared))
    for (const name of [key.fingerprint, key.certificate]) note(name, `${field(entityID)} holds`);
  const gates = [...holders].flatMap(([key, those]) =>
    [...those].map(
      (holder): TrippedGate => ({
        gate: 'compromised-key',
        message: `${holder} the key ${key}, which was declared compromised`,
      }),
    ),
  );
  return { gates, standing: [...declared].filter((key) => !holders.has(key)) };
}

/**
 * Every record carries the declarations that stand, so their number is bounded. Past that, the oldest
 * that the request no longer declares are forgotten, which a person must accept.
 */
export function boundedDeclarations(
  standing: readonly string[],
  stated: readonly string[],
): { gates: TrippedGate[]; kept: string[] } {
  const excess = standing.length - MOST_DECLARED_KEYS;
  if (excess <= 0) return { gates: [], kept: [...standing] };
  const isStated = new Set(stated);
  const kept = standing
    .toSorted((a, b) => Number(isStated.has(a)) - Number(isStated.has(b)))
    .slice(excess);
  const message = `the signer remembers at most ${counted(MOST_DECLARED_KEYS, 'declared key')}, and would forget the oldest ${counted(excess, 'key')}`;
  return { gates: [{ gate: 'compromised-key', message }], kept };
}
