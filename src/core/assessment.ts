import { Comparison, type Differences, type NextEntity } from './comparison/comparison.js';
import { groupNamesOf } from './comparison/membership.js';
import type { EntityChange } from './entities/changes.js';
import type { Edition } from './entities/documents.js';
import { EntitySet, type Members } from './entity-set.js';
import type { Objection } from './evidence/acceptances.js';
import type { EvidenceReport } from './evidence/evidence.js';
import { reportOf } from './evidence/evidence.js';
import type { Unvouched } from './evidence/unvouched.js';
import type { Verdicts, Voucher } from './evidence/vouching.js';
import { hashOfOurs } from './formats/memory.js';
import type { ProposedAggregate } from './formats/requested-documents.js';
import { boundedDeclarations, returningKeys } from './gates/compromised-key.js';
import type { TrippedGate } from './gates/gate.js';
import { Gates } from './gates/gates.js';
import { type Cached, cacheLengthAt } from './gates/propagation.js';
import { suspectImports } from './gates/suspicious-imports.js';

/** What is to follow the previous set. */
export interface Proposal {
  readonly manifest: Edition & {
    readonly aggregates: readonly ProposedAggregate[];
    readonly compromised: readonly string[];
  };
  /** The fingerprints of the keys that are to sign. */
  readonly signingKeys: readonly string[];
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

type Ground = Pick<Objection, 'reason' | 'differences' | 'rule' | 'pair'>;

export interface Assessment extends Differences {
  /** The changes as they rank without the evidence, which members do not see. */
  readonly publicChanges: readonly EntityChange[];
  readonly gates: readonly TrippedGate[];
  /** What trips the gate of that name. */
  readonly unvouched: readonly Unvouched[];
  /** The evidence that counts. */
  readonly evidence: readonly EvidenceReport[];
  /** Why other evidence is refused. No gate passes these. */
  readonly refusals: readonly string[];
  /** Evidence that serves only for its grace. */
  readonly alarms: readonly string[];
  /** Why each entity that is unvouched, or trips the gate takeover, does so. */
  readonly objections: ReadonlyMap<string, Ground>;
  /** The compromised keys that are declared for the first time. */
  readonly declared: readonly string[];
  /** Notes on imports that look forged. */
  readonly suspicions: readonly string[];
  /** Present if the entities are republished, and so not judged: when their feed expires. */
  readonly republishedUntil?: string;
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
  const known = new Set(previous?.memory.compromised);
  const declared = new Set([...known, ...manifest.compromised]);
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
  const [{ aggregates }, previousAt] = [manifest, editions.at(-1)?.at];
  const vouching = evidence?.({
    previous,
    publisher,
    now,
    latelyOurs,
    declared,
    aggregates,
    previousAt,
  });

  for (const entity of proposal.entities) {
    const { head, transition } = comparison.add(entity);
    if (transition) gates.see(transition);
    vouching?.check(head, entity.element);
  }
  for (const transition of comparison.removals()) gates.see(transition);

  const differences = comparison.differences(proposal.members, groupNamesOf(manifest));
  const verdicts = vouching?.finish(proposal.members);
  const { republishedUntil } = verdicts ?? {};
  const history = gates.finish(differences.aggregates, verdicts);
  // The signer whose feed is republished has judged all of this, and its custodian has accepted it.
  const toJudge = republishedUntil === undefined ? history : undefined;
  const next = new EntitySet(comparison.entries, proposal.members, {});
  const holders = toJudge ? next : new EntitySet(new Map(), new Map(), {});
  const returning = returningKeys(declared, holders, proposal.signingKeys);
  const declarations = boundedDeclarations(returning.standing, manifest.compromised);

  const plain = suspectImports(differences.changes, previous, history);
  const judged = verdicts
    ? suspectImports(withVerdicts(differences.changes, verdicts), previous, history)
    : plain;
  const claims = [...(toJudge?.claims ?? [])].map(
    ([entityID, reason]) => [entityID, { reason, differences: [], rule: 'takeover' }] as const,
  );
  return {
    ...differences,
    changes: judged.changes,
    publicChanges: plain.changes,
    gates: [verdicts, toJudge, returning, declarations].flatMap((part) => part?.gates ?? []),
    unvouched: verdicts?.unvouched ?? [],
    evidence: verdicts?.documents.map(reportOf) ?? [],
    refusals: verdicts?.refusals ?? [],
    alarms: verdicts?.alarms ?? [],
    objections: new Map(
      [...(verdicts?.objections ?? []), ...claims].map(([entityID, objection]) => [
        entityID,
        withoutEvidence(objection),
      ]),
    ),
    declared: declarations.kept.filter((key) => !known.has(key)),
    suspicions: toJudge ? judged.notes : [],
    republishedUntil,
    next: next.withMemory({
      ...history.memory,
      ours: hashOfOurs(next.heads()),
      compromised: declarations.kept,
      // Turning evidence off for a while forgets nothing but what would only save time.
      evidence: verdicts?.memory ?? {
        ...previous?.memory.evidence,
        agreed: undefined,
        byEye: true,
      },
    }),
  };
}

/** The evidence can be read only during the assessment, and would keep a whole feed's entities in memory. */
function withoutEvidence({ reason, differences, rule, pair }: Ground): Ground {
  return { reason, differences, rule, pair };
}

/** Where evidence is asked for, an entity is an import only if it is vouched for and names another registrar. */
function withVerdicts(
  changes: readonly EntityChange[],
  { vouchedBy, objections }: Verdicts,
): EntityChange[] {
  return changes.map((change) => ({
    ...change,
    own: change.own || change.registrar === undefined || objections.has(change.entityID),
    vouchedBy: vouchedBy.get(change.entityID),
  }));
}
