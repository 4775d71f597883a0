import { counted } from '../base/text.js';
import { describeDuration } from '../base/time.js';
import { issuesAssertions } from '../metadata/entity.js';
import type { EntityKey, EntitySummary } from '../metadata/summary.js';
import type { AggregateChange } from './comparison.js';
import type { GateName } from './gate-names.js';

/** A change that is sometimes right and usually a mistake. It is signed only if the operator accepts it by name. */
export interface TrippedGate {
  readonly gate: GateName;
  readonly message: string;
}

/** In a small federation one or two entities are more than any share. */
const A_FEW = 3;

export function massRemovals(
  aggregates: readonly AggregateChange[],
  maxRemoved: string,
): TrippedGate[] {
  return aggregates.flatMap(({ name, before = 0, after, removed }): TrippedGate[] => {
    const gate = 'mass-removal';
    if (after === undefined)
      return [
        { gate, message: `the aggregate ${name} disappears, with ${counted(before, 'entity')}` },
      ];
    if (removed.length <= A_FEW || removed.length * 100 <= before * Number.parseFloat(maxRemoved))
      return [];
    return [
      {
        gate,
        message: `${name} loses ${removed.length} of ${counted(before, 'entity')}, more than ${maxRemoved}`,
      },
    ];
  });
}

export interface KeyChangeContext {
  readonly publisher: string;
  readonly now: Date;
  /** How long consumers may go without refreshing, in milliseconds. */
  readonly cacheLength: number;
  /** Keys that the online side says are compromised. That explains a change, and excuses nothing. */
  readonly declared: ReadonlySet<string>;
}

export interface AbruptChange {
  readonly own: boolean;
  readonly message: string;
}

/** An IdP that loses a signing key while none of those left has had time to reach consumers. `after` has dated keys. */
export function abruptKeyChange(
  before: EntitySummary,
  after: EntitySummary | undefined,
  context: KeyChangeContext,
): AbruptChange | undefined {
  const { publisher, now, cacheLength, declared } = context;
  for (const role of after?.roles.filter(issuesAssertions) ?? []) {
    const signing = (key: EntityKey): boolean =>
      key.role === role && key.use === 'signing' && !key.unreadable;
    const left = after?.keys.filter(signing) ?? [];
    const kept = new Set(left.map(({ fingerprint }) => fingerprint));
    const lost = before.keys.filter((key) => signing(key) && !kept.has(key.fingerprint));
    if (
      lost.length === 0 ||
      left.some(({ since = '' }) => now.getTime() - Date.parse(since) >= cacheLength)
    )
      continue;
    const explained = lost.every(({ fingerprint }) => declared.has(fingerprint));
    return {
      own: before.registrar === publisher || after?.registrar === publisher,
      message:
        `${before.entityID} loses the signing key ${lost[0]?.fingerprint.slice(0, 32)}, and none that it keeps has been ` +
        `published for ${describeDuration(cacheLength)}; the old key was ${explained ? '' : 'not '}declared compromised by the online side`,
    };
  }
  return undefined;
}

/** For our own entities an abrupt change trips the gate. For imports it is reported only. */
export function sortAbruptChanges(changes: readonly AbruptChange[]): {
  gates: TrippedGate[];
  notes: string[];
} {
  return {
    gates: changes
      .filter(({ own }) => own)
      .map(({ message }) => ({ gate: 'abrupt-key-change', message })),
    notes: changes
      .filter(({ own }) => !own)
      .map(({ message }) => `abrupt key change in an import: ${message}`),
  };
}
