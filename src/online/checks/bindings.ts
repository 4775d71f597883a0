import { at, quoted, type Rule } from '../../core/rules/rule.js';
import type { RoleView } from '../../core/rules/view.js';
import { BINDING, SAML1, SAML2 } from '../../core/rules/vocabulary.js';
import { NS } from '../../core/xml/namespaces.js';

const { redirect, post, simpleSign, artifact, soap, paos, uri, holderOfKey } = BINDING;
const { saml1Post, saml1Artifact, saml1Soap, shibboleth, wsFederation } = BINDING;
const BROWSER = [post, simpleSign, artifact];
const SHIBBOLETH = 'urn:mace:shibboleth:1.0';

const SUITED: ReadonlyMap<string, readonly string[]> = new Map(
  Object.entries({
    SingleSignOnService: [redirect, ...BROWSER, soap, holderOfKey, shibboleth, wsFederation],
    AssertionConsumerService: [
      ...BROWSER,
      paos,
      holderOfKey,
      saml1Post,
      saml1Artifact,
      wsFederation,
    ],
    SingleLogoutService: [redirect, ...BROWSER, soap, wsFederation],
    ManageNameIDService: [redirect, ...BROWSER, soap],
    ArtifactResolutionService: [soap, saml1Soap],
    AttributeService: [soap, saml1Soap],
    AuthnQueryService: [soap, saml1Soap],
    AuthzService: [soap, saml1Soap],
    NameIDMappingService: [soap],
    AssertionIDRequestService: [soap, uri, saml1Soap],
  }),
);

interface Family {
  /** A role lists any one of these to use the bindings. */
  readonly protocols: readonly string[];
  readonly bindings: readonly string[];
  /** The only role that has such bindings, if there is one. */
  readonly role?: string;
}

const FAMILIES: readonly Family[] = [
  { protocols: [SAML2], bindings: [redirect, ...BROWSER, soap, paos, uri, holderOfKey] },
  // Shibboleth 1's request is answered in SAML 1.1.
  { protocols: SAML1, bindings: [saml1Post, saml1Artifact, saml1Soap, shibboleth] },
  { protocols: [SHIBBOLETH], bindings: [shibboleth], role: 'idp' },
  { protocols: [wsFederation], bindings: [wsFederation] },
];

function lists(role: RoleView, family: Family): boolean {
  return family.protocols.some((protocol) => role.protocols.has(protocol));
}

function uses(role: RoleView, family: Family): boolean {
  return role.endpoints.some(({ binding }) => family.bindings.includes(binding));
}

export const BINDING_RULES: readonly Rule[] = [
  {
    name: 'binding-unsuited',
    level: 'S',
    basis: 'SAML profiles 4.1.2; SAML conformance',
    summary:
      'A binding is a known one that suits its endpoint: no assertion consumer takes HTTP-Redirect.',
    *check({ roles }) {
      for (const { endpoints } of roles) {
        for (const { part, binding } of endpoints) {
          const suited = SUITED.get(part.element.local);
          if (!suited || suited.includes(binding)) continue;
          yield at(
            part,
            `${part.label} cannot use the binding ${quoted(binding)}. Remove the endpoint, or use one that suits it: ${suited.join(', ')}.`,
          );
        }
      }
    },
  },
  {
    name: 'protocol-unlisted',
    level: 'S',
    basis: 'SAML metadata 2.4.1',
    summary: "A role that uses a protocol's bindings lists that protocol.",
    *check({ roles }) {
      for (const role of roles) {
        for (const family of FAMILIES) {
          if (lists(role, family) || !uses(role, family)) continue;
          yield at(
            role.part,
            `${role.part.label} has endpoints for ${family.protocols[0]}. Add that to protocolSupportEnumeration, or remove them.`,
          );
        }
      }
    },
  },
  {
    name: 'protocol-unused',
    level: 'S',
    basis: 'SAML metadata 2.4.1',
    summary: 'A role that lists a protocol has an endpoint for it.',
    *check({ roles }) {
      for (const role of roles) {
        for (const family of FAMILIES) {
          if (
            (family.role ?? role.role) !== role.role ||
            !lists(role, family) ||
            uses(role, family)
          )
            continue;
          const listed = family.protocols.find((protocol) => role.protocols.has(protocol));
          yield at(
            role.part,
            `${role.part.label} has no endpoint for ${listed}. Add one, or take that out of protocolSupportEnumeration.`,
          );
        }
      }
    },
  },
  {
    name: 'holder-of-key-binding',
    level: 'S',
    basis: 'Holder-of-Key Web Browser SSO Profile',
    summary:
      'A holder-of-key endpoint names its real binding in `hoksso:ProtocolBinding`, and no other endpoint does.',
    *check({ endpoints }) {
      for (const part of endpoints) {
        const real = part.attribute('ProtocolBinding', NS.hoksso);
        if (part.attribute('Binding') !== holderOfKey) {
          if (real !== undefined)
            yield at(part, `Remove hoksso:ProtocolBinding, or set Binding to ${holderOfKey}.`);
        } else if (
          !real ||
          real === holderOfKey ||
          !SUITED.get(part.element.local)?.includes(real)
        ) {
          yield at(
            part,
            `Give this holder-of-key ${part.label} a hoksso:ProtocolBinding that suits it, such as ${post}.`,
          );
        }
      }
    },
  },
];
