import { counted } from '../base/text.js';
import { describeDuration, formatTime, isInFuture, lengthOf } from '../base/time.js';
import { howOlder, isSameDate } from '../entities/editions.js';
import type { UsedEvidence } from '../formats/memory.js';
import { withLater } from '../formats/memory.js';
import type { TrippedGate } from '../gates/gate.js';
import { countEndorsers, endorsementUsed } from './endorsement-order.js';
import type { Evidence, VouchingContext } from './evidence.js';
import { describeEvidence } from './evidence.js';

/** A request's evidence, held against what was last used. */
export interface Ordered {
  /** Those that count. */
  readonly documents: Evidence[];
  /** Why others do not. No gate passes these. */
  readonly refusals: string[];
  readonly gates: TrippedGate[];
  readonly alarms: string[];
  /** The dates that no later evidence may go behind. */
  used: UsedEvidence[];
}

/** What is remembered only moves forward, and nothing from the future is taken or remembered. */
export function putInOrder(context: VouchingContext): Ordered {
  const { previous, now } = context;
  const remembered = previous?.memory.evidence?.used ?? [];
  const ordered: Ordered = {
    documents: [],
    refusals: [],
    gates: [],
    alarms: [],
    used: [...remembered],
  };
  const short = new Map<string, TrippedGate>();
  for (const offered of context.documents) {
    const { name, kind } = offered;
    const formerName = formerNameOf(offered, ordered.used, context);
    // Only the custodian can rename an upstream, which is the way to forget its dates.
    const earlier = ordered.used.map((one) =>
      kind === 'endorsement' && one.kind === kind && one.name === formerName
        ? { ...one, name }
        : one,
    );
    const last = earlier.findLast((one) => one.name === name && one.kind === kind);
    const outcome =
      kind === 'feed'
        ? orderFeed(offered, last, now)
        : orderEndorsement(offered, last, earlier, context);
    if (typeof outcome === 'string')
      ordered.refusals.push(`${describeEvidence(offered)} ${outcome}`);
    else if ('gate' in outcome) short.set(name, outcome);
    else {
      const { document, used } = outcome;
      const { stale, agedFrom } = ageOf(document, last, now);
      ordered.documents.push({ ...document, formerName });
      ordered.used = withLater(earlier, [{ ...used, agedFrom }]);
      if (stale) ordered.gates.push(stale);
      if (hasExpired(document, now))
        ordered.alarms.push(
          `${describeEvidence(document)} expired at ${document.validUntil}, and serves only for its grace`,
        );
    }
  }
  ordered.gates.unshift(...withheld(ordered, short, context));
  return ordered;
}

interface Taken {
  readonly document: Evidence;
  readonly used: UsedEvidence;
}

function hasExpired({ validUntil }: Evidence, now: Date): boolean {
  return Date.parse(validUntil ?? '') <= now.getTime();
}

/** Returns why the feed is refused, if it is. */
function orderFeed(
  feed: Evidence,
  remembered: UsedEvidence | undefined,
  now: Date,
): Taken | string {
  const { name, createdAt, validUntil, content, terms, signedBy } = feed;
  // A date from the future, which version 2 took, would shut out every honest feed.
  const last = isInFuture(remembered?.createdAt, now) ? undefined : remembered;
  const isLast =
    last !== undefined && (last.content ? last.content === content : isSameDate(feed, last));
  const advice = "Build again once the source has its publisher's next feed";
  if (isInFuture(createdAt, now))
    return `is dated in the future, at ${createdAt}. If this machine's clock (${formatTime(now)}) is right, tell its publisher. ${advice}`;
  if (last && !isLast) {
    const older =
      howOlder(feed, last) ?? (last.undated ? howOlder({ validUntil }, last) : undefined);
    if (older)
      return `is older than the feed that this signer last used, and may be a replay: ${older}. ${advice}. If its publisher went back on purpose, give the source and its upstream a new name`;
    if (isSameDate(feed, last))
      return `has the dates of the feed that this signer last used and other content, and may be a replay. ${advice}`;
  }
  if (hasExpired(feed, now) && !isLast)
    return `expired at ${validUntil}, and only the feed that was last used has a grace. ${advice}`;
  const dates = {
    createdAt: createdAt ?? last?.createdAt,
    validUntil: validUntil ?? last?.validUntil,
  };
  const undated = createdAt === undefined || undefined;
  return {
    document: feed,
    used: { name, kind: 'feed', ...dates, undated, content, terms, key: signedBy[0] },
  };
}

