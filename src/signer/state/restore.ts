import { join } from 'node:path';
import { type ErrorCode, FedsignError, Refusal, UsageError } from '../../core/base/errors.js';
import { sha256 } from '../../core/base/hash.js';
import { CLOCK_SKEW, type Clock, formatTime, lengthOf, systemClock } from '../../core/base/time.js';
import { howOlder } from '../../core/entities/editions.js';
import type { EntitySet } from '../../core/entity-set.js';
import type { Memory, UsedEvidence } from '../../core/formats/memory.js';
import { RELEASE_FILE, readRelease } from '../../core/formats/release.js';
import { type CeremonyRecord, openEnvelope } from '../../core/formats/response.js';
import { readSignerConfiguration, type SignerPolicy } from '../configuration.js';
import { believedKeysOf, type HeldKeys, heldKeysOf } from '../held-keys.js';
import type { SignedRecord } from '../journal/journal.js';
import { linkTo, signRecord } from '../journal/seals.js';
import { type TokenAccess, type Tokens, withTokens } from '../token/tokens.js';
import type { SignedTexts } from './last-signed-entities.js';
import { entitiesOfRelease } from './restored-index.js';
import { signedSetOf } from './signed-set.js';
import { type SignerState, withState } from './state.js';

const NOT_AT_HAND: readonly ErrorCode[] = [
  'token-missing',
  'key-missing',
  'module-failed',
  'no-module',
];

export interface RestoreOptions {
  /** A release folder, such as a copy of aggregates/current. */
  readonly release: string;
  readonly signer: string;
  /**
   * Needed if the journal knows of another ceremony than this release's, since restoring forgets
   * what that one signed, and if the release is dated in the future.
   */
  readonly reason?: string;
  /** How to reach the token, which signs the journal's entry. By default, through this process's environment. */
  readonly token?: Partial<TokenAccess>;
  readonly clock?: Clock;
}

/**
 * Makes a release the signer's idea of what it last signed. Only what the signer's own keys have signed is believed.
 * A release that was signed under a clock in the future counts as signed now.
 *
 * @throws {Refusal} If the release is damaged, or was not signed by a key in signer.yaml.
 * @throws {UsageError} If `reason` is needed and missing, or signer.yaml is wrong.
 * @throws {EnvironmentError} If no token with one of the keys is at hand.
 * @example
 * await restoreSignerState({ release: 'aggregates/current', signer: 'signer.yaml' });
 */
export async function restoreSignerState(
  options: RestoreOptions,
): Promise<{ readonly record: CeremonyRecord; readonly entities: number }> {
  const signer = readSignerConfiguration(options.signer);
  const release = readRelease(options.release);
  const { folder, manifest } = release;
  const held = heldKeysOf(signer);
  const keys = believedKeysOf(signer);
  const record = openEnvelope(manifest.record, keys, join(folder, RELEASE_FILE), 'bad-release');
  if (record.publisher !== signer.publisher) {
    throw new Refusal(
      'bad-release',
      `${folder} is a release of ${record.publisher}, not ${signer.publisher}. Check the path.`,
    );
  }
  return withState(signer, async (state) => {
    const now = (options.clock ?? systemClock)();
    const last = state.last?.seal.record;
    if (!options.reason?.trim()) requireNoDoubt(record, last, now);
    return state.withTexts(async (texts) => {
      const kept = keptOf(state, memoryOf(state, texts), record, now);
      const entities = await entitiesOfRelease(release, record, keys, texts, kept);
      const clockWasWrong = [record, last].some((one) => isInFuture(one?.signedAt, now));
      const restored = clockWasWrong ? withoutFutureDates(entities, signer.policy, now) : entities;
      const dated = isInFuture(record.signedAt, now)
        ? asSignedNow(record, state, signer.policy, now)
        : record;
      const index = state.writeIndex(restored);
      const details = {
        reason: options.reason,
        record: sha256(manifest.record.payload),
        index: index.hash,
        keysSince: dated.signedAt,
      };
      const journal = linkTo({
        ...state.journal.next,
        time: now.toISOString(),
        event: 'restored',
        details,
      });
      // Unsigned, a restore would let anyone who can write the state folder start a new history.
      const access = { env: process.env, baseFolder: signer.folder, ...options.token };
      const seal = await withTokens(access, (tokens) =>
        signWithAnyKey({ ...dated, journal }, held, tokens),
      );
      state.commit(now, 'restored', details, seal, index, texts);
      return { record, entities: restored.heads().length };
    });
  });
}

