import { counted } from '../base/text.js';
import type { AggregateChange } from '../comparison/membership.js';
import type { Loss } from '../formats/memory.js';
import type { TrippedGate } from './gate.js';

/** In a small federation one or two entities are more than any share. */
const A_FEW = 3;

export interface RemovalContext {
  readonly maxRemoved: string;
  /** The losses of ours within one validity that no gate has been accepted for. */
  readonly losses: readonly Loss[];
  /** Until when a loss of today counts. */
  readonly until: string;
  /** An endorsed removal counts within its ceremony, and does not add up. */
  isEndorsed(entityID: string): boolean;
  /** Our own entities in an aggregate as it was. */
  oursIn(aggregate: string): readonly string[];
}

/** Also returns the losses to remember: once the gate is accepted, an aggregate starts afresh. */
export function massRemovals(
  aggregates: readonly AggregateChange[],
  context: RemovalContext,
): { gates: TrippedGate[]; losses: Loss[] } {
  const gates: TrippedGate[] = [];
  const losses: Loss[] = [];
  for (const aggregate of aggregates) {
    const { name, added, removed } = aggregate;
    const back = new Set(added);
    const earlier = context.losses.filter(
      (loss) => loss.aggregate === name && !back.has(loss.entityID),
    );
    const ours = new Set(removed.length > 0 ? context.oursIn(name) : []);
    const lost = removed.filter((entityID) => ours.has(entityID));
    const unendorsed = lost.filter((entityID) => !context.isEndorsed(entityID));
    const message = problemOf(
      aggregate,
      {
        ours: ours.size,
        lost: lost.length,
        unendorsed: unendorsed.length,
        earlier: earlier.length,
      },
      context.maxRemoved,
    );
    if (message) gates.push({ gate: 'mass-removal', message });
    else
      for (const loss of [
        ...earlier,
        ...unendorsed.map((entityID) => ({ aggregate: name, entityID, until: context.until })),
      ])
        losses.push(loss);
  }
  return { gates, losses };
}

function problemOf(
  { name, before = 0, after, removed }: AggregateChange,
  { ours, lost, unendorsed, earlier }: Record<'ours' | 'lost' | 'unendorsed' | 'earlier', number>,
  maxRemoved: string,
): string | undefined {
  const tooMany = (count: number, total: number): boolean =>
    count > A_FEW && count * 100 > total * Number.parseFloat(maxRemoved);
  if (after === undefined)
    return `the aggregate ${name} disappears, with ${counted(before, 'entity')}`;
  if (tooMany(removed.length, before))
    return `${name} loses ${removed.length} of ${counted(before, 'entity')}, more than ${maxRemoved}`;
  if (tooMany(lost, ours))
    return `${name} loses ${lost} of our own ${counted(ours, 'entity')}, more than ${maxRemoved}`;
  if (unendorsed === 0 || !tooMany(unendorsed + earlier, ours + earlier)) return undefined;
  return `${name} has lost ${unendorsed + earlier} of our own ${counted(ours + earlier, 'entity')} within one validity, ${unendorsed} of them now, which is more than ${maxRemoved}`;
}
