import { detached, shortened } from '../../core/base/text.js';
import { SECOND } from '../../core/base/time.js';
import type { FirstFetches } from './curves.js';
import type { LoggedRequest } from './log-formats.js';
import type { Fetch, Outcome } from './outcome.js';
import { memberIn, type Published } from './published-paths.js';
import type { ClientKind } from './report.js';

interface Software {
  /** Without the version, so that a client stays the same client when it is upgraded. */
  readonly name: string;
  readonly description: string;
}

const KNOWN: readonly (readonly [pattern: RegExp, name: string, remark?: string])[] = [
  [/^ShibbolethIdp\/(\S+)/i, 'Shibboleth IdP'],
  [/^shibboleth\/(\S+)/i, 'Shibboleth SP'],
  [/^SimpleSAMLphp metarefresh/, 'SimpleSAMLphp metarefresh'],
  // pysaml2 sends the name of the library that it downloads with.
  [/^python-requests\/(\S+)/, 'python-requests', 'probably pysaml2'],
  [/^ADFSToolkit(?:-v(\S+))?/, 'ADFSToolkit'],
  [/^Mozilla\//, 'browser or crawler'],
];

function softwareOf(userAgent: string): Software {
  for (const [pattern, name, remark] of KNOWN) {
    const match = pattern.exec(userAgent);
    if (match) return described(name, match[1], remark);
  }
  const [, name = '-', version] = /^([^/]+)(?:\/(\S+))?/.exec(userAgent) ?? [];
  return described(name === '-' ? 'unnamed software' : shortened(name), version);
}

function described(name: string, version?: string, remark?: string): Software {
  const words = [name, version && shortened(version, 20), remark && `(${remark})`];
  return { name, description: words.filter(Boolean).join(' ') };
}

interface Agent extends Software {
  readonly userAgent: string;
}

/**
 * All that is kept of one client, however many lines it has. It is one flat object that is changed
 * in place, because each further object costs a miss of the processor's cache on every line.
 */
export interface TalliedClient extends LastFetch {
  /** Counts from 0, in the order of first sight. */
  readonly number: number;
  readonly address: string;
  readonly member: string | null;
  readonly kind: ClientKind;
  agent: Agent;
  failure?: { time: number; problem: string };
  /** Its latest download that had to be judged by its size. */
  download?: Fetch;
  downloadSeconds: number;
}

export interface LastFetch {
  /** Since 1970. Zero if it has never fetched. */
  seconds: number;
  release: Fetch['release'];
  knownBy: Fetch['knownBy'];
  published: Published;
}

const LONGEST_USER_AGENT = 300;
const MOST_REMEMBERED_AGENTS = 10_000;

/** Keeps each client's latest fetch and failure, from lines in any order. */
export class ClientTally {
  readonly #clients = new Map<string, TalliedClient>();
  /** Most addresses have one client, and finding it here saves making its key. */
  readonly #firstAt = new Map<string, TalliedClient>();
  readonly #agents = new Map<string, Agent>();
  readonly #firstFetches: FirstFetches;

  constructor(firstFetches: FirstFetches) {
    this.#firstFetches = firstFetches;
  }

  /** A client that got an old release from a stale mirror still has it after that mirror's "not modified". */
  clients(): TalliedClient[] {
    return [...this.#clients.values()].map((client) =>
      client.knownBy === 'time' && client.download?.size === 'stale'
        ? { ...client, release: client.download.release }
        : client,
    );
  }

  add(request: LoggedRequest, published: Published, outcome: Outcome): void {
    const { time, userAgent } = request;
    const client = this.#clientOf(request, published);
    if ('problem' in outcome) {
      client.failure ??= { time, problem: outcome.problem };
      if (time > client.failure.time) Object.assign(client.failure, { time }, outcome);
      return;
    }
    const seconds = Math.trunc(time / SECOND);
    if (outcome.size && isLaterDownload(seconds, outcome, client)) {
      client.download = outcome;
      client.downloadSeconds = seconds;
    }
    if (outcome.release !== client.release || seconds < client.seconds)
      this.#firstFetches.note(client.number, outcome.release, time);
    if (supersedes(seconds, outcome, published, client)) {
      client.seconds = seconds;
      client.release = outcome.release;
      client.knownBy = outcome.knownBy;
      client.published = published;
      if (client.agent.userAgent !== userAgent) client.agent = this.#agentOf(userAgent);
    }
  }

  #clientOf({ address, target, userAgent }: LoggedRequest, published: Published): TalliedClient {
    const { kind } = published;
    const member = memberIn(target);
    const first = this.#firstAt.get(address);
    if (first?.kind === kind && first.member === member && first.agent.userAgent === userAgent)
      return first;
    const agent = this.#agentOf(userAgent);
    const key = `${address} ${kind} ${agent.name}\n${member ?? ''}`;
    let client = this.#clients.get(key);
    if (!client) {
      client = {
        number: this.#clients.size,
        address: detached(shortened(address, 255)),
        member: member && detached(member),
        kind,
        agent,
        seconds: 0,
        release: undefined,
        knownBy: 'time',
        published,
        failure: undefined,
        download: undefined,
        downloadSeconds: 0,
      };
      this.#clients.set(detached(key), client);
      if (!first) this.#firstAt.set(client.address, client);
    }
    return client;
  }

  #agentOf(logged: string): Agent {
    let agent = this.#agents.get(logged);
    if (!agent) {
      if (this.#agents.size === MOST_REMEMBERED_AGENTS) this.#agents.clear();
      const userAgent = detached(shortened(logged, LONGEST_USER_AGENT));
      agent = { userAgent, ...softwareOf(userAgent) };
      this.#agents.set(userAgent, agent);
    }
    return agent;
  }
}

function isLaterDownload(seconds: number, { release }: Fetch, client: TalliedClient): boolean {
  const before = client.download?.release?.time ?? 0;
  return (seconds - client.downloadSeconds || (release?.time ?? 0) - before) > 0;
}

/** Whether only the clock says that it has its release, and its latest download does not bear that out. */
export function isUnconfirmed({ knownBy, release, download }: TalliedClient): boolean {
  if (knownBy === 'etag' || !download) return false;
  return download.size === 'unclear' || download.release !== release;
}

/** Within one second, clients move to later releases and to next/, so the order of lines plays no part. */
function supersedes(
  seconds: number,
  { release }: Fetch,
  { underNext }: Published,
  last: LastFetch,
): boolean {
  const order =
    seconds - last.seconds ||
    (release?.time ?? 0) - (last.release?.time ?? 0) ||
    Number(underNext) - Number(last.published.underNext);
  return order > 0;
}