function requireNoDoubt(record: CeremonyRecord, last: CeremonyRecord | undefined, now: Date): void {
  if (isInFuture(record.signedAt, now)) {
    throw new UsageError(
      'usage',
      `This release was signed at ${record.signedAt}, and this machine's clock says ${formatTime(now)}. If the clock was wrong then, and is right now, give --reason TEXT.`,
    );
  }
  if (!last || last.request === record.request) return;
  const problem = `The journal's last ceremony (${last.signedAt}) is not that of this release (${record.signedAt})`;
  throw new UsageError(
    'usage',
    `${problem}. To go on from the release all the same, give --reason TEXT.`,
  );
}

function isInFuture(time: string | undefined, now: Date): boolean {
  return time !== undefined && Date.parse(time) > now.getTime() + CLOCK_SKEW;
}

/**
 * A request that was built since the clocks were set must count as newer than this record, and one
 * that was signed before they went wrong must not.
 */
function asSignedNow(
  record: CeremonyRecord,
  { ceremonies }: SignerState,
  { maxAge }: SignerPolicy,
  now: Date,
): CeremonyRecord {
  const before = ceremonies.findLast(({ signedAt }) => !isInFuture(signedAt, now));
  const created = Math.max(
    now.getTime() - lengthOf(maxAge),
    before ? Date.parse(before.signedAt) : 0,
  );
  const moved = (time: string): string =>
    formatTime(Date.parse(time) - Date.parse(record.createdAt) + created);
  return {
    ...record,
    createdAt: new Date(created).toISOString(),
    signedAt: now.toISOString(),
    validUntil: moved(record.validUntil),
    aggregates: record.aggregates.map((one) => ({
      ...one,
      validUntil: one.validUntil && moved(one.validUntil),
    })),
  };
}

/** What happened under a wrong clock has happened by now, and is remembered no longer than a release of today lasts. */
function withoutFutureDates(
  entities: EntitySet,
  { maxValidity }: SignerPolicy,
  now: Date,
): EntitySet {
  const validUntil = formatTime(now.getTime() + lengthOf(maxValidity));
  const byNow = (time: string): string => (isInFuture(time, now) ? now.toISOString() : time);
  const capped = <T extends { readonly until: string }>(entry: T): T =>
    entry.until > validUntil ? { ...entry, until: validUntil } : entry;
  const { formerlyOurs, losses, evidence } = entities.memory;
  return entities.redated(byNow).withMemory({
    ...entities.memory,
    validUntil,
    formerlyOurs: formerlyOurs?.map(capped),
    losses: losses?.map(capped),
    evidence: {
      ...evidence,
      // Evidence from the future would shut out all that is honest.
      used: evidence?.used?.filter(({ createdAt }) => !isInFuture(createdAt, now)),
      takenAway: evidence?.takenAway?.map((one) => ({ ...one, at: byNow(one.at) })),
    },
  });
}

/** Going back to an earlier release takes no compromise back, and lets no older evidence in. */
function keptOf(
  { last }: SignerState,
  { compromised, evidence = {} }: Memory,
  restored: CeremonyRecord,
  now: Date,
): Memory {
  if (!last || (last.event === 'signed' && last.seal.record.signedAt < restored.signedAt))
    return { compromised };
  const { evidence: signed }: Memory = restored.memory ?? {};
  const isOutdated = (one: UsedEvidence): boolean => {
    const other = signed?.used?.findLast(
      ({ name, kind }) => name === one.name && kind === one.kind,
    );
    return howOlder(one, other ?? {}) !== undefined;
  };
  // What was taken under a wrong clock would shut out all honest evidence.
  const used = evidence.used?.filter(
    (one) => !isOutdated(one) && (!one.createdAt || new Date(one.createdAt) <= now),
  );
  return { compromised, evidence: { ...evidence, used } };
}

/** The state's index knows what an earlier restore kept. Without it, the last record is the best there is. */
function memoryOf(state: SignerState, texts: SignedTexts): Memory {
  try {
    return signedSetOf(state, texts)?.memory ?? {};
  } catch (error) {
    if (error instanceof Refusal) return state.last?.seal.record.memory ?? {};
    throw error;
  }
}

/** The release's own key is tried first. If its token is lost too, a standby key serves. */
async function signWithAnyKey(
  record: CeremonyRecord,
  held: HeldKeys,
  tokens: Tokens,
): Promise<SignedRecord> {
  const keys = new Set([
    ...record.aggregates.flatMap(({ key }) => held.get(key) ?? []),
    ...held.values(),
  ]);
  let first: unknown;
  for (const { certificate } of keys) {
    try {
      return (await signRecord(record, [certificate], held, tokens)).seal;
    } catch (error) {
      if (!(error instanceof FedsignError) || !NOT_AT_HAND.includes(error.code)) throw error;
      first ??= error;
    }
  }
  throw first;
}
