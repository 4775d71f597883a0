import { sha256 } from '../base/hash.js';
import type { Difference } from '../entities/changes.js';
import { field } from '../entities/places.js';
import type { EvidenceMemory } from '../formats/memory.js';
import { REPAIRS } from '../repairs/repair.js';
import type { RepairSettings } from '../rules/rule.js';
import type { VouchingContext } from './evidence.js';
import type { Unvouched } from './unvouched.js';

const LONGEST_VALUE = 300;
const REPAIR_SETTINGS = 'the repair settings of ';
const UNMADE_REPAIRS = "the repairs that the online machine's fedsign lacks";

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
  memory: EvidenceMemory | undefined,
): StatedSettings {
  const accepted = new Map(memory?.settings);
  const isFirst = memory?.settings === undefined;
  const formerNameOf = (source: string): string =>
    stated.documents.find(({ name }) => name === source)?.formerName ?? source;
  const settingsAs = (nameOf: (source: string) => string, all = false): Setting[] => [
    ...steeringSettings(stated, nameOf, all),
    aggregateSettings(stated, isFirst),
    ...endorsedRegistries(stated, nameOf, accepted),
  ];
  const hashOf = ({ parts }: Setting): string | undefined =>
    parts.length > 0 ? sha256(inOrder(parts)) : undefined;
  // Version 2 counted every waiver.
  const earlierForms = [
    settingsAs(formerNameOf),
    ...(memory?.ofVersion2 ? [settingsAs(String, true)] : []),
  ];
  const settings = settingsAs(String);
  const changed = settings.flatMap((setting, place): Unvouched[] => {
    const forms = [setting, ...earlierForms.flatMap((list) => list[place] ?? [])];
    const [known = setting] = forms.filter(({ name }) => accepted.has(name));
    if (
      setting.isFirst ||
      forms.some((form) => form.name === known.name && hashOf(form) === accepted.get(form.name))
    )
      return [];
    const { name, parts } = setting;
    const differences =
      parts.length > 0 ? parts.map(describePart) : [asDifference('there are none now')];
    return [
      {
        setting: name,
        reason: isFirst ? 'have not been accepted before' : 'have changed',
        differences,
      },
    ];
  });
  // A request that names its sources leaves no setting of any other behind.
  const kept = [...accepted].filter(
    ([name]) => stated.provenance.sources.length === 0 || !name.startsWith(REPAIR_SETTINGS),
  );
  const hashes = new Map(kept);
  for (const setting of settings) {
    const hash = hashOf(setting);
    if (hash) hashes.set(setting.name, hash);
    else hashes.delete(setting.name);
  }
  const { publicSuffixes = [] } = stated.provenance;
  const steering = [
    ...steeringSettings(stated, String, true).filter(
      ({ name, parts }) => name !== UNMADE_REPAIRS || parts.length > 0,
    ),
    ...publicSuffixes,
  ];
  return {
    changed: [...changed, ...redirectedEdits(stated)],
    hashes: [...hashes],
    steering: sha256(inOrder(steering)),
  };
}

/** An edit that selects by source means something else once a source has another name. */
function redirectedEdits({ documents, provenance }: VouchingContext): Unvouched[] {
  const renamed = documents.flatMap(({ name, formerName }) =>
    formerName && formerName !== name ? [name, formerName] : [],
  );
  const named = provenance.edits
    .flatMap(({ select = [], exclude = [] }) => [select, exclude].flat())
    .flatMap(({ sources = [] }) => sources);
  const reason = 'select by the name of a source that was renamed';
  return named.some((name) => renamed.includes(name))
    ? [{ setting: 'the edits', reason, differences: [] }]
    : [];
}

/** With `all`, also the waivers that need no acceptance. */
function steeringSettings(
  { provenance: { edits, sources, knownRepairs }, endorsed }: VouchingContext,
  nameOf: (source: string) => string,
  all: boolean,
): Setting[] {
  const unmade = REPAIRS.filter(({ name }) => knownRepairs?.includes(name) === false);
  return [
    { name: 'the edits', parts: edits.map((edit, index) => [`edit ${index + 1}`, edit]) },
    { name: UNMADE_REPAIRS, parts: unmade.map(({ name, summary }) => [name, summary]) },
    ...sources
      .filter(({ kind }) => endorsed || kind === 'import')
      .map(({ name, repairs }) => ({
        name: `${REPAIR_SETTINGS}${nameOf(name)}`,
        // The signer does not take `kind` and `publisher` from the request.
        parts: Object.entries(all ? repairs : withoutPlainWaivers(repairs))
          .filter(([key, value]) => key !== 'kind' && key !== 'publisher' && value !== undefined)
          .sort(byLabel),
      })),
  ];
}

/** A waiver only leaves in one import what its publisher has signed. That widens nobody's power unless it is a scope. */
function withoutPlainWaivers(repairs: RepairSettings): RepairSettings {
  const tolerated = repairs.tolerated?.filter(
    ({ rule, entityID }) => entityID === undefined || rule.startsWith('scope-'),
  );
  return { ...repairs, tolerated: tolerated?.length ? tolerated : undefined };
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
  nameOf: (source: string) => string,
  accepted: ReadonlyMap<string, string>,
): Setting[] {
  const name = 'the endorsed registries';
  const endorsements = documents.filter(({ kind }) => kind === 'endorsement');
  const registries = provenance.sources.filter(({ kind }) => kind === 'registry');
  if (!endorsed || endorsements.length < registries.length) return [];
  const parts = endorsements.map(
    (one) => [nameOf(one.name), endorsements.length > 1 ? one.registry : 'the only one'] as const,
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
