const PLAIN_AUTHORITY = /^[a-z0-9.-]+\.[a-z]{2,}(?::\d{1,4})?$/i;

/** In lower case. Undefined for a relative reference. */
export function schemeOf(url: string): string | undefined {
  return /^([a-z][a-z0-9+.-]*):/i.exec(url)?.[1]?.toLowerCase();
}

/** Why a text is not a web address, as the end of a sentence. `URL` alone mends too much of what it is given. */
export function faultInUrl(url: string): string | undefined {
  if (/[\s\\]/.test(url)) return 'has white space or a backslash';
  const authority = /^https?:\/\/([^/?#]*)/i.exec(url)?.[1];
  if (authority === undefined) return 'does not start with https:// or http://';
  if (authority === '' || authority.startsWith(':')) return 'has no host';
  if (authority.endsWith(':')) return 'has a colon but no port';
  return PLAIN_AUTHORITY.test(authority) || parses(url)
    ? undefined
    : 'has a host or port that is not valid';
}

/** Not `URL.canParse`: in Node 20 it changes its answer on an accented host once V8 has optimised the caller. */
function parses(url: string): boolean {
  try {
    new URL(url);
    return true;
  } catch {
    return false;
  }
}