/** Returns why the endorsement is refused, or the gate that it trips for want of endorsers. */
function orderEndorsement(
  offered: Evidence,
  last: UsedEvidence | undefined,
  all: readonly UsedEvidence[],
  context: VouchingContext,
): Taken | TrippedGate | string {
  const {
    name,
    terms: { quorum = 1 },
  } = offered;
  const otherRegistryOf = (registry: string): string | undefined =>
    all.find((one) => one.registry === registry && one.name !== name)?.name;
  const {
    counted: endorsers,
    problems: [problem],
  } = countEndorsers(offered, last, context, otherRegistryOf);
  if (endorsers.length === 0)
    return `${problem}. Have the registry endorsed again, and build again`;
  if (endorsers.length < quorum) {
    const more = counted(quorum - endorsers.length, 'more endorser');
    return {
      gate: 'unvouched',
      message: `the endorsement of ${name} is by ${counted(endorsers.length, 'endorser')}, and ${quorum} are needed${problem ? `; another's ${problem}` : ''}`,
      advice: `Have ${more} run fedsign endorse on the same entities, and build again`,
      notToAccept: true,
    };
  }
  const used = endorsementUsed(offered, endorsers, last, context.now);
  const signedBy = (offered.endorsers ?? []).flatMap((one) =>
    endorsers.includes(one) ? one.name : [],
  );
  return {
    document: { ...offered, createdAt: used.createdAt, registry: used.registry, signedBy },
    used,
  };
}

/** A source that is renamed keeps its accepted settings, and a registry its dates too. It is known by its registry, or by its publisher's key. */
function formerNameOf(
  { name, kind, signedBy, endorsers = [] }: Evidence,
  used: readonly UsedEvidence[],
  { upstreams, provenance }: VouchingContext,
): string | undefined {
  const ofKind = used.filter((one) => one.kind === kind);
  if (ofKind.some((one) => one.name === name)) return undefined;
  const present = kind === 'feed' ? upstreams : provenance.sources.map((source) => source.name);
  return ofKind.findLast(
    (one) =>
      !present.includes(one.name) &&
      (kind === 'feed'
        ? one.key === signedBy[0]
        : endorsers.some(({ registry }) => registry === one.registry)),
  )?.name;
}

/** Accepting stale evidence starts its age afresh, so that withholding something newer stays bounded. */
function ageOf(
  document: Evidence,
  last: UsedEvidence | undefined,
  now: Date,
): { stale?: TrippedGate; agedFrom?: string } {
  const {
    createdAt,
    content,
    kind,
    terms: { maxAge },
  } = document;
  const isLast = last?.content === content && (createdAt ?? last.createdAt) === last.createdAt;
  const kept = isLast && !isInFuture(last.agedFrom, now) ? last.agedFrom : undefined;
  const agedFrom = kept ?? (createdAt ? undefined : now.toISOString());
  const ageAt = (time = ''): number => now.getTime() - Date.parse(time);
  if (!maxAge || ageAt(agedFrom ?? createdAt) <= lengthOf(maxAge)) return { agedFrom };
  const age = describeDuration(ageAt(createdAt ?? agedFrom));
  const stale: TrippedGate = {
    gate: 'stale-evidence',
    message: `${describeEvidence(document)} ${createdAt ? `is ${age} old` : `has not changed for ${age}`}, more than maxAge (${maxAge})`,
    advice:
      kind === 'feed'
        ? 'See for yourself whether its publisher has a newer one, and if so find out why the build lacks it'
        : 'Have the registry endorsed again, also if nothing has changed, and build again',
    notToAccept: kind === 'endorsement' || undefined,
  };
  return { stale, agedFrom: now.toISOString() };
}

/** Evidence that is withheld trips the gate each time, or one acceptance would let old copies stand for ever. */
function withheld(
  { documents, used }: Ordered,
  short: ReadonlyMap<string, TrippedGate>,
  { upstreams, provenance: { sources }, endorsed }: VouchingContext,
): TrippedGate[] {
  const has = (
    list: readonly Pick<Evidence, 'name' | 'kind'>[],
    name: string,
    kind: string,
  ): boolean => list.some((one) => one.name === name && one.kind === kind);
  const feeds = upstreams
    .filter((name) => has(used, name, 'feed') && !has(documents, name, 'feed'))
    .map((name) => ({
      message: `the request has no usable feed of the upstream ${name}, which earlier ones had`,
      advice: sources.some((source) => source.name === name)
        ? 'Build again once that source has evidence: true and a feed that has not expired'
        : 'If that source was renamed or dropped on purpose, do the same under upstreams in signer.yaml, and sign again',
    }));
  const endorsements = sources
    .filter(
      ({ name, kind }) => endorsed && kind === 'registry' && !has(documents, name, 'endorsement'),
    )
    .map(({ name }) => ({
      message: `the request has no usable endorsement of ${name}`,
      advice:
        'Have its keeper run fedsign endorse, name that folder as the endorsement of the source, and build again',
      ...short.get(name),
    }));
  return [...feeds, ...endorsements].map((one) => ({
    gate: 'unvouched',
    ...one,
    notToAccept: true,
  }));
}
