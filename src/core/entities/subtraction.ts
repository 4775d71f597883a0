import { sha256 } from '../base/hash.js';
import type { Statement } from './statements.js';

/** One way in which two states of an entity differ. Together they turn the one into the other. */
export type Delta =
  | {
      readonly kind: 'added';
      readonly after: Statement;
      /** How many older elements of its name it stands in front of. */
      readonly aheadOf: number;
    }
  | { readonly kind: 'removed'; readonly before: Statement }
  | {
      readonly kind: 'attribute';
      readonly before: Statement;
      readonly after: Statement;
      readonly name: string;
    }
  | { readonly kind: 'text'; readonly before: Statement; readonly after: Statement }
  | {
      readonly kind: 'order';
      readonly after: Statement;
      /** Its children in their new order, from the first that has moved. */
      readonly moved: readonly Statement[];
    };

/** Takes away all that two statements have in common. It knows no element by name, so it can overlook none. */
export function* subtract(before: Statement, after: Statement): Generator<Delta> {
  if (before.digest === after.digest) return;
  for (const name of new Set([...after.attributes.keys(), ...before.attributes.keys()])) {
    if (before.attributes.get(name) !== after.attributes.get(name))
      yield { kind: 'attribute', before, after, name };
  }
  if (before.text !== after.text) yield { kind: 'text', before, after };
  const earlier = pairUp(before.children, after.children);
  const behind = new Map<string, number>();
  for (const { name } of earlier.keys()) behind.set(name, (behind.get(name) ?? 0) + 1);
  for (const child of after.children) {
    const [match, aheadOf = 0] = [earlier.get(child), behind.get(child.name)];
    if (match) {
      behind.set(child.name, aheadOf - 1);
      yield* subtract(match, child);
    } else yield { kind: 'added', after: child, aheadOf };
  }
  const matched = new Set(earlier.values());
  for (const child of before.children)
    if (!matched.has(child)) yield { kind: 'removed', before: child };
  const kept = after.children.filter((child) => earlier.has(child));
  const significant = kept.filter((child) => !isWhollyCosmetic(child));
  const moved =
    movedAmong(significant, before, earlier) ??
    movedAmong(kept, before, earlier)?.filter(isWhollyCosmetic);
  if (moved) yield { kind: 'order', after, moved };
}

export function isWhollyCosmetic({ cosmetic, children }: Statement): boolean {
  return cosmetic && children.every(isWhollyCosmetic);
}

/** Finds the earlier state of each child: first an equal one, then one with the same identity. In linear time. */
function pairUp(
  before: readonly Statement[],
  after: readonly Statement[],
): Map<Statement, Statement> {
  const earlier = new Map<Statement, Statement>();
  const taken = new Set<Statement>();
  for (const mark of ['digest', 'identity'] as const) {
    const free = new Map<string, Statement[]>();
    for (const child of before.toReversed()) {
      if (!taken.has(child)) free.get(child[mark])?.push(child) ?? free.set(child[mark], [child]);
    }
    for (const child of after) {
      const match = earlier.has(child) ? undefined : free.get(child[mark])?.pop();
      if (!match) continue;
      earlier.set(child, match);
      taken.add(match);
    }
  }
  return earlier;
}

function movedAmong(
  children: readonly Statement[],
  before: Statement,
  earlier: ReadonlyMap<Statement, Statement>,
): Statement[] | undefined {
  const theirs = new Set(children.map((child) => earlier.get(child)));
  const oldOrder = before.children.filter((child) => theirs.has(child));
  const first = children.findIndex((child, index) => earlier.get(child) !== oldOrder[index]);
  return first < 0 ? undefined : children.slice(first);
}

/** Says exactly what a delta does and where, whatever else in the entity changes. */
export function identityOfDelta(delta: Delta): string {
  const where = pathOf('after' in delta ? delta.after : delta.before);
  switch (delta.kind) {
    case 'added':
      return JSON.stringify(['+', where, delta.after.digest, delta.aheadOf > 0]);
    case 'removed':
      return JSON.stringify(['-', where, delta.before.digest]);
    case 'attribute':
      return JSON.stringify([
        '@',
        where,
        delta.name,
        delta.before.attributes.get(delta.name),
        delta.after.attributes.get(delta.name),
      ]);
    case 'text':
      return JSON.stringify(['=', where, delta.before.text, delta.after.text]);
    case 'order':
      return JSON.stringify(['<', where, delta.moved.map(({ digest }) => digest)]);
  }
}

const PATHS = new WeakMap<Statement, string>();

/** A hash, so that a long identity is not repeated for all that stands below it. */
function pathOf(statement: Statement): string {
  const { parent, identity, ordinal } = statement;
  const path = PATHS.get(statement) ?? (parent ? sha256(pathOf(parent) + identity + ordinal) : '');
  PATHS.set(statement, path);
  return path;
}
