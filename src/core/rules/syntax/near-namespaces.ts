import { EXTENSION_NS, NS } from '../../xml/namespaces.js';

const NAMES: Readonly<Partial<Record<keyof typeof NS, string>>> = {
  alg: 'DigestMethod SigningMethod',
  ds: 'KeyInfo KeyName KeyValue X509Certificate X509Data',
  hoksso: 'ProtocolBinding',
  idpdisc: 'DiscoveryResponse',
  init: 'RequestInitiator',
  mdattr: 'EntityAttributes',
  mdrpi: 'PublicationPath RegistrationInfo RegistrationPolicy',
  mdui: 'Description DiscoHints DisplayName DomainHint GeolocationHint InformationURL IPHint Keywords Logo PrivacyStatementURL UIInfo',
  remd: 'contactType',
  saml: 'Attribute AttributeValue',
  shibmd: 'Scope',
};

const NAMESPACE_OF: ReadonlyMap<string, string> = new Map(
  Object.entries(NAMES).flatMap(([prefix, names]) =>
    names.split(' ').map((name) => [name, NS[prefix as keyof typeof NS]] as const),
  ),
);

const XSI_NAMES = ['type', 'nil', 'schemaLocation', 'noNamespaceSchemaLocation'];

/** The share of the right namespace that a misspelling has in common with it, at its start and end. */
const LIKENESS = 0.6;

const KNOWN: readonly string[] = [...Object.values(NS), ...Object.values(EXTENSION_NS)];
const SPELLINGS = KNOWN.map((uri) => ({ uri, spelling: spellingOf(uri) }));

/**
 * The namespace that was surely meant: for a well-known name in no namespace or in one much like its
 * own, and for any name in a namespace that is one slip away from a known one.
 */
export function intendedNamespace({
  uri,
  local,
}: {
  uri: string;
  local: string;
}): string | undefined {
  const right = NAMESPACE_OF.get(local);
  if (right === uri) return undefined;
  if (right && (uri === '' || isMuchLike(uri.toLowerCase(), right.toLowerCase()))) return right;
  if (uri !== NS.xsi && XSI_NAMES.includes(local) && /xmlschema/i.test(uri)) return NS.xsi;
  if (uri === '' || KNOWN.includes(uri)) return undefined;
  const written = spellingOf(uri);
  return SPELLINGS.find(({ spelling }) => isSlipOf(written, spelling))?.uri;
}

/** How many characters two texts have in common at their start and at their end. */
function sharedEnds(written: string, meant: string): number {
  let shared = 0;
  while (shared < meant.length && written[shared] === meant[shared]) shared++;
  for (let back = 1; back <= meant.length && written.at(-back) === meant.at(-back); back++)
    shared++;
  return shared;
}

function isMuchLike(written: string, meant: string): boolean {
  return (
    sharedEnds(written, meant) >= meant.length * LIKENESS || wordsOf(written) === wordsOf(meant)
  );
}

/** One letter is wrong, missing or added. Another digit may be another version, which is no slip. */
function isSlipOf(written: string, meant: string): boolean {
  return (
    Math.abs(written.length - meant.length) <= 1 &&
    sharedEnds(written, meant) >= Math.max(written.length, meant.length) - 1 &&
    written.replace(/\D/g, '') === meant.replace(/\D/g, '')
  );
}

function spellingOf(uri: string): string {
  return uri.toLowerCase().replace(/[^a-z\d]/g, '');
}

/** Without versions, punctuation, and the difference between http and https. */
function wordsOf(uri: string): string {
  return uri.replace(/^https/, 'http').replace(/[^a-z]/g, '');
}
