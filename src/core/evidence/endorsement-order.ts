import { isInFuture, parseTime } from '../base/time.js';
import type { Dated, UsedEvidence } from '../formats/memory.js';
import type { Endorser, Evidence, VouchingContext } from './evidence.js';

const MOST_KEYS_REMEMBERED = 100;
/** Further ones push none out. Ten endorsements, each with a warning to its endorser, would fill it. */
const MOST_MARKS_REMEMBERED = 200;

/** Names one endorsement, so that a later one can set it aside whatever their clocks said. */
export function markOf({ createdAt, content = '' }: Dated): string {
  return `${createdAt}/${content.slice(0, 32)}`;
}

export interface Count {
  /** One signature for each person who counts, the newest first. */
  readonly counted: readonly Endorser[];
  /** Why the others do not count, in words that follow the endorsement's name. */
  readonly problems: readonly string[];
}

/** Each signature stands on its own date: it counts only if it is that key's latest word, and newer than what was last used. */
export function countEndorsers(
  { content, endorsers = [] }: Evidence,
  last: UsedEvidence | undefined,
  { publisher, now }: Pick<VouchingContext, 'publisher' | 'now'>,
  otherRegistryOf: (registry: string) => string | undefined,
): Count {
  const spoken = new Map(last?.spoken);
  const problemOf = (endorser: Endorser): string | undefined => {
    const { createdAt, registry, key } = endorser;
    const other = otherRegistryOf(registry);
    if (endorser.publisher === undefined ? last?.publisher : endorser.publisher !== publisher)
      return `is for ${endorser.publisher ?? 'no publisher in particular'}, and not for ${publisher}`;
    if (!parseTime(createdAt) || isInFuture(createdAt, now))
      return `is dated in the future, at ${createdAt}, so one of the clocks is wrong`;
    if (other) return `is that of the registry ${other}, so it needs a folder of its own`;
    if (last?.superseded?.includes(markOf({ createdAt, content })))
      return `is of ${createdAt}, was set aside by one that was made after it, and may be a replay`;
    const newer = [spoken.get(key), last?.content === content ? undefined : last].find(
      (edition) => edition && !follows(endorser, content, edition, now),
    );
    if (!newer) return undefined;
    return newer.createdAt === createdAt
      ? `has the date of the one that this signer last used (${createdAt}) and other entities, and may be a replay`
      : `is of ${createdAt}, older than the one that this signer last used (${newer.createdAt}), and may be a replay`;
  };
  const judged = endorsers
    .toSorted((a, b) => Date.parse(b.createdAt) - Date.parse(a.createdAt))
    .map((endorser) => ({ endorser, problem: problemOf(endorser) }));
  const sound = judged.flatMap(({ endorser, problem }) => (problem ? [] : endorser));
  return {
    counted: sound.filter(
      (one, place) => sound.findIndex(({ person }) => person === one.person) === place,
    ),
    problems: judged.flatMap(({ problem }) => problem ?? []),
  };
}

function follows(
  { createdAt, supersedes = [] }: Endorser,
  content: string,
  earlier: Dated,
  now: Date,
): boolean {
  // A date that was taken under a wrong clock would shut out every honest endorsement.
  if (earlier.createdAt === undefined || isInFuture(earlier.createdAt, now)) return true;
  if (supersedes.some((mark) => mark.startsWith(markOf(earlier)))) return true;
  const gap = Date.parse(createdAt) - Date.parse(earlier.createdAt);
  return gap > 0 || (gap === 0 && (earlier.content ?? content) === content);
}

/** What is remembered of an endorsement that has its quorum. It is as old as the word that completes that. */
export function endorsementUsed(
  { name, content, terms }: Evidence,
  counted: readonly Endorser[],
  last: UsedEvidence | undefined,
  now: Date,
): UsedEvidence {
  const completing = counted[(terms.quorum ?? 1) - 1] as Endorser;
  const earlier =
    last?.content === content && !isInFuture(last.createdAt, now) ? last.createdAt : undefined;
  const createdAt = earlier && earlier > completing.createdAt ? earlier : completing.createdAt;
  const superseded = [
    ...(last?.superseded ?? []),
    ...counted.flatMap((one) => one.supersedes ?? []),
  ];
  const spoken = new Map(last?.spoken);
  for (const { key, createdAt: time } of counted) {
    spoken.delete(key);
    spoken.set(key, { createdAt: time, content });
  }
  return {
    name,
    kind: 'endorsement',
    createdAt,
    content,
    terms,
    registry: (counted.find(({ registry }) => registry === last?.registry) ?? completing).registry,
    publisher: counted.find(({ publisher }) => publisher)?.publisher,
    spoken: [...spoken].slice(-MOST_KEYS_REMEMBERED),
    // A mark starts with its date, and whatever is older than `createdAt` is refused for that.
    superseded: [...new Set(superseded)]
      .filter((mark) => mark >= createdAt)
      .slice(0, MOST_MARKS_REMEMBERED),
  };
}
