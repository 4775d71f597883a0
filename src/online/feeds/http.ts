import { STATUS_CODES } from 'node:http';
import type { Dispatcher } from 'undici';
import { messageOf } from '../../core/base/errors.js';
import { DAY, describeDuration, SECOND } from '../../core/base/time.js';
import { basicCredentials, httpUrl, proxyFor, shownUrl } from './address.js';

type Undici = Pick<typeof import('undici'), 'Agent' | 'Pool' | 'ProxyAgent'>;

const MOST_REDIRECTS = 5;
const REDIRECTS = [301, 302, 303, 307, 308];
const TRANSIENT_STATUSES = [408, 425, 429, 500, 502, 503, 504];
const TRANSIENT_CODES =
  /^(?:ECONN(?:RESET|REFUSED|ABORTED)|EPIPE|ETIMEDOUT|EAI_AGAIN|E(?:HOST|NET)UNREACH|UND_ERR_(?:SOCKET|\w+_TIMEOUT|RES_CONTENT_LENGTH_MISMATCH))$/;
const CHECK_ADDRESS = 'Check the address and the network, or try again later';

/** In milliseconds. */
export interface Timers {
  /** To connect to one of a host's addresses, before the next is tried. Node's own 250 ms is less than a distant host needs. */
  readonly address: number;
  /** To connect, over all addresses and including TLS. */
  readonly connect: number;
  /** For the server to send nothing. */
  readonly silence: number;
}

const TIMERS: Timers = { address: 5 * SECOND, connect: 30 * SECOND, silence: 60 * SECOND };

export class HttpFault extends Error {
  /** Whether the same request may succeed in a moment. */
  readonly transient: boolean;
  readonly advice: string;
  /** The milliseconds that the server asked to be left alone for. */
  readonly retryAfter: number | undefined;

  constructor(problem: string, transient: boolean, advice = CHECK_ADDRESS, retryAfter?: number) {
    super(problem);
    this.transient = transient;
    this.advice = advice;
    this.retryAfter = retryAfter;
  }
}

export interface HttpResponse {
  /** What answered, after any redirects. */
  readonly url: URL;
  /** 200 or 304. */
  readonly status: number;
  header(name: string): string | undefined;
  readonly body: AsyncIterable<Buffer>;
}

/** One GET with its redirects, under one deadline. It fails with an HttpFault. The caller closes it. */
export class HttpExchange {
  readonly #env: NodeJS.ProcessEnv;
  readonly #timeout: number;
  readonly #timers: Timers;
  #dispatcher: Dispatcher | undefined;
  #deadline: NodeJS.Timeout | undefined;
  #late: HttpFault | undefined;
  #route = '';

  constructor(env: NodeJS.ProcessEnv, timeout: number, timers = TIMERS) {
    this.#env = env;
    this.#timeout = Math.min(timeout, 2 ** 31 - 1);
    const connect = Math.min(timers.connect, this.#timeout);
    // However short the timeout, a dead first address must leave time for the second.
    this.#timers = {
      ...timers,
      connect,
      address: Math.min(timers.address, Math.ceil(connect / 2)),
    };
  }

