// A second key passes on what another signer has judged. So nothing is judged again, and nothing
// may differ: each aggregate is the feed's entities, byte for byte, and ends no later than the feed.

import { sha256 } from '../base/hash.js';
import { counted } from '../base/text.js';
import { formatTime } from '../base/time.js';
import { field } from '../entities/places.js';
import type { FeedEntity } from '../entities/signed-feed.js';
import type { Members } from '../entity-set.js';
import type { EntityHead } from '../formats/entity-index.js';
import type { TrippedGate } from '../gates/gate.js';
import { resolvePrefix } from '../xml/namespaces.js';
import {
  describeEvidence,
  type Evidence,
  type RequestEvidence,
  type VouchingContext,
} from './evidence.js';
import { type Ordered, putInOrder } from './order.js';
import type { Verdicts, Voucher } from './vouching.js';

const AGGREGATE_ID = /^_\d{8}T\d{6}Z-(.+)$/;
const AGGREGATE_SETTING = 'the aggregate that is republished';
const MOST_NAMED = 3;

/** `validUntil` is the request's, which nothing in it outlasts. */
export function republisherOf(evidence: RequestEvidence, validUntil: string): Voucher {
  return (context) => new Republishing({ ...evidence, ...context }, validUntil);
}

/** Why a feed is not an aggregate as fedsign signs one, if it is not. */
export function whyNotRepublishable({
  id,
  validUntil,
  copies,
  unread,
}: Evidence): string | undefined {
  if (!AGGREGATE_ID.test(id ?? '') || !validUntil)
    return 'its root is not that of an aggregate that fedsign wrote';
  const [unreadable] = unread ?? [];
  if (unread?.size) return `${field(unreadable ?? 'an entity')} cannot be read`;
  for (const [entityID, [copy, second]] of copies) {
    if (second) return `it has ${field(entityID)} twice`;
    if (copy && dependsOnGroup(copy))
      return `${field(entityID)} inherits something from a group around it`;
  }
  return undefined;
}

/** The same bytes would then say something else in another document. */
function dependsOnGroup({ inherited, scope }: FeedEntity): boolean {
  const { registration, attributes, validUntil } = inherited;
  return Boolean(
    registration || attributes.length || validUntil.length || resolvePrefix(scope, ''),
  );
}

class Republishing {
  readonly #context: VouchingContext;
  readonly #validUntil: string;
  readonly #ordered: Ordered;
  readonly #feed: Evidence | undefined;
  readonly #departures: string[] = [];

  constructor(context: VouchingContext, validUntil: string) {
    this.#context = context;
    this.#validUntil = validUntil;
    this.#ordered = putInOrder(context);
    this.#feed = this.#ordered.documents[0];
  }

  check({ entityID, digest }: EntityHead): void {
    const [copy] = this.#feed?.copies.get(entityID) ?? [];
    if (!copy) this.#departures.push(`${field(entityID)} is added`);
    else if (sha256(copy.text()) !== digest) this.#departures.push(`${field(entityID)} is altered`);
  }

  finish(members: Members): Verdicts {
    const { previous, upstreams } = this.#context;
    const { documents, refusals, alarms, gates, used } = this.#ordered;
    const feed = this.#feed;
    const remembered = previous?.memory.evidence;
    const settings = new Map(remembered?.settings);
    const swapped = feed ? swappedAggregate(feed, settings.get(AGGREGATE_SETTING)) : [];
    if (feed) settings.set(AGGREGATE_SETTING, sha256(aggregateOf(feed)));
    const lacking = `the request has no usable feed of ${upstreams}, and this signer signs nothing else`;
    const vouched = feed
      ? [...feed.copies.keys(), ...(previous?.heads() ?? []).map(({ entityID }) => entityID)]
      : [];
    return {
      documents,
      alarms,
      refusals: [...refusals, ...(feed ? this.#refusalsUnder(feed, members) : [lacking])],
      gates: feed ? [...gates, ...swapped] : [],
      unvouched: [],
      objections: new Map(),
      vouchedBy: new Map(vouched.map((entityID) => [entityID, feed?.name ?? ''])),
      endorsedClaims: [],
      memory: { ...remembered, agreed: undefined, used, settings: [...settings] },
      republishedUntil: formatTime(feed?.validUntil ?? this.#validUntil),
    };
  }

  /** These are not gates, since no custodian should be talked into them. */
  *#refusalsUnder(feed: Evidence, members: Members): Generator<string> {
    const { provenance, aggregates } = this.#context;
    const named = describeEvidence(feed);
    const unfit = whyNotRepublishable(feed);
    if (unfit) {
      yield `${named} cannot be republished: ${unfit}`;
      return;
    }
    const departures = [...this.#departures];
    for (const { name, strip } of aggregates) {
      const held = new Set(members.get(name));
      if (strip) departures.push(`${name} has a strip`);
      for (const entityID of feed.copies.keys())
        if (!held.has(entityID)) departures.push(`${name} lacks ${field(entityID)}`);
    }
    if (provenance.sources.length > 1) departures.push('it has another source');
    if (provenance.edits.length > 0) departures.push('it has edits');
    const advice = 'Build it from that source alone, with kind: republish';
    const more = departures.length - MOST_NAMED;
    if (departures.length > 0)
      yield `the request is not exactly ${named}: ${departures.slice(0, MOST_NAMED).join(', ')}${more > 0 ? `, and ${counted(more, 'more difference')}` : ''}. ${advice}`;
    if (Date.parse(this.#validUntil) > Date.parse(feed.validUntil ?? ''))
      yield `the request outlives ${named}, which expires at ${feed.validUntil}. ${advice}`;
  }
}

function aggregateOf({ id = '' }: Evidence): string {
  return AGGREGATE_ID.exec(id)?.[1] ?? '';
}

/** One key may sign several aggregates, and offering another of them would add or drop entities. */
function swappedAggregate(feed: Evidence, accepted: string | undefined): TrippedGate[] {
  const name = aggregateOf(feed);
  if (accepted === undefined || accepted === sha256(name)) return [];
  const message = `${describeEvidence(feed)} is now its publisher's aggregate ${field(name)}, and was another`;
  return [{ gate: 'unvouched', message }];
}
