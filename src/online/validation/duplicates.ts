import type { JudgedEntity } from './judged-entity.js';

/**
 * Of the copies of each entityID, returns the one from the earliest source. One that is withheld for
 * a compromised key still wins, so that no import takes its place.
 */
export function settleDuplicates(entities: readonly JudgedEntity[]): JudgedEntity[] {
  const copiesOf = new Map<string, [JudgedEntity, ...JudgedEntity[]]>();
  for (const one of entities) {
    if (one.imported && one.failed) continue;
    const copies = copiesOf.get(one.entityID);
    if (copies) copies.push(one);
    else copiesOf.set(one.entityID, [one]);
  }
  return Array.from(copiesOf.values(), (copies) => {
    if (copies.length > 1) settle(copies[0], copies.slice(1));
    return copies[0];
  });
}

function settle(winner: JudgedEntity, others: readonly JudgedEntity[]): void {
  for (const other of others) other.superseded = true;
  const rivals = withoutRepeats(winner, others);
  const identical = rivals.filter((rival) => isIdentical(rival, winner));
  for (const copy of identical) reportEditsLeftOut(winner, copy);
  joinSources(winner, identical);
  for (const rival of rivals) if (!isIdentical(rival, winner)) reportLoser(winner, rival);
}

/** Two copies within one registry are an error. Returns the copies that are not such repeats. */
function withoutRepeats(winner: JudgedEntity, others: readonly JudgedEntity[]): JudgedEntity[] {
  let first = winner;
  return others.filter((copy) => {
    if (copy.imported || copy.source !== first.source) {
      first = copy;
      return true;
    }
    first.note(
      'duplicate-entity-id',
      `The entityID is also at ${copy.place}. Keep one of the two.`,
    );
    copy.note(
      'duplicate-entity-id',
      `The entityID is also at ${first.place}. Keep one of the two.`,
    );
    return false;
  });
}

/** Whether two copies say the same, leaving aside what the federation's own edits did to each. */
function isIdentical({ entity: a }: JudgedEntity, { entity: b }: JudgedEntity): boolean {
  return a.digest === b.digest || (a.uneditedDigest ?? a.digest) === (b.uneditedDigest ?? b.digest);
}

/** An entity with identical copies is in each of their sources, for `select` and for `exclude`. */
function joinSources(winner: JudgedEntity, copies: readonly JudgedEntity[]): void {
  const selected = new Set([winner, ...copies].flatMap(({ entity }) => entity.selectedBy));
  for (const name of winner.entity.excludedBy) selected.delete(name);
  for (const copy of copies) {
    // Otherwise an upstream could take an entity of ours out of an aggregate by copying it.
    if (copy.imported && !winner.imported) continue;
    const lost = copy.entity.excludedBy.filter(
      (name) => selected.delete(name) && winner.aggregates.includes(name),
    );
    if (lost.length === 0) continue;
    const reason = `The entity is also in the source ${copy.source.name} (${copy.place})`;
    winner.note('duplicate-settled', `${reason}, and so is excluded from ${listed(lost)}.`);
  }
  winner.aggregates = [...selected];
}

function reportEditsLeftOut(winner: JudgedEntity, copy: JudgedEntity): void {
  if (copy.entity.digest === winner.entity.digest) return;
  copy.note(
    'duplicate-settled',
    `The same entity is in ${winner.source.name} (${winner.place}). It belongs to both sources, but is published everywhere as it is edited for ${winner.source.name}, not for ${copy.source.name}.`,
  );
}

function reportLoser(winner: JudgedEntity, loser: JudgedEntity): void {
  const lost = loser.aggregates.filter((name) => !winner.aggregates.includes(name));
  const loss =
    lost.length > 0
      ? ` The copies differ, so the entity is missing from ${listed(lost)}. Make them identical, or select the copy that wins.`
      : '';
  winner.note(
    'duplicate-settled',
    `This copy wins over the one from ${loser.source.name} (${loser.place}).${loss}`,
  );
  loser.note(
    'duplicate-settled',
    `This copy is left out: the one from ${winner.source.name} (${winner.place}) wins.${loss}`,
  );
}

function listed(aggregates: readonly string[]): string {
  return `the aggregate${aggregates.length > 1 ? 's' : ''} ${aggregates.join(', ')}`;
}
