import { field } from '../entities/places.js';
import type { EntitySet } from '../entity-set.js';
import type { CompromisedKeys } from '../formats/compromised-keys.js';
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
