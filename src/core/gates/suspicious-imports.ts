import { counted } from '../base/text.js';
import type { EntityChange } from '../entities/changes.js';
import { ranked } from '../entities/changes.js';
import { field } from '../entities/places.js';
import type { EntitySet } from '../entity-set.js';
import type { GateResults } from './gates.js';
import { domainOf, type Takeovers } from './takeover.js';

const MOST_NAMED = 3;
const LONGEST_NAMED = 80;

/** From the gravest down, each with what to call several imports of that kind. */
const KINDS = {
  scope: 'claim a scope of ours, or one below it',
  abrupt: 'change their signing key abruptly',
  pattern: 'claim their scopes by a pattern',
  registrar: 'name a registrar that is new here, or none',
} as const;

interface Suspicion {
  readonly kind: keyof typeof KINDS;
  readonly entityID: string;
  readonly reason: string;
  /** The note, if it is the only one of its kind. */
  readonly note: string;
}

/**
 * Marks the imports that look as a forged entity would, and that would be easy to miss among a day's changes, and
 * ranks the changes. However many there are, there is one note for each kind.
 */
export function suspectImports(
  changes: readonly EntityChange[],
  previous: EntitySet | undefined,
  { takeovers, abrupt }: GateResults,
): { changes: readonly EntityChange[]; notes: string[] } {
  if (!previous) return { changes: ranked(changes), notes: [] };
  const registrars = new Set(previous.heads().map(({ registrar }) => registrar));
  const suspicions = [
    ...changes.flatMap((change) =>
      change.own || change.change === 'removed' ? [] : suspicionsOf(change, registrars, takeovers),
    ),
    ...abrupt.map(
      ({ entityID, message }): Suspicion => ({
        kind: 'abrupt',
        entityID,
        reason: 'changes its signing key abruptly',
        note: `abrupt key change in an import: ${message}`,
      }),
    ),
  ];
  const reasons = new Map<string, string[]>();
  for (const { entityID, reason } of suspicions)
    reasons.set(entityID, [...(reasons.get(entityID) ?? []), reason]);
  return {
    changes: ranked(
      changes.map((change) =>
        reasons.has(change.entityID)
          ? { ...change, suspicions: reasons.get(change.entityID) }
          : change,
      ),
    ),
    notes: Object.entries(KINDS).flatMap(([kind, plural]) =>
      noteOn(
        suspicions.filter((suspicion) => suspicion.kind === kind),
        plural,
      ),
    ),
  };
}

/** At most one of each kind. */
function suspicionsOf(
  { entityID, change, registrar, differences }: EntityChange,
  registrars: ReadonlySet<string | undefined>,
  takeovers: Takeovers,
): Suspicion[] {
  const found: Suspicion[] = [];
  const suspect = (
    kind: Suspicion['kind'],
    reason: string,
    note = `the import ${field(entityID)} ${reason}`,
  ): void => {
    if (!found.some((suspicion) => suspicion.kind === kind))
      found.push({ kind, entityID, reason, note });
  };
  for (const { subject, change: how, value } of differences) {
    if (how !== 'added' || !subject.startsWith('scope')) continue;
    const labels = domainOf(value).split('.').slice(-10);
    const scope = labels
      .map((_, index) => labels.slice(index).join('.'))
      .find((domain) => takeovers.ownerOf(domain));
    if (scope)
      suspect(
        'scope',
        `claims the scope ${field(value)}, and ${field(scope)} belongs to our ${field(takeovers.ownerOf(scope) ?? '')}`,
      );
    if (subject === 'scope-pattern')
      suspect('pattern', `claims every scope that matches ${field(value)}`);
  }
  const arrives = change === 'added' || differences.some(({ subject }) => subject === 'registrar');
  if (arrives && (registrar === undefined || !registrars.has(registrar))) {
    const origin =
      registrar === undefined
        ? 'with no registrar'
        : `from the unknown registrar "${field(registrar)}"`;
    suspect('registrar', `comes ${origin}`, `1 import ${origin}: ${field(entityID)}`);
  }
  return found;
}

function noteOn(suspicions: readonly Suspicion[], plural: string): string[] {
  if (suspicions.length <= 1) return suspicions.map(({ note }) => note);
  const named = suspicions
    .slice(0, MOST_NAMED)
    .map(({ entityID }) => field(entityID, LONGEST_NAMED));
  return [
    `${counted(suspicions.length, 'import')} ${plural}: ${named.join(', ')}${suspicions.length > MOST_NAMED ? ' and more' : ''}`,
  ];
}
