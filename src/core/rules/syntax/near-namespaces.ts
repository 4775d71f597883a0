import { NS } from '../../xml/namespaces.js';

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

/** The share of the right namespace that a misspelling has in common with it, at its start and end. */
const LIKENESS = 0.6;

/** The namespace that was surely meant, for a well-known name in no namespace or in one much like its own. */
export function intendedNamespace({
  uri,
  local,
}: {
  uri: string;
  local: string;
}): string | undefined {
  const right = NAMESPACE_OF.get(local);
  if (right === undefined || right === uri) return undefined;
  const [written, meant] = [uri.toLowerCase(), right.toLowerCase()];
  let shared = 0;
  while (shared < meant.length && written[shared] === meant[shared]) shared++;
  for (let back = 1; back <= meant.length && written.at(-back) === meant.at(-back); back++)
    shared++;
  const isNear = shared >= meant.length * LIKENESS || wordsOf(written) === wordsOf(meant);
  return uri === '' || isNear ? right : undefined;
}

/** Without versions, punctuation, and the difference between http and https. */
function wordsOf(uri: string): string {
  return uri.replace(/^https/, 'http').replace(/[^a-z]/g, '');
}
