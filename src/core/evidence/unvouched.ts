import { counted } from '../base/text.js';
import type { Difference } from '../entities/changes.js';
import { field } from '../entities/places.js';
import type { UsedEvidence } from '../formats/memory.js';
import type { TrippedGate } from '../gates/gate.js';
import type { Evidence, VouchingContext } from './evidence.js';

const MOST_NAMED = 3;

/** Something in a request that no evidence vouches for, and that has not been accepted before. */
export interface Unvouched {
  /** Absent for a setting. */
  readonly entityID?: string;
  /** Such as "the edits". */
  readonly setting?: string;
  /** In words that follow the entityID or the setting. */
  readonly reason: string;
  /** How the entity differs from its copy in the evidence, if it has one; or what the setting now is. */
  readonly differences: readonly Difference[];
}

/** One gate for each reason, however many entities it holds for. */
export function gatesFor(unvouched: readonly Unvouched[]): TrippedGate[] {
  const names = new Map<string, string[]>();
  const gates: TrippedGate[] = [];
  for (const { entityID, setting, reason } of unvouched) {
    if (entityID === undefined) gates.push({ gate: 'unvouched', message: `${setting} ${reason}` });
    else names.get(reason)?.push(entityID) ?? names.set(reason, [entityID]);
  }
  for (const [reason, entityIDs] of names) {
    const named = entityIDs
      .slice(0, MOST_NAMED)
      .map((entityID) => field(entityID))
      .join(', ');
    const more =
      entityIDs.length > MOST_NAMED
        ? ` and ${counted(entityIDs.length - MOST_NAMED, 'more entity')}`
        : '';
    gates.push({
      gate: 'unvouched',
      message: entityIDs.length === 1 ? `${named} ${reason}` : `each of ${named}${more} ${reason}`,
    });
  }
  return gates;
}

/** Evidence that is withheld trips the gate each time, or one acceptance would let old copies stand for ever. */
export function missingEvidence(context: VouchingContext): TrippedGate[] {
  const { documents, upstreams, provenance, endorsed, shortOfQuorum, previous } = context;
  const has = (list: readonly UsedEvidence[], name: string, kind: Evidence['kind']): boolean =>
    list.some((one) => one.name === name && one.kind === kind);
  const used = previous?.memory.evidence?.used ?? [];
  const feeds = upstreams
    .filter((name) => has(used, name, 'feed') && !has(documents, name, 'feed'))
    .map(
      (name) => `the request has no usable feed of the upstream ${name}, which earlier ones had`,
    );
  const endorsements = provenance.sources
    .filter(
      ({ name, kind }) => endorsed && kind === 'registry' && !has(documents, name, 'endorsement'),
    )
    .map(
      ({ name }) => shortOfQuorum?.get(name) ?? `the request has no usable endorsement of ${name}`,
    );
  return [...feeds, ...endorsements].map((message) => ({ gate: 'unvouched', message }));
}
