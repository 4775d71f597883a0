import { sha256 } from '../base/hash.js';
import type { Difference } from '../entities/changes.js';
import { field } from '../entities/places.js';
import type { EvidenceMemory } from '../formats/memory.js';
import type { VouchingContext } from './evidence.js';
import type { Unvouched } from './unvouched.js';

const LONGEST_VALUE = 300;

export interface StatedSettings {
  /** Those that differ from what was last accepted, or at first from the defaults. */
  readonly changed: readonly Unvouched[];
  /** What to remember once they are accepted. */
  readonly hashes: NonNullable<EvidenceMemory['settings']>;
  /** A SHA-256 of those that decide what becomes of a copy in the evidence. */
  readonly steering: string;
}

interface Setting {
  readonly name: string;
  readonly parts: readonly (readonly [label: string, value: unknown])[];
  /** It is taken as it is, since there is nothing that it could have changed from. */
  readonly isFirst?: boolean;
}

/** These settings decide what counts as vouched for, or alter it afterwards, so no change to them passes unseen. */
export function compareSettings(
  stated: VouchingContext,
  accepted: EvidenceMemory['settings'],
): StatedSettings {
  const hashes = new Map(accepted);
  const steering = steeringSettings(stated);
  const settings = [
    ...steering,
    aggregateSettings(stated, accepted === undefined),
    ...endorsedRegistries(stated, hashes),
  ];
  const changed = settings.flatMap(({ name, parts, isFirst }): Unvouched[] => {
    const hash = parts.length > 0 ? sha256(inOrder(parts)) : undefined;
    if (hash === hashes.get(name)) return [];
    if (hash) hashes.set(name, hash);
    else hashes.delete(name);
    const differences = hash ? parts.map(describePart) : [asDifference('there are none now')];
    const reason = accepted ? 'have changed' : 'have not been accepted before';
    return isFirst ? [] : [{ setting: name, reason, differences }];
  });
  return { changed, hashes: [...hashes], steering: sha256(inOrder(steering)) };
}

function steeringSettings({
  provenance: { edits, sources },
  endorsed,
}: VouchingContext): Setting[] {
  return [
    { name: 'the edits', parts: edits.map((edit, index) => [`edit ${index + 1}`, edit]) },
    ...sources
      .filter(({ kind }) => endorsed || kind === 'import')
      .map(({ name, repairs }) => ({
        name: `the repair settings of ${name}`,
        // The signer does not take `kind` and `publisher` from the request.
        parts: Object.entries(repairs)
          .filter(([key, value]) => key !== 'kind' && key !== 'publisher' && value !== undefined)
          .sort(byLabel),
      })),
  ];
}

/** Consumers grant access by a group's Name, and `strip` takes away what the evidence says. */
function aggregateSettings({ aggregates }: VouchingContext, isFirst: boolean): Setting {
  const parts = aggregates
    .filter(({ groupName, strip }) => groupName !== undefined || strip !== undefined)
    .map(({ name, groupName, strip }) => [name, { groupName, strip }] as const);
  return { name: "the aggregates' group Names and strips", parts: parts.sort(byLabel), isFirst };
}

/**
 * Otherwise the endorsement of a registry that is long gone could be added, or one of several be
 * dropped or swapped. While an endorsement is absent, the gate trips for that.
 */
function endorsedRegistries(
  { provenance, documents, endorsed }: VouchingContext,
  accepted: ReadonlyMap<string, string>,
): Setting[] {
  const name = 'the endorsed registries';
  const endorsements = documents.filter(({ kind }) => kind === 'endorsement');
  const registries = provenance.sources.filter(({ kind }) => kind === 'registry');
  if (!endorsed || endorsements.length < registries.length) return [];
  const parts = endorsements.map(
    (one) => [one.name, endorsements.length > 1 ? one.registry : 'the only one'] as const,
  );
  return [{ name, parts: parts.sort(byLabel), isFirst: !accepted.has(name) }];
}

function byLabel([a]: readonly [string, unknown], [b]: readonly [string, unknown]): number {
  return a < b ? -1 : 1;
}

/** JSON that does not depend on the order in which an operator wrote the keys. */
function inOrder(value: unknown, show = (text: string): string => text): string {
  return JSON.stringify(value, (_, inner) => {
    if (typeof inner === 'string') return show(inner);
    return inner?.constructor === Object
      ? Object.fromEntries(Object.entries(inner).sort(byLabel))
      : inner;
  });
}

function describePart([label, value]: Setting['parts'][number]): Difference {
  const shown = inOrder(value, (text) => field(text, LONGEST_VALUE));
  return asDifference(`${label}: ${shown}`, `${label}: ${inOrder(value)}`);
}

function asDifference(text: string, value = text): Difference {
  return { subject: 'setting', change: 'changed', value, text, cause: 'setting changed' };
}
