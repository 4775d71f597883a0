import { STATUS_CODES } from 'node:http';
import type { Dispatcher } from 'undici';
import { messageOf } from '../base/errors.js';
import { describeDuration, SECOND } from '../base/time.js';
import { basicCredentials, httpUrl, proxyFor, shownUrl } from './address.js';

type Undici = Pick<typeof import('undici'), 'Agent' | 'Pool' | 'ProxyAgent'>;

const MOST_REDIRECTS = 5;
const CONNECT_TIME = 30 * SECOND;
const SILENT_TIME = 60 * SECOND;
const REDIRECTS = [301, 302, 303, 307, 308];
const TRANSIENT_STATUSES = [408, 425, 429, 500, 502, 503, 504];
const TRANSIENT_CODES =
  /^(?:ECONN(?:RESET|REFUSED|ABORTED)|EPIPE|ETIMEDOUT|EAI_AGAIN|E(?:HOST|NET)UNREACH|UND_ERR_(?:SOCKET|\w+_TIMEOUT|RES_CONTENT_LENGTH_MISMATCH))$/;
const CHECK_ADDRESS = 'Check the address and the network, or try again later';

export class HttpFault extends Error {
  /** Whether the same request may succeed in a moment. */
  readonly transient: boolean;
  readonly advice: string;

  constructor(problem: string, transient: boolean, advice = CHECK_ADDRESS) {
    super(problem);
    this.transient = transient;
    this.advice = advice;
  }
}

export interface HttpResponse {
  /** 200 or 304. */
  readonly status: number;
  header(name: string): string | undefined;
  readonly body: AsyncIterable<Buffer>;
}

/** One GET with its redirects, under one deadline. It fails with an HttpFault. The caller closes it. */
export class HttpExchange {
  readonly #env: NodeJS.ProcessEnv;
  readonly #timeout: number;
  #dispatcher: Dispatcher | undefined;
  #deadline: NodeJS.Timeout | undefined;
  #late: HttpFault | undefined;
  #route = '';

  constructor(env: NodeJS.ProcessEnv, timeout: number) {
    this.#env = env;
    this.#timeout = Math.min(timeout, 2 ** 31 - 1);
  }

  async get(
    start: URL,
    headers: Readonly<Record<string, string | undefined>>,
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
      const response = await this.#request(undici, url, { ...headers, authorization });
      if (response.status === 200 || response.status === 304) return response;
      if (!REDIRECTS.includes(response.status)) {
        const answer = `${response.status} ${STATUS_CODES[response.status] ?? ''}`.trim();
        throw new HttpFault(
          `the server answered ${answer}${this.#route}`,
          TRANSIENT_STATUSES.includes(response.status),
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
    this.#dispatcher = dispatcherFor(undici, proxy, Math.min(this.#timeout, CONNECT_TIME));
    const target = {
      origin: url.origin,
      path: url.pathname + url.search,
      method: 'GET',
      headers,
    } as const;
    try {
      const answer = await this.#dispatcher.request({
        ...target,
        headersTimeout: SILENT_TIME,
        bodyTimeout: SILENT_TIME,
      });
      // Hanging up on a body that nobody reads raises an error on it.
      answer.body.on('error', () => {});
      return {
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

function dispatcherFor(undici: Undici, proxy: URL | undefined, timeout: number): Dispatcher {
  // Spelt out, so that NODE_TLS_REJECT_UNAUTHORIZED cannot turn the check off.
  const connect = { timeout, rejectUnauthorized: true };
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