  async get(
    start: URL,
    headersFor: (url: URL) => Readonly<Record<string, string | undefined>>,
  ): Promise<HttpResponse> {
    const undici = await import('undici');
    this.#deadline = setTimeout(() => {
      const advice = 'Try again later, or raise the timeout';
      this.#late = new HttpFault(
        `it did not finish within ${describeDuration(this.#timeout)}`,
        true,
        advice,
      );
      // An abort signal would go unheard while undici is still connecting.
      this.#hangUp();
    }, this.#timeout);
    let url = start;
    for (let redirects = 0; redirects <= MOST_REDIRECTS; redirects++) {
      const authorization = basicCredentials(url.origin === start.origin ? start : url);
      const response = await this.#request(undici, url, { ...headersFor(url), authorization });
      if (response.status === 200 || response.status === 304) return response;
      if (!REDIRECTS.includes(response.status)) {
        const answer = `${response.status} ${STATUS_CODES[response.status] ?? ''}`.trim();
        const transient = TRANSIENT_STATUSES.includes(response.status);
        throw new HttpFault(
          `the server answered ${answer}${this.#route}`,
          transient,
          CHECK_ADDRESS,
          transient ? retryAfterOf(response) : undefined,
        );
      }
      url = redirected(url, response.header('location'));
    }
    throw new HttpFault(`it redirects more than ${MOST_REDIRECTS} times`, false);
  }

  close(): void {
    clearTimeout(this.#deadline);
    this.#hangUp();
  }

  #hangUp(): void {
    this.#dispatcher?.destroy(null, () => {});
  }

  async #request(
    undici: Undici,
    url: URL,
    headers: Record<string, string | undefined>,
  ): Promise<HttpResponse> {
    this.#hangUp();
    const proxy = proxyFor(url, this.#env);
    this.#route = proxy ? ` (through the proxy ${proxy.origin})` : '';
    this.#dispatcher = dispatcherFor(undici, proxy, this.#timers);
    const target = {
      origin: url.origin,
      path: url.pathname + url.search,
      method: 'GET',
      headers,
    } as const;
    try {
      const answer = await this.#dispatcher.request({
        ...target,
        headersTimeout: this.#timers.silence,
        bodyTimeout: this.#timers.silence,
      });
      // Hanging up on a body that nobody reads raises an error on it.
      answer.body.on('error', () => {});
      return {
        url,
        status: answer.statusCode,
        header: (name) => [answer.headers[name]].flat()[0],
        body: this.#read(answer.body),
      };
    } catch (error) {
      throw this.#fault(error, '');
    }
  }

  async *#read(body: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    try {
      yield* body;
    } catch (error) {
      throw this.#fault(error, 'the answer was cut short: ');
    }
  }

  #fault(error: unknown, stage: string): HttpFault {
    if (this.#late) return this.#late;
    const code = String((error as NodeJS.ErrnoException).code);
    const problem = `${stage}${messageOf(error).trim() || code}${this.#route}`;
    if (/CERT|SIGNATURE|PRX_TLS/.test(code)) {
      return new HttpFault(
        `TLS: ${problem}`,
        false,
        'If the server has a private CA, name it in NODE_EXTRA_CA_CERTS',
      );
    }
    return new HttpFault(
      problem,
      TRANSIENT_CODES.test(code) || /^Proxy response \(50[234]\)/.test(problem),
    );
  }
}

/** Retry-After is in seconds, or is a date by the server's own clock (RFC 9110, 10.2.3). */
function retryAfterOf({ header }: HttpResponse): number | undefined {
  const text = header('retry-after')?.trim() ?? '';
  const now = Date.parse(header('date') ?? '') || Date.now();
  const wait = /^\d+$/.test(text) ? Number(text) * SECOND : Date.parse(text) - now;
  return wait > 0 ? Math.min(wait, 365 * DAY) : undefined;
}

function redirected(from: URL, location: string | undefined): URL {
  const to = location === undefined ? undefined : httpUrl(location, from);
  if (!to) throw new HttpFault('it redirects to something that is not an http or https URL', false);
  if (from.protocol === 'https:' && to.protocol === 'http:') {
    throw new HttpFault(
      `it redirects from https to ${shownUrl(to)}`,
      false,
      'Ask its publisher for an https address',
    );
  }
  return to;
}

function dispatcherFor(undici: Undici, proxy: URL | undefined, timers: Timers): Dispatcher {
  const timeout = timers.connect;
  // Spelt out, so that NODE_TLS_REJECT_UNAUTHORIZED cannot turn the check off.
  const connect = {
    timeout,
    rejectUnauthorized: true,
    autoSelectFamilyAttemptTimeout: timers.address,
  };
  if (!proxy) return new undici.Agent({ connect });
  const agent: Dispatcher = new undici.ProxyAgent({
    uri: proxy.origin,
    token: basicCredentials(proxy),
    // Proxies commonly refuse CONNECT to any port but 443, so plain HTTP is forwarded instead.
    proxyTunnel: false,
    proxyTls: connect,
    requestTls: connect,
    clientFactory: (origin, options) =>
      new undici.Pool(origin, { ...options, headersTimeout: timeout }).on(
        'disconnect',
        (_origin, _targets, error) => {
          // undici would redial, without pause or end, a proxy that hangs up on CONNECT.
          if (error.code === 'UND_ERR_SOCKET') agent.destroy(error, () => {});
        },
      ),
  });
  return agent;
}
