import { CLOCK_SKEW, describeDuration, formatTime, SECOND } from '../../core/base/time.js';
import type { Edition } from '../../core/entities/documents.js';
import { MDQ_FOLDER, mdqTreesOf, NEXT_FOLDER } from '../../core/formats/release-layout.js';
import { certificateIn, type Manifest, type Request } from '../../core/formats/request.js';
import type { CeremonyRecord } from '../../core/formats/response.js';
import type { Strip } from '../../core/formats/strip-settings.js';
import type { Rollover } from '../state/state.js';
import type { Situation } from './policy.js';

type Last = CeremonyRecord | undefined;

/** The fingerprints of the key that a rollover retires, and of the one that takes over. */
interface Handover {
  readonly from: string | undefined;
  readonly to: string;
}

/** Where a request departs from the last ceremony in something other than its entities. */
export function settingChanges(situation: Situation): string[] {
  return [...sequenceNotes(situation.last, situation.request), ...departures(situation)];
}

/**
 * The departures that nobody has seen coming. From Flag Day on, by this machine's clock, the key that
 * the last ceremony `announced` is not one of them.
 */
export function unplannedChanges(situation: Situation, announced: Rollover | undefined): string[] {
  const { last, now } = situation;
  const { manifest } = situation.request;
  if (!last) return [];
  const isDue = announced && Date.parse(announced.flagDay) <= now.getTime() + CLOCK_SKEW;
  return [
    ...departures(situation, isDue ? { from: mainKeyOf(last), to: announced.key } : undefined),
    ...rolloverChanges(announced, manifest),
    ...manifest.aggregates
      .filter(({ name }) => !last.aggregates.some((one) => one.name === name))
      .map(({ name }) => `the aggregate ${name} is new`),
    ...last.aggregates
      .filter(({ name }) => !manifest.aggregates.some((one) => one.name === name))
      .map(({ name }) => `the aggregate ${name} is no longer published`),
    ...(manifest.version < last.version ? ['the request has an older format than the last'] : []),
  ];
}

/**
 * A request does not say which key its rollover retires. Any other key may be kept apart on purpose,
 * as for a test aggregate, whose entities must not come under the federation's new key unseen.
 */
function mainKeyOf({ aggregates }: CeremonyRecord): string | undefined {
  return aggregates.toSorted((a, b) => b.entities - a.entities)[0]?.key;
}

export function rolloverOf({ rollover }: Manifest): Rollover | undefined {
  return rollover && { key: certificateIn(rollover).key.fingerprint, flagDay: rollover.flagDay };
}

export function rolloverChanges(announced: Rollover | undefined, manifest: Manifest): string[] {
  const planned = rolloverOf(manifest);
  return planned && (planned.key !== announced?.key || planned.flagDay !== announced.flagDay)
    ? [
        `a rollover is announced: the key ${shortened(planned.key)} takes over at ${planned.flagDay}`,
      ]
    : [];
}

/** The `planned` change of key is passed over, as is a validity that follows a republished feed's. */
function departures(
  { last, request: { manifest }, republishedUntil }: Situation,
  planned?: Handover,
): string[] {
  const isFixed = republishedUntil === undefined;
  return [
    ...(isFixed
      ? validityChange('the validity', last && lifetimeOf(last), lifetimeOf(manifest))
      : []),
    ...change('cacheDuration', last?.cacheDuration, manifest.cacheDuration),
    ...aggregateChanges(last, manifest, isFixed, planned),
    ...(last ? [...treeChanges(last, manifest, planned), ...parallelChanges(last, manifest)] : []),
  ];
}

function* sequenceNotes(last: Last, { hash, manifest }: Request): Generator<string> {
  if (!last) return;
  const time = formatTime(last.signedAt);
  if (last.request === hash)
    yield `this very request was signed at ${time}, and its changes were shown then`;
  else if (last.request !== manifest.previous?.request)
    yield `the request signed at ${time} was not the current release when this one was built; changes are counted from it`;
}

