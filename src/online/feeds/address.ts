import { UsageError } from '../../core/base/errors.js';
import { sha256 } from '../../core/base/hash.js';

/** Reads a feed's URL. The message leaves the text out, since it may hold a password. */
export function parseFeedUrl(text: string): URL {
  const url = httpUrl(text);
  if (url) return url;
  const advice =
    'Write it as https://host/path, with any special character in a password percent-encoded';
  throw new UsageError('usage', `The feed's address is not an http or https URL. ${advice}.`);
}

export function httpUrl(text: string, base?: URL): URL | undefined {
  const url = URL.canParse(text, base?.href) ? new URL(text, base) : undefined;
  return url?.protocol === 'http:' || url?.protocol === 'https:' ? url : undefined;
}

/** A URL for messages: without its user, its password, and its query, which may hold a token. */
export function shownUrl(url: URL): string {
  return `${url.origin}${url.pathname}${url.search ? '?…' : ''}`;
}

/** Identifies what a URL names, in a form that can be stored although its query may hold a token. */
export function resourceId(url: URL): string {
  return sha256(url.origin + url.pathname + url.search);
}

/** The value of an Authorization header for the user and password in a URL. */
export function basicCredentials({ username, password }: URL): string | undefined {
  if (!username && !password) return undefined;
  const bytes = `${username}:${password}`.replace(/%([0-9a-f]{2})/gi, (_, hex: string) =>
    String.fromCharCode(Number.parseInt(hex, 16)),
  );
  return `Basic ${Buffer.from(bytes, 'latin1').toString('base64')}`;
}

/** The proxy that `env` names for a URL, read much as curl reads it: lower case first, and the scheme optional. */
export function proxyFor(url: URL, env: NodeJS.ProcessEnv): URL | undefined {
  const variable = `${url.protocol.slice(0, -1)}_proxy`;
  const setting = settingIn(env, variable);
  const exemptions = settingIn(env, 'no_proxy')
    .toLowerCase()
    .split(/[\s,]+/);
  if (!setting || exemptions.some((entry) => exempts(entry, url))) return undefined;
  const proxy = httpUrl(setting.includes('://') ? setting : `http://${setting}`);
  if (proxy) return proxy;
  throw new UsageError(
    'usage',
    `${variable} is not an http or https URL. Write it as http://host:port, or unset it.`,
  );
}

/** An empty variable counts as unset, since that is how containers and service files clear one. */
function settingIn(env: NodeJS.ProcessEnv, variable: string): string {
  return env[variable]?.trim() || env[variable.toUpperCase()]?.trim() || '';
}

function exempts(entry: string, url: URL): boolean {
  if (entry === '*') return true;
  const name = entry.replace(/^\*?\./, '');
  const port = url.port || (url.protocol === 'https:' ? '443' : '80');
  const spellings = [url.hostname, `${url.hostname}:${port}`, url.hostname.replace(/^\[|\]$/g, '')];
  return name !== '' && spellings.some((host) => host === name || host.endsWith(`.${name}`));
}
