import { Comparison, type Differences, type NextEntity } from './comparison/comparison.js';
import { groupNamesOf } from './comparison/membership.js';
import type { EntityChange } from './entities/changes.js';
import { EntitySet, type Members } from './entity-set.js';
import type { Unvouched } from './evidence/unvouched.js';
import type { Verdicts, Voucher } from './evidence/vouching.js';
import { hashOfOurs } from './formats/memory.js';
import { type Manifest, signingCertificatesOf } from './formats/request.js';
import { returningKeys } from './gates/compromised-key.js';
import type { TrippedGate } from './gates/gate.js';
import { Gates } from './gates/gates.js';
import { type Cached, cacheLengthAt } from './gates/propagation.js';
import { suspectImports } from './gates/suspicious-imports.js';

/** What is to follow the previous set. */
export interface Proposal {
  readonly manifest: Omit<Manifest, 'index' | 'provenance'>;
  /** Each entity once. */
  readonly entities: Iterable<NextEntity>;
  /** It is read only after the last entity. */
  readonly members: Members;
}

export interface Policy {
  readonly publisher: string;
  readonly now: Date;
  readonly maxRemoved: string;
  /** The earlier editions, oldest first, which say how long consumers may go without refreshing. */
  readonly editions: readonly Cached[];
}

export interface Assessment extends Differences {
  /** The changes as they rank without the evidence, which members do not see. */
  readonly publicChanges: readonly EntityChange[];
  readonly gates: readonly TrippedGate[];
  /** What trips the gate of that name. */
  readonly unvouched: readonly Unvouched[];
  /** Notes on imports that look forged. */
  readonly suspicions: readonly string[];
  /** The proposed set, with what is remembered if it is signed. */
  readonly next: EntitySet;
}

/**
 * Decides what a proposal changes, which gates that trips, and what the evidence vouches for. The
 * signer acts on this, and `build` calls it to foresee the signer. Without `evidence`, none is asked for.
 */
export function assess(
  previous: EntitySet | undefined,
  proposal: Proposal,
  { publisher, now, maxRemoved, editions }: Policy,
  evidence?: Voucher,
): Assessment {
  const { manifest } = proposal;
  const declared = new Set([...(previous?.memory.compromised ?? []), ...manifest.compromised]);
  const gates = new Gates({
    previous,
    edition: { ...manifest, publisher },
    now,
    cacheLength: cacheLengthAt(editions, now, manifest.cacheDuration),
    declared: new Set(manifest.compromised),
    maxRemoved,
  });
  const { latelyOurs } = gates;
  const comparison = new Comparison({ previous, publisher, now: now.toISOString(), latelyOurs });
  const { aggregates } = manifest;
  const vouching = evidence?.({ previous, publisher, now, latelyOurs, declared, aggregates });

  for (const entity of proposal.entities) {
    const { head, transition } = comparison.add(entity);
    if (transition) gates.see(transition);
    vouching?.check(head, entity.element);
  }
  for (const transition of comparison.removals()) gates.see(transition);

  const differences = comparison.differences(proposal.members, groupNamesOf(manifest));
  const verdicts = vouching?.finish();
  const unvouched = verdicts?.unvouched ?? [];
  const unvouchedIDs = new Set(unvouched.flatMap(({ entityID }) => entityID ?? []));
  const history = gates.finish(differences.aggregates, unvouchedIDs);
  const next = new EntitySet(comparison.entries, proposal.members, {});
  const signingKeys = signingCertificatesOf(manifest).map(({ key }) => key.fingerprint);
  const returning = returningKeys(declared, next, signingKeys);

  const plain = suspectImports(differences.changes, previous, history);
  const judged = verdicts
    ? suspectImports(withVerdicts(differences.changes, verdicts, unvouchedIDs), previous, history)
    : plain;
  return {
    ...differences,
    changes: judged.changes,
    publicChanges: plain.changes,
    gates: [...(verdicts?.gates ?? []), ...history.gates, ...returning.gates],
    unvouched,
    suspicions: judged.notes,
    next: next.withMemory({
      ...history.memory,
      ours: hashOfOurs(next.heads()),
      compromised: returning.standing,
      evidence: verdicts?.memory ?? { used: previous?.memory.evidence?.used },
    }),
  };
}

/** Where evidence is asked for, an entity is an import only if it is vouched for and names another registrar. */
function withVerdicts(
  changes: readonly EntityChange[],
  { vouchedBy }: Verdicts,
  unvouched: ReadonlySet<string>,
): EntityChange[] {
  return changes.map((change) => ({
    ...change,
    own: change.own || change.registrar === undefined || unvouched.has(change.entityID),
    vouchedBy: vouchedBy.get(change.entityID),
  }));
}
