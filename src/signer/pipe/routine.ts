// What a signer may sign when nobody is there. The sender is taken to be hostile, so whatever
// rests on its word alone, and could move trust, is left to a person.

import type { Assessment } from '../../core/assessment.js';
import { counted } from '../../core/base/text.js';
import { describeMembership, groupNamesOf } from '../../core/comparison/membership.js';
import { isSignificant } from '../../core/entities/changes.js';
import { field } from '../../core/entities/places.js';
import type { EntityHead } from '../../core/formats/entity-index.js';
import type { Memory } from '../../core/formats/memory.js';
import type { Manifest } from '../../core/formats/request.js';
import type { Situation } from '../review/policy.js';
import type { ReviewedRequest } from '../review/reviewed-request.js';
import { unplannedChanges } from '../review/setting-changes.js';
import type { SignerState } from '../state/state.js';

/** Every record in the journal repeats the keys that were declared compromised. */
const MOST_DECLARED_UNSEEN = 100;

/** The failed checks that a person can put right, by `--first` and by approving. */
export const CHECKS_FOR_A_PERSON = ['earlier-state', 'approvals'];

/** Why a request needs a person. It is routine if there is no reason. */
export function reasonsToWait(
  { review, assessment, situation }: ReviewedRequest,
  state: SignerState,
): string[] {
  const { last, request, republishedUntil } = situation;
  const stops = [
    ...review.checks
      .filter(({ check, result }) => result === 'fail' || check === 'earlier-release')
      .map(({ check, message }) => `${check}: ${message}`),
    ...review.gates.map(({ gate, message }) => `the gate ${gate} trips: ${message}`),
  ];
  if (!last) return stops;
  return [
    ...stops,
    ...unplannedChanges(situation, state.rollover),
    ...unvouchedChanges(assessment),
    ...movesOfOurs(assessment),
    // A republished feed leaves the sender no choice of where an entity goes.
    ...(republishedUntil ? [] : unusualEntries(assessment, request.manifest)),
    ...furtherDeclarations(assessment, situation),
  ];
}

function* unvouchedChanges({ changes, publicChanges }: Assessment): Generator<string> {
  // Under evidence, `changes` also calls an import ours if it names no registrar.
  const importsLeftOut = new Set(
    publicChanges.flatMap(({ entityID, change, own }) =>
      change === 'removed' && !own ? entityID : [],
    ),
  );
  for (const one of changes)
    if (isSignificant(one) && !one.vouchedBy && !importsLeftOut.has(one.entityID))
      yield `${field(one.entityID)} is ${one.change}, and no evidence vouches for that`;
}

/** Evidence says what an entity is, and not in which aggregates it belongs. */
function* movesOfOurs(assessment: Assessment): Generator<string> {
  const added = addedIn(assessment);
  for (const move of assessment.memberships)
    if (move.own && !added.has(move.entityID))
      yield `our ${field(move.entityID)} ${describeMembership(move)}`;
}

/**
 * A new entity, or an import, may go where its like already are. Consumers grant access by a group's
 * Name, so such a group must hold most of them. Any other aggregate must not be ours alone.
 */
function* unusualEntries(assessment: Assessment, manifest: Manifest): Generator<string> {
  const { next, aggregates } = assessment;
  const groupNames = groupNamesOf(manifest);
  const added = addedIn(assessment);
  const staying = next.heads().filter(({ entityID }) => !added.has(entityID));
  for (const { name: aggregate, before, added: entering } of aggregates) {
    const isAggregate = manifest.aggregates.some(({ name }) => name === aggregate);
    if (!isAggregate || before === undefined || entering.length === 0) continue;
    const held = new Set(next.members.get(aggregate));
    for (const entityID of entering) held.delete(entityID);
    const shares = sharesHeld(staying, held);
    const groupName = groupNames.get(aggregate);
    for (const head of entering.flatMap((entityID) => next.head(entityID) ?? [])) {
      const { entityID, own = false } = head;
      const ofKinds = kindsOf(head).flatMap((kind) => shares.get(kind) ?? []);
      const isUsual =
        groupName === undefined ? own || ofKinds.at(-1) !== 0 : (ofKinds[0] ?? 0) > 0.5;
      const entry = describeMembership({ entityID, change: 'enters', aggregate, groupName, own });
      if (!isUsual) yield `${field(entityID)} ${entry}, unlike others of its kind`;
    }
  }
}

/** From the narrowest to the widest. The name of its source is not used, since only the sender gives that. */
function kindsOf({ own, roles, registrar }: EntityHead): string[] {
  const whose = own ? 'ours' : 'import';
  return [`${whose} ${roles} ${registrar}`, `${whose} ${roles}`, whose];
}

/** For each kind, the share of these entities that an aggregate holds. */
function sharesHeld(heads: readonly EntityHead[], held: ReadonlySet<string>): Map<string, number> {
  const counts = new Map<string, { inside: number; all: number }>();
  for (const head of heads) {
    for (const kind of kindsOf(head)) {
      const { inside, all } = counts.get(kind) ?? { inside: 0, all: 0 };
      counts.set(kind, { inside: inside + Number(held.has(head.entityID)), all: all + 1 });
    }
  }
  return new Map([...counts].map(([kind, { inside, all }]) => [kind, inside / all]));
}

function addedIn({ changes }: Assessment): Set<string> {
  return new Set(changes.flatMap(({ entityID, change }) => (change === 'added' ? entityID : [])));
}

function furtherDeclarations({ next }: Assessment, { last }: Situation): string[] {
  const { compromised: before = [] }: Memory = last?.memory ?? {};
  const count = next.memory.compromised?.length ?? 0;
  return count > Math.max(before.length, MOST_DECLARED_UNSEEN)
    ? [`it declares more keys compromised, which makes ${counted(count, 'key')}`]
    : [];
}
