import { detached, shortened } from '../base/text.js';
import type { ClientKind } from '../formats/uptake.js';
import type { LoggedRequest } from './logged-request.js';
import type { Fetch, Outcome } from './outcome.js';
import { memberIn, type Published } from './published-paths.js';
import { type Software, softwareOf } from './software.js';

interface Agent extends Software {
  readonly userAgent: string;
}

/** All that is kept of one client, however many lines it has. */
export interface TalliedClient {
  /** Counts from 0, in the order of first sight. */
  readonly number: number;
  readonly address: string;
  readonly member: string | null;
  readonly kind: ClientKind;
  agent: Agent;
  /** Both are changed in place. Millions of replaced objects would pile up before they were collected. */
  fetch?: LastFetch;
  failure?: { time: number; problem: string };
}

export interface LastFetch {
  time: number;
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

  clients(): TalliedClient[] {
    return [...this.#clients.values()];
  }

  add(request: LoggedRequest, published: Published, outcome: Outcome): TalliedClient {
    const { time, userAgent } = request;
    const client = this.#clientOf(request, published.kind);
    if ('problem' in outcome) {
      client.failure ??= { time, problem: outcome.problem };
      if (time > client.failure.time) Object.assign(client.failure, { time }, outcome);
    } else if (supersedes(time, outcome, published, client.fetch)) {
      const { release, knownBy } = outcome;
      client.fetch ??= { time, release, knownBy, published };
      client.fetch.time = time;
      client.fetch.release = release;
      client.fetch.knownBy = knownBy;
      client.fetch.published = published;
      if (client.agent.userAgent !== userAgent) client.agent = this.#agentOf(userAgent);
    }
    return client;
  }

  #clientOf({ address, target, userAgent }: LoggedRequest, kind: ClientKind): TalliedClient {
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
        fetch: undefined,
        failure: undefined,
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

/** Within one second, clients move to later releases and to next/, so the order of lines plays no part. */
function supersedes(
  time: number,
  { release }: Fetch,
  { underNext }: Published,
  last: TalliedClient['fetch'],
): boolean {
  if (!last) return true;
  const order =
    time - last.time ||
    (release?.time ?? 0) - (last.release?.time ?? 0) ||
    Number(underNext) - Number(last.published.underNext);
  return order > 0;
}
