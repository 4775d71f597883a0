const PLAIN_AUTHORITY = /^[a-z0-9.-]+\.[a-z]{2,}(?::\d{1,4})?$/i;

/** Far beyond DNS's 253. To encode or normalise a name takes time by the square of its length. */
export const LONGEST_HOST = 1000;

const ORDINARY_URL = /^https:\/\/[a-z0-9.-]{1,200}\.[a-z]{2,20}\/[\w./-]*$/;
/** Nearly every URI in metadata, which needs no closer look. */
const ORDINARY_URI = /^(?:https?:\/\/[\w.-]+(?::\d{1,5})?\/|urn:\w|mailto:\w)[\w./:@?=&+~-]*$/;

/** In lower case. Undefined for a relative reference. */
export function schemeOf(url: string): string | undefined {
  return /^([a-z][a-z0-9+.-]*):/i.exec(url)?.[1]?.toLowerCase();
}

/** Why a text is not a web address, as the end of a sentence. `URL` alone mends too much of what it is given. */
export function faultInUrl(url: string): string | undefined {
  if (ORDINARY_URL.test(url)) return undefined;
  if (/[\s\\]/.test(url)) return 'has white space or a backslash';
  const authority = /^https?:\/\/([^/?#]*)/i.exec(url)?.[1];
  if (authority === undefined) return 'does not start with https:// or http://';
  if (authority === '' || authority.startsWith(':')) return 'has no host';
  if (authority.endsWith(':')) return 'has a colon but no port';
  return PLAIN_AUTHORITY.test(authority) || (authority.length <= LONGEST_HOST && parses(url))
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

/** Whether a link or an image may be shown to users. One with no scheme does no harm. */
export function hasSafeScheme(url: string, isImage: boolean): boolean {
  const scheme = schemeOf(url) ?? 'https';
  return scheme === 'https' || scheme === 'http' || (scheme === 'data' && isImage);
}

/** Whether Xerces, which follows RFC 2396, would refuse a URI that libxml2 accepts. */
export function isDisputedUri(uri: string): boolean {
  if (ORDINARY_URI.test(uri)) return false;
  if (/^[a-z][a-z0-9+.-]*:(?:#|$)/i.test(uri)) return true;
  // Python's urlparse refuses a host with a character, such as a full-width colon, that normalises to a delimiter.
  const foreign = /[^ -~]/.test(uri) && /^[^/]*\/\/[^/?#]*/.exec(uri)?.[0].replace(/[ -~]/g, '');
  if (foreign && (foreign.length > LONGEST_HOST || /[/?#@:]/.test(foreign.normalize('NFKC'))))
    return true;
  if (!uri.includes('[') && !uri.includes(']')) return false;
  const authority = /^(?:[^:/?#]+:)?\/\/([^/?#]*)/.exec(uri)?.[1] ?? '';
  if (!/[[\]]/.test(authority)) return false;
  return !/^\[[0-9a-f:.]+\](?::\d+)?$/i.test(authority) || !parses(`http://${authority}`);
}

/** Why a validating consumer would refuse a value of type xs:anyURI, as the end of a sentence. */
export function faultInUri(uri: string): string | undefined {
  if (ORDINARY_URI.test(uri)) return undefined;
  if (/%(?![0-9a-f]{2})/i.test(uri)) return 'has a % that starts no escape';
  const [, scheme, authority, path = '', fragment = ''] =
    /^(?:([^:/?#]*):)?(?:\/\/([^/?#]*))?([^#]*)(?:#(.*))?$/s.exec(uri) ?? [];
  if (authority?.endsWith(':')) return 'has a colon but no port';
  const isValid =
    (scheme === undefined || /^[a-z][a-z0-9+.-]*$/i.test(scheme)) &&
    /^(?:[^@[\]]*@)?(?:\[[^\]]*\]|[^@:[\]]*)(?::\d{1,9})?$/.test(authority ?? '') &&
    !/[[\]]/.test(path) &&
    !fragment.includes('#');
  return isValid && !isDisputedUri(uri) ? undefined : 'is not a URI';
}
