import { field } from '../entities/places.js';
import type { Members } from '../entity-set.js';

export interface AggregateChange {
  readonly name: string;
  /** Undefined for an aggregate that is new. */
  readonly before: number | undefined;
  /** Undefined for an aggregate that has gone. */
  readonly after: number | undefined;
  readonly added: readonly string[];
  readonly removed: readonly string[];
}

/** An entity enters or leaves one aggregate, and its own arrival or removal does not say so. */
export interface MembershipChange {
  readonly entityID: string;
  readonly change: 'enters' | 'leaves';
  readonly aggregate: string;
  /** Consumers grant access by the Name of the group that an entity is in. */
  readonly groupName?: string;
  readonly own: boolean;
}

/** An MDQ tree is compared like an aggregate, under a name in brackets, which no aggregate can have. */
export function aggregateChanges(
  earlier: Members | undefined,
  current: Members,
): AggregateChange[] {
  const isTree = (name: string): number => Number(name.startsWith('('));
  const names = [...new Set([...current.keys(), ...(earlier?.keys() ?? [])])].sort(
    (a, b) => isTree(a) - isTree(b),
  );
  return names.map((name) => {
    const [before, after] = [earlier?.get(name), current.get(name)];
    const [had, has] = [new Set(before), new Set(after)];
    return {
      name,
      before: before?.length,
      after: after?.length,
      added: (after ?? []).filter((entityID) => !had.has(entityID)),
      removed: (before ?? []).filter((entityID) => !has.has(entityID)),
    };
  });
}

export interface MembershipFacts {
  readonly groupNames: ReadonlyMap<string, string>;
  /** It was published before, and still is. */
  stays(entityID: string): boolean;
  isOurs(entityID: string): boolean;
}

/** Ours first, then those of groups with a Name of their own, and among those the entities that are not new. */
export function membershipChanges(
  aggregates: readonly AggregateChange[],
  { groupNames, stays, isOurs }: MembershipFacts,
): MembershipChange[] {
  const changes = aggregates.flatMap(({ name: aggregate, before, after, added, removed }) => {
    const groupName = groupNames.get(aggregate);
    const named = groupName !== undefined;
    if (after === undefined || (before === undefined && !named)) return [];
    const as =
      (change: MembershipChange['change']) =>
      (entityID: string): MembershipChange => ({
        entityID,
        change,
        aggregate,
        groupName,
        own: isOurs(entityID),
      });
    return [
      ...added.filter((entityID) => named || stays(entityID)).map(as('enters')),
      ...removed.filter(stays).map(as('leaves')),
    ];
  });
  const rank = ({ own, groupName, entityID }: MembershipChange): number =>
    (own ? 0 : 4) + (groupName === undefined ? 2 : 0) + Number(!stays(entityID));
  return changes.sort((a, b) => rank(a) - rank(b));
}

export function groupNamesOf({
  publisher,
  aggregates,
}: {
  readonly publisher: string;
  readonly aggregates: readonly { readonly name: string; readonly groupName?: string }[];
}): Map<string, string> {
  return new Map(
    aggregates.flatMap(({ name, groupName = publisher }) =>
      groupName === publisher ? [] : [[name, groupName] as const],
    ),
  );
}

export function describeMembership({ change, aggregate, groupName }: MembershipChange): string {
  return `${change} ${aggregate}${groupName === undefined ? '' : `, the group "${field(groupName)}"`}`;
}
