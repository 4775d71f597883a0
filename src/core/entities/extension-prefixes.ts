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
