import { roleOf } from '../entities/entity.js';
import type { ElementView } from '../rules/element-view.js';
import { type Problem, quoted } from '../rules/rule.js';
import { faultInUri, faultInUrl } from '../rules/syntax/uris.js';
import type { EntityView } from '../rules/view.js';
import { BOOLEAN } from '../rules/vocabulary.js';
import { leaveOut } from './removal.js';

// An endpoint or a role that is gone is one place fewer to which a consumer will send a message.

/** The kind of endpoint without which the schema does not allow a role. */
const REQUIRED: ReadonlyMap<string, string> = new Map([
  ['md:IDPSSODescriptor', 'md:SingleSignOnService'],
  ['md:SPSSODescriptor', 'md:AssertionConsumerService'],
  ['md:AttributeAuthorityDescriptor', 'md:AttributeService'],
  ['md:AuthnAuthorityDescriptor', 'md:AuthnQueryService'],
  ['md:PDPDescriptor', 'md:AuthzService'],
]);
export const INDEXED = [
  'md:ArtifactResolutionService',
  'md:AssertionConsumerService',
  'idpdisc:DiscoveryResponse',
];
export const ENDPOINTS: ReadonlySet<string> = new Set([
  ...REQUIRED.values(),
  ...INDEXED,
  ...['md:AssertionIDRequestService', 'md:ManageNameIDService', 'md:NameIDMappingService'],
  ...['md:SingleLogoutService', 'init:RequestInitiator'],
]);

function faultInEndpoint(
  endpoint: ElementView,
  tolerated: ReadonlySet<string>,
): string | undefined {
  const binding = endpoint.attribute('Binding');
  if (!binding || faultInUri(binding)) return 'has no valid Binding';
  if (!endpoint.attribute('Location')) return 'has no Location';
  for (const name of ['Location', 'ResponseLocation']) {
    const url = endpoint.attribute(name);
    if (url === undefined) continue;
    const fault = (tolerated.has('endpoint-url') ? undefined : faultInUrl(url)) ?? faultInUri(url);
    if (fault) return `has the ${name} ${quoted(url)}, which ${fault}`;
  }
  if (!INDEXED.includes(endpoint.name)) return undefined;
  const index = endpoint.attribute('index') ?? '';
  if (!/^\+?\d{1,9}$/.test(index) || Number(index) > 65535) return 'has no valid index';
  return BOOLEAN.test(endpoint.attribute('isDefault') ?? 'false')
    ? undefined
    : 'has no valid isDefault';
}

/** An IdP or SP is what an entity is there for. Another role can be left out beside one. */
function isMainRole({ name }: ElementView): boolean {
  return name === 'md:IDPSSODescriptor' || name === 'md:SPSSODescriptor';
}

export function* removeFaultyServices(
  entity: EntityView,
  tolerated: ReadonlySet<string>,
): Generator<Problem> {
  const roles = entity.root.children.filter(({ element }) => roleOf(element));
  const hasMainRole = roles.some(isMainRole);
  for (const role of roles) {
    const required = REQUIRED.get(role.name);
    const endpoints = role.children
      .concat(role.child('md:Extensions')?.children ?? [])
      .filter(({ name, removed }) => !removed && ENDPOINTS.has(name))
      .map((part) => ({ part, fault: faultInEndpoint(part, tolerated) }));
    const works = endpoints.some(({ part, fault }) => part.name === required && !fault);
    const mayGo = hasMainRole && !isMainRole(role);
    if (mayGo && role.name === 'md:PDPDescriptor' && !tolerated.has('pdp-role'))
      yield leaveOut(entity, role, 'would make SimpleSAMLphp refuse the aggregate');
    else if (works) {
      for (const { part, fault } of endpoints) if (fault) yield leaveOut(entity, part, fault);
    } else if (mayGo && required) yield leaveOut(entity, role, `has no usable ${required}`);
  }
  for (const part of entity.allOf(['alg:DigestMethod', 'alg:SigningMethod'])) {
    const algorithm = part.attribute('Algorithm');
    if (!part.removed && part.extended && (!algorithm || faultInUri(algorithm)))
      yield leaveOut(entity, part, 'names no Algorithm');
  }
}
