import { sha256 } from '../base/hash.js';
import { canonicalForm } from '../xml/canonical.js';
import { NS } from '../xml/namespaces.js';
import {
  attributeOf,
  childElements,
  childrenNamed,
  textOf,
  walk,
  type XmlElement,
} from '../xml/tree.js';
import {
  attributesIn,
  displayNameOf,
  type EntityAttribute,
  entityIdOf,
  type Holder,
  type Role,
  registrarsOf,
  roleOf,
} from './entity.js';
import {
  type CertificateReader,
  debianIdOf,
  KEY_ELEMENTS,
  type KeyMaterial,
  keyMaterialOf,
  readKeyMaterial,
  rememberingReader,
  serves,
  useOf,
} from './entity-keys.js';
import { field } from './places.js';

export type { Holder };

export type KeyPurpose = 'signing' | 'encryption';

export interface EntityKey {
  readonly role: Holder;
  /** A key without `use` is listed once for each purpose. */
  readonly use: KeyPurpose;
  /** The key's fingerprint. For `unreadable` material, the SHA-256 of its XML. */
  readonly fingerprint: string;
  /** The fingerprint of the certificate that wraps it. */
  readonly certificate?: string;
  /** The name that Debian's lists of weak keys would have for it. */
  readonly debian?: string;
  /** The name of an element that is no key that we can read, though a consumer may act on it, such as KeyName. */
  readonly unreadable?: string;
  /** In an index: since when this role has held this key for this use. */
  readonly since?: string;
}

export interface EntityScope {
  readonly role: Holder;
  readonly value: string;
  readonly regexp: boolean;
}

export interface Endpoint {
  readonly role: Holder;
  /** The element's name, such as AssertionConsumerService. */
  readonly service: string;
  readonly binding: string;
  readonly location: string;
  readonly responseLocation?: string;
}

/** What an entity says that moves trust. Whatever else it says is covered by `digest`. */
export interface EntitySummary {
  readonly entityID: string;
  /** The SHA-256 of its published text. */
  readonly digest: string;
  readonly name?: string;
  /** If it names several, they are joined with spaces, and so equal none that is known. */
  readonly registrar?: string;
  readonly roles: readonly Role[];
  readonly keys: readonly EntityKey[];
  readonly scopes: readonly EntityScope[];
  readonly endpoints: readonly Endpoint[];
  readonly attributes: readonly EntityAttribute[];
  /** The names of the user attributes that it asks for. */
  readonly requested: readonly string[];
  /** What its roles say of protocols and signing, and the members of an affiliation. */
  readonly settings: readonly string[];
}

/** The name is stored again with each of the attribute's values. */
const LONGEST_ATTRIBUTE_NAME = 256;

const SETTINGS: ReadonlySet<string> = new Set([
  'protocolSupportEnumeration',
  'AuthnRequestsSigned',
  'WantAssertionsSigned',
  'WantAuthnRequestsSigned',
  'affiliationOwnerID',
]);

/**
 * Looks for keys, scopes, endpoints and attributes everywhere in the entity, not only where the schema puts them,
 * because some consumers do.
 */
export function summarise(
  entity: XmlElement,
  digest: string,
  readCertificate = rememberingReader(),
): EntitySummary {
  const roles = new Set<Role>();
  const keys: EntityKey[] = [];
  const scopes: EntityScope[] = [];
  const endpoints: Endpoint[] = [];
  const attributes: EntityAttribute[] = [];
  const requested = new Set<string>();
  const settings: string[] = [];
  for (const part of childElements(entity)) {
    const role = roleOf(part) ?? 'entity';
    if (role !== 'entity') roles.add(role);
    const descriptors = new Set(
      role === 'entity' ? [] : childrenNamed(part, NS.md, 'KeyDescriptor'),
    );
    for (const { local, value } of part.attributes)
      if (SETTINGS.has(local)) settings.push(`${part.local} ${local}="${value}"`);
    walk(part, (element) => {
      const location = attributeOf(element, 'Location');
      if (location !== undefined) endpoints.push(endpointOf(element, role, location));
      if (element.local === 'KeyDescriptor' || element.local === 'KeyAuthority') {
        for (const key of keysOf(element, role, descriptors.has(element), readCertificate))
          keys.push(key);
      } else if (element.local === 'Scope') {
        scopes.push({
          role,
          value: textOf(element).trim(),
          regexp: /true|1/.test(attributeOf(element, 'regexp') ?? ''),
        });
      } else if (element.local === 'EntityAttributes') {
        for (const { name, value } of attributesIn(element))
          attributes.push({ name: field(name, LONGEST_ATTRIBUTE_NAME), value });
      } else if (element.local === 'RequestedAttribute')
        requested.add(attributeOf(element, 'Name') ?? '');
      else if (element.local === 'AffiliateMember')
        settings.push(`AffiliateMember ${textOf(element)}`);
    });
  }
  return {
    entityID: entityIdOf(entity),
    digest,
    name: displayNameOf(entity),
    registrar: registrarsOf(entity).join(' ') || undefined,
    roles: [...roles],
    keys,
    scopes,
    endpoints,
    attributes,
    requested: [...requested],
    settings,
  };
}

function endpointOf(element: XmlElement, role: Holder, location: string): Endpoint {
  const binding = attributeOf(element, 'Binding') ?? '';
  return {
    role,
    service: element.local,
    binding,
    location,
    responseLocation: attributeOf(element, 'ResponseLocation'),
  };
}

function keysOf(
  descriptor: XmlElement,
  role: Holder,
  inPlace: boolean,
  readCertificate: CertificateReader,
): EntityKey[] {
  // A descriptor in the wrong place, or a shibmd:KeyAuthority, gives the role no key that every consumer would use.
  const material: (KeyMaterial & { misplaced?: string })[] = inPlace
    ? keyMaterialOf(descriptor, readCertificate)
    : [{ element: descriptor }];
  // Some consumer might use a key that stands anywhere in it, so a compromised one must be found there too.
  for (const { element } of material.filter(({ key }) => !key)) {
    walk(element, (inner) => {
      const found =
        inner !== element && KEY_ELEMENTS.has(inner.local)
          ? readKeyMaterial(inner, readCertificate)
          : undefined;
      if (found?.key) material.push({ ...found, misplaced: element.local });
    });
  }
  const keys: EntityKey[] = [];
  for (const { element, key, certificate, misplaced } of material) {
    const facts = key
      ? {
          fingerprint: key.fingerprint,
          certificate: certificate?.fingerprint,
          debian: debianIdOf(key),
          unreadable: misplaced,
        }
      : { fingerprint: sha256(canonicalForm(element)), unreadable: element.local };
    for (const use of ['signing', 'encryption'] as const)
      if (serves(useOf(descriptor), use)) keys.push({ role, use, ...facts });
  }
  return keys;
}