function* aggregateChanges(
  last: Last,
  manifest: Manifest,
  hasFixedValidity: boolean,
  planned?: Handover,
): Generator<string> {
  for (const aggregate of manifest.aggregates) {
    const { name, groupName, validUntil } = aggregate;
    const before = last?.aggregates.find((one) => one.name === name);
    const lifetime = lifetimeOf(manifest, validUntil);
    if (last && before) {
      yield* keyChange(name, before.key, aggregate, planned);
      // Consumers grant access by the Name of the group that an entity is in.
      const [from, to] = [before.groupName ?? last.publisher, groupName ?? manifest.publisher];
      yield* change(`the group Name of ${name}`, quoted(from), quoted(to));
      if (hasFixedValidity && (before.validUntil || validUntil))
        yield* validityChange(
          `the validity of ${name}`,
          lifetimeOf(last, before.validUntil),
          lifetime,
        );
    } else {
      if (last && groupName)
        yield `the new aggregate ${name} has the group Name ${quoted(groupName)}`;
      if (validUntil) yield `the validity of ${name} is ${describeDuration(lifetime)}`;
    }
    const [was, is] = [strippedBy(before?.strip), strippedBy(aggregate.strip)];
    for (const item of is) if (!was.has(item)) yield `${name} now strips ${item}`;
    for (const item of was) if (!is.has(item)) yield `${name} no longer strips ${item}`;
  }
}

function strippedBy({ attributes = [], extensions = [] }: Strip = {}): Set<string> {
  return new Set([
    ...attributes.map(({ name, value }) =>
      value === undefined
        ? `the entity attribute ${quoted(name)}`
        : `the value ${quoted(value)} of the entity attribute ${quoted(name)}`,
    ),
    ...extensions.map((namespace) => `the extensions in the namespace ${namespace}`),
  ]);
}

function* treeChanges(
  last: CeremonyRecord,
  manifest: Manifest,
  planned?: Handover,
): Generator<string> {
  const [had, has] = [mdqTreesOf(last), mdqTreesOf(manifest)];
  for (const tree of has) {
    const { path, aggregate, renewBefore = 'none' } = tree;
    const before = had.find((one) => one.path === path);
    if (!before) {
      const renewal = tree.renewBefore ? `, with renewBefore ${renewBefore}` : '';
      yield `the MDQ tree ${path}/ is new, and holds each entity of ${aggregate}${renewal}`;
      continue;
    }
    const where = path === MDQ_FOLDER ? '' : ` in ${path}/`;
    yield* change(`the aggregate of the MDQ tree ${path}/`, before.aggregate, aggregate);
    yield* keyChange(`each entity${where}`, before.key, tree, planned);
    yield* change(
      `renewBefore of the MDQ tree ${path}/`,
      before.renewBefore ?? 'none',
      renewBefore,
    );
  }
  for (const { path } of had)
    if (!has.some((tree) => tree.path === path))
      yield `the MDQ tree ${path}/ is no longer published`;
}

function* parallelChanges(last: CeremonyRecord, { parallel }: Manifest): Generator<string> {
  const before = last.parallel && shortened(last.parallel.key);
  if (parallel && before) yield* change(`the key for ${NEXT_FOLDER}/`, before, keyOf(parallel));
  else if (parallel)
    yield `a parallel rollover starts: everything is also published under ${NEXT_FOLDER}/, signed with the key ${keyOf(parallel)}`;
  else if (before)
    yield `the parallel rollover ends: nothing is published under ${NEXT_FOLDER}/, so members who read from there get no more updates`;
}

function change(what: string, before: string | undefined, after: string): string[] {
  return before === undefined || before === after
    ? []
    : [`${what} changes from ${before} to ${after}`];
}

function keyChange(
  signed: string,
  before: string,
  holder: { readonly certificate: string },
  planned: Handover | undefined,
): string[] {
  if (before === planned?.from && certificateIn(holder).key.fingerprint === planned.to) return [];
  return change(`the key for ${signed}`, shortened(before), keyOf(holder));
}

/** Rounding must not hide a change. */
function validityChange(what: string, before: number | undefined, after: number): string[] {
  if (before === undefined) return [];
  const inSeconds = (length: number): string => `${length / SECOND} seconds`;
  const describe =
    describeDuration(before) === describeDuration(after) ? inSeconds : describeDuration;
  return change(what, describe(before), describe(after));
}

function lifetimeOf(edition: Edition, validUntil = edition.validUntil): number {
  return Date.parse(formatTime(validUntil)) - Date.parse(formatTime(edition.createdAt));
}

function keyOf(holder: { readonly certificate: string }): string {
  return shortened(certificateIn(holder).key.fingerprint);
}

function shortened(fingerprint: string): string {
  return fingerprint.slice(0, 16);
}

/** Any text could pass for the words around it. */
function quoted(text: string): string {
  return /^[!#-~]+$/.test(text) ? text : JSON.stringify(text);
}
