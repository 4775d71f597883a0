import type { Difference } from '../entities/changes.js';
import { isOwn } from '../formats/entity-index.js';
import type { Objection } from './acceptances.js';
import { describeEvidence, type Evidence, type VouchingContext } from './evidence.js';

export const ENDORSE_AGAIN = 'If the registry has changed, have it endorsed, and build again';

/** An entity of ours that a request lacks, with the endorsement that lacks it too or in which it has expired, or else why it is wanted. */
export type Removal = { readonly entityID: string } & (
  | { readonly vouchedBy: Evidence }
  | { readonly objection: Objection }
);

export function* removalsOfOurs(
  context: VouchingContext,
  published: ReadonlySet<string>,
): Generator<Removal> {
  const { documents, previous, publisher, expected } = context;
  const endorsements = documents.filter(({ kind }) => kind === 'endorsement');
  for (const endorsement of endorsements) {
    for (const [entityID, [copy]] of endorsement.copies) {
      if (!copy || published.has(entityID)) continue;
      const { expired, withheld } = expected.of(endorsement.name, copy);
      // Its endorser has signed the time at which it ends.
      if (expired) yield { entityID, vouchedBy: endorsement };
      if (expired || withheld) continue;
      const reason = `is left out, although it is in ${describeEvidence(endorsement)}`;
      const differences = declaredKeysOf(entityID, context);
      const advice = differences.length > 0 ? undefined : ENDORSE_AGAIN;
      yield { entityID, objection: { reason, hash: copy.hash, differences, advice } };
    }
  }
  for (const head of previous?.heads() ?? []) {
    const { entityID, source, digest } = head;
    if (!isOwn(head, publisher) || published.has(entityID)) continue;
    if (endorsements.some(({ copies }) => copies.has(entityID))) continue;
    const vouchedBy = endorsements.find(({ name, formerName }) =>
      [undefined, name, formerName].includes(source),
    );
    const reason = 'is removed without an endorsement';
    yield vouchedBy
      ? { entityID, vouchedBy }
      : {
          entityID,
          objection: { reason, hash: digest, differences: declaredKeysOf(entityID, context) },
        };
  }
}

/** The likely cause of a removal, which the custodian should see. */
function declaredKeysOf(entityID: string, { previous, declared }: VouchingContext): Difference[] {
  const keys = previous?.get(entityID)?.keys ?? [];
  return [...new Set(keys.map(({ fingerprint }) => fingerprint))]
    .filter((key) => declared.has(key))
    .map((value) => ({
      subject: 'key',
      change: 'removed',
      value,
      text: `it had the key ${value.slice(0, 32)}, which the request declares compromised`,
      cause: 'compromised key removed',
    }));
}
