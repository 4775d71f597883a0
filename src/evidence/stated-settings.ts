import { sha256 } from '../base/hash.js';
import type { EvidenceMemory } from '../formats/memory.js';
import type { Provenance, StatedSource } from '../formats/provenance.js';
import type { Difference } from '../metadata/difference.js';
import { field } from '../metadata/places.js';
import type { Unvouched } from './unvouched.js';

const LONGEST_VALUE = 300;

export interface StatedSettings {
  /** Those that differ from what was last accepted, or at first from the defaults. */
  readonly changed: readonly Unvouched[];
  /** What to remember once they are accepted. */
  readonly hashes: NonNullable<EvidenceMemory['settings']>;
}

/** The edits and the settings that steer repairs decide what counts as vouched for, so no change to them passes unseen. */
export function compareSettings(
  { edits }: Provenance,
  sources: readonly StatedSource[],
  accepted: EvidenceMemory['settings'],
): StatedSettings {
  const hashes = new Map(accepted);
  const stated: [string, string[]][] = [
    ['the edits', edits.map((edit, index) => `edit ${index + 1}: ${inOrder(edit)}`)],
    ...sources.map(({ name, repairs }): [string, string[]] => [
      `the repair settings of ${name}`,
      linesOf(repairs),
    ]),
  ];
  const changed = stated.flatMap(([setting, lines]): Unvouched[] => {
    const hash = lines.length > 0 ? sha256(JSON.stringify(lines)) : undefined;
    if (hash === hashes.get(setting)) return [];
    if (hash) hashes.set(setting, hash);
    else hashes.delete(setting);
    return [
      {
        setting,
        reason: 'have changed',
        differences: (hash ? lines : ['there are none now']).map(asDifference),
      },
    ];
  });
  return { changed, hashes: [...hashes] };
}

/** The signer does not take `kind` and `publisher` from the request. */
function linesOf(repairs: object): string[] {
  return Object.entries(repairs)
    .filter(([name, value]) => name !== 'kind' && name !== 'publisher' && value !== undefined)
    .map(([name, value]) => `${name}: ${inOrder(value)}`)
    .sort();
}

/** JSON that does not depend on the order in which an operator wrote the keys. */
function inOrder(value: unknown): string {
  return JSON.stringify(value, (_, inner) =>
    inner?.constructor === Object
      ? Object.fromEntries(Object.entries(inner).sort(([a], [b]) => (a < b ? -1 : 1)))
      : inner,
  );
}

function asDifference(value: string): Difference {
  const text = value.replace(/"(?:[^"\\]|\\.)*"/g, (string) => field(string, LONGEST_VALUE));
  return { subject: 'setting', change: 'changed', value, text, cause: 'setting changed' };
}
