/** Extensions that are published without being configured, though no rule reads them, by their usual prefixes. */
export const EXTENSION_NS = {
  aslo: 'urn:oasis:names:tc:SAML:2.0:protocol:ext:async-slo',
  cb: 'urn:oasis:names:tc:SAML:protocol:ext:channel-binding',
  cie: 'https://www.cartaidentita.interno.gov.it/saml-extensions',
  eidas: 'http://eidas.europa.eu/saml-extensions',
  ext: 'urn:oasis:names:tc:SAML:attribute:ext',
  fpa: 'https://spid.gov.it/invoicing-extensions',
  'req-attr': 'urn:oasis:names:tc:SAML:protocol:ext:req-attr',
  saml1md: 'urn:oasis:names:tc:SAML:profiles:v1metadata',
  spid: 'https://spid.gov.it/saml-extensions',
  thrpty: 'urn:oasis:names:tc:SAML:protocol:ext:third-party',
  ti: 'https://seamlessaccess.org/NS/trustinfo',
  x500: 'urn:oasis:names:tc:SAML:2.0:profiles:attribute:X500',
} as const;

export const EXTENSION_PREFIXES: ReadonlyMap<string, string> = new Map(
  Object.entries(EXTENSION_NS).map(([prefix, uri]) => [uri, prefix]),
);

/** Namespaces by the fixed prefix under which they are published. */
export const NS = {
  alg: 'urn:oasis:names:tc:SAML:metadata:algsupport',
  ds: 'http://www.w3.org/2000/09/xmldsig#',
  dsig11: 'http://www.w3.org/2009/xmldsig11#',
  hoksso: 'urn:oasis:names:tc:SAML:2.0:profiles:holder-of-key:SSO:browser',
  icmd: 'http://id.incommon.org/metadata',
  idpdisc: 'urn:oasis:names:tc:SAML:profiles:SSO:idp-discovery-protocol',
  init: 'urn:oasis:names:tc:SAML:profiles:SSO:request-init',
  md: 'urn:oasis:names:tc:SAML:2.0:metadata',
  mdattr: 'urn:oasis:names:tc:SAML:metadata:attribute',
  mdrpi: 'urn:oasis:names:tc:SAML:metadata:rpi',
  mdui: 'urn:oasis:names:tc:SAML:metadata:ui',
  remd: 'http://refeds.org/metadata',
  saml: 'urn:oasis:names:tc:SAML:2.0:assertion',
  shibmd: 'urn:mace:shibboleth:metadata:1.0',
  xenc: 'http://www.w3.org/2001/04/xmlenc#',
  xenc11: 'http://www.w3.org/2009/xmlenc11#',
  xml: 'http://www.w3.org/XML/1998/namespace',
  xs: 'http://www.w3.org/2001/XMLSchema',
  xsi: 'http://www.w3.org/2001/XMLSchema-instance',
} as const;

export const FIXED_PREFIXES: ReadonlyMap<string, string> = new Map(
  Object.entries(NS).map(([prefix, uri]) => [uri, prefix]),
);

/**
 * The declarations of one element (the default namespace under ''), and through `parent` those
 * around it.
 */
export interface Scope {
  readonly declared: ReadonlyMap<string, string>;
  readonly parent: Scope | undefined;
}

export const EMPTY_SCOPE: Scope = { declared: new Map(), parent: undefined };

export function resolvePrefix(scope: Scope, prefix: string): string | undefined {
  for (let level: Scope | undefined = scope; level; level = level.parent) {
    const uri = level.declared.get(prefix);
    if (uri !== undefined) return uri;
  }
  return prefix === 'xml' ? NS.xml : prefix === '' ? '' : undefined;
}

/** Every declaration that is in force. */
export function inScope(scope: Scope): Map<string, string> {
  const all = scope.parent ? inScope(scope.parent) : new Map<string, string>();
  for (const [prefix, uri] of scope.declared) all.set(prefix, uri);
  return all;
}
