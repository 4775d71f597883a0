import type { Difference } from './difference.js';
import type { KeyPurpose } from './summary.js';

/** A role has gained or lost a key for one purpose. */
export interface KeyEvent {
  readonly change: 'added' | 'removed';
  /** The role, in words. */
  readonly holder: string;
  readonly purpose: KeyPurpose;
  readonly fingerprint: string;
  /** It stands in front of a key that was there already, and peers encrypt to the first. */
  readonly first?: boolean;
}

/** One line for each key, however many roles and purposes it serves. */
export function describeKeyEvents(events: readonly KeyEvent[]): Difference[] {
  const slot = ({ holder, purpose, fingerprint }: KeyEvent): string =>
    `${holder} ${purpose} ${fingerprint}`;
  const slots = (change: KeyEvent['change']): Set<string> =>
    new Set(events.filter((event) => event.change === change).map(slot));
  const [added, removed] = [slots('added'), slots('removed')];
  const happening = (event: KeyEvent): string =>
    added.has(slot(event)) && removed.has(slot(event)) ? 'moved' : event.change;
  const byRole = groupBy(
    events,
    (event) => `${happening(event)} ${event.fingerprint} ${event.holder}`,
  );
  const purposesOf = (group: readonly KeyEvent[]): string =>
    ['signing', 'encryption']
      .filter((one) => group.some(({ purpose }) => purpose === one))
      .join(' and ');
  return groupBy(
    byRole,
    (group) => `${happening(group[0])} ${group[0].fingerprint} ${purposesOf(group)}`,
  ).map((roles): Difference => {
    const [[event]] = roles;
    const noun = `${roles.map(([{ holder }]) => holder).join(', ')} ${purposesOf(roles[0])} key`;
    const moved = happening(event) === 'moved';
    const cause = `${noun} ${moved ? 'moved to another KeyDescriptor' : event.change}`;
    const place = roles.flat().some(({ first }) => first) ? ' (in front of an older key)' : '';
    const kind = moved
      ? ({ subject: 'setting', change: 'changed' } as const)
      : ({ subject: 'key', change: event.change } as const);
    return {
      ...kind,
      value: event.fingerprint,
      text: `${cause}: ${event.fingerprint.slice(0, 32)}${place}`,
      cause,
    };
  });
}

export function describeRewrap(fingerprint: string): Difference {
  const cause = 're-wrap: a new certificate around the same key';
  return {
    subject: 'key',
    change: 'rewrapped',
    value: fingerprint,
    text: `${cause} ${fingerprint.slice(0, 32)}`,
    cause,
  };
}

function groupBy<T>(items: readonly T[], keyOf: (item: T) => string): [T, ...T[]][] {
  const groups = new Map<string, [T, ...T[]]>();
  for (const item of items) groups.get(keyOf(item))?.push(item) ?? groups.set(keyOf(item), [item]);
  return [...groups.values()];
}
