import { wasRemoved } from '../../core/repairs/removal.js';
import type { ElementView } from '../../core/rules/element-view.js';
import { at, type Problem, quoted, type Rule, repeats } from '../../core/rules/rule.js';
import { faultInUrl } from '../../core/rules/syntax/uris.js';
import type { RoleView } from '../../core/rules/view.js';
import { BINDING, SAML1, SAML2 } from '../../core/rules/vocabulary.js';
import { NS } from '../../core/xml/namespaces.js';

const LOCATIONS = ['Location', 'ResponseLocation'];

function eachLocation(faultOf: (url: string) => string | undefined): Rule['check'] {
  return ({ endpoints }) => {
    const found: Problem[] = [];
    for (const part of endpoints) {
      for (const attribute of LOCATIONS) {
        const url = part.attribute(attribute);
        const fault = url !== undefined && faultOf(url);
        if (fault)
          found.push(
            at(part, `The ${attribute} of ${part.label}, ${quoted(url)}, ${fault}. Correct it.`),
          );
      }
    }
    return found;
  };
}

export function offers({ endpoints }: RoleView, service: string, binding: string): boolean {
  return endpoints.some(
    (endpoint) => endpoint.binding === binding && endpoint.part.name === service,
  );
}

function lacking(roles: readonly RoleView[], service: string, binding: string): Problem[] {
  return roles
    .filter((role) => role.protocols.has(SAML2) && !offers(role, service, binding))
    .map(({ part }) =>
      at(part, `${part.label} supports SAML 2, so add an ${service} with the binding ${binding}.`),
    );
}

/** Holder-of-key endpoints share one Binding, and differ in the real one. */
function bindingsOf(service: ElementView): string {
  return `${service.attribute('Binding')} ${service.attribute('ProtocolBinding', NS.hoksso)}`;
}

function indexOf(part: ElementView): string | undefined {
  const index = part.attribute('index');
  return index && `${part.element.local} ${Number(index)}`;
}

export const ENDPOINT_RULES: readonly Rule[] = [
  {
    name: 'endpoint-url',
    level: 'E',
    basis: 'SAML metadata 2.2.2',
    summary: 'A location is an http or https URL with a host, no spaces and no empty port.',
    check: eachLocation(faultInUrl),
  },
  {
    name: 'endpoint-https',
    level: 'S',
    raisedBy: ['saml2int'],
    basis: 'saml2int',
    summary: 'A location uses https.',
    check: eachLocation((url) => (/^http:/i.test(url) ? 'does not use https' : undefined)),
  },
  {
    name: 'endpoint-user-info',
    level: 'S',
    basis: 'RFC 9110, 4.2.4',
    summary: 'A location has no user name or password, which can disguise its host.',
    check: eachLocation((url) =>
      /^https?:\/\/[^/?#]*@/i.test(url) ? 'has user-info before its host' : undefined,
    ),
  },
  {
    name: 'index-repeated',
    level: 'S',
    raisedBy: ['edugain'],
    basis: 'SAML metadata 2.2.3',
    summary: 'Indexes are distinct within a kind of service in a role.',
    check: ({ roles }) =>
      roles
        .flatMap(({ part }) =>
          repeats(part.children.concat(part.extensions('idpdisc:DiscoveryResponse')), indexOf),
        )
        .map((part) =>
          at(
            part,
            `A second ${part.label} has the index ${quoted(part.attribute('index') ?? '')}. Give each its own.`,
          ),
        ),
  },
  {
    name: 'idp-redirect-missing',
    level: 'S',
    raisedBy: ['saml2int'],
    basis: 'saml2int',
    summary: 'A SAML 2 IdP offers sign-on by HTTP-Redirect.',
    check: ({ idps }) => lacking(idps, 'md:SingleSignOnService', BINDING.redirect),
  },
  {
    name: 'idp-binding-repeated',
    level: 'S',
    basis: 'Federation practice',
    summary: 'A SAML 2 IdP has at most one sign-on endpoint per binding.',
    check: ({ idps }) =>
      idps
        .filter(({ protocols }) => protocols.has(SAML2))
        .flatMap(({ part }) => repeats(part.named('md:SingleSignOnService'), bindingsOf))
        .map((part) =>
          at(
            part,
            `A second ${part.label} has the binding ${quoted(part.attribute('Binding') ?? '')}. Keep one.`,
          ),
        ),
  },
  {
    name: 'sp-post-missing',
    level: 'S',
    raisedBy: ['saml2int'],
    basis: 'saml2int',
    summary: 'A SAML 2 SP takes assertions by HTTP-POST.',
    check: ({ sps }) => lacking(sps, 'md:AssertionConsumerService', BINDING.post),
  },
  {
    name: 'saml1-post-missing',
    level: 'S',
    basis: 'Shibboleth Architecture: Conformance Requirements',
    summary: 'A SAML 1.1 SP takes assertions by the browser-post profile.',
    check: ({ sps }) =>
      sps
        .filter(
          (sp) =>
            SAML1.some((protocol) => sp.protocols.has(protocol)) &&
            !offers(sp, 'md:AssertionConsumerService', BINDING.saml1Post),
        )
        .map(({ part }) =>
          at(
            part,
            `${part.label} supports SAML 1, so add an md:AssertionConsumerService with the binding ${BINDING.saml1Post}.`,
          ),
        ),
  },
  {
    name: 'aa-soap-missing',
    level: 'S',
    basis: 'SAML profiles 6',
    summary: 'An attribute authority has a SOAP service.',
    *check({ roles }) {
      for (const role of roles) {
        const has = (binding: string): boolean => offers(role, 'md:AttributeService', binding);
        if (role.role !== 'aa' || has(BINDING.soap) || has(BINDING.saml1Soap)) continue;
        yield at(
          role.part,
          `Add an md:AttributeService with the binding ${BINDING.soap}, or remove the role.`,
        );
      }
    },
  },
  {
    name: 'extension-binding',
    level: 'S',
    basis: 'IdP Discovery Protocol; Request Initiation Protocol',
    summary: 'DiscoveryResponse and RequestInitiator have their own bindings.',
    // Each of the two profiles uses its namespace as its binding.
    check: ({ endpoints }) =>
      endpoints
        .filter(({ element }) => element.uri === NS.idpdisc || element.uri === NS.init)
        .filter((part) => part.attribute('Binding') !== part.element.uri)
        .map((part) => at(part, `Set the Binding of ${part.label} to ${part.element.uri}.`)),
  },
  {
    name: 'idp-error-url-missing',
    level: 'W',
    ownOnly: true,
    raisedBy: ['saml2int'],
    basis: 'saml2int',
    summary: 'An IdP has an errorURL.',
    check: ({ idps }) =>
      idps
        .filter(({ part }) => !part.attribute('errorURL') && !wasRemoved(part, 'errorURL'))
        .map(({ part }) =>
          at(part, 'The IdP has no errorURL. Add the address of a page where its users get help.'),
        ),
  },
  {
    name: 'idp-logout-missing',
    level: 'W',
    ownOnly: true,
    raisedBy: ['saml2int'],
    basis: 'saml2int',
    summary: 'An IdP has a logout endpoint.',
    check: ({ idps }) =>
      idps
        .filter(({ part }) => !part.child('md:SingleLogoutService'))
        .map(({ part }) =>
          at(part, 'The IdP has no logout endpoint. Add an md:SingleLogoutService.'),
        ),
  },
];
