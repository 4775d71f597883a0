import { anyKey, keyDescriptor } from '../support/entities.js';
import {
  acs,
  contact,
  endpoint,
  idp,
  judged,
  localised,
  logo,
  organisation,
  registration,
  SAML2,
  scope,
  sp,
  sso,
  typedValue,
} from './examine.js';

export const ID = 'https://example.org/entity';
export const imported = (xml, more) => judged(xml, { kind: 'import', ...more });
export const SPID = 'xmlns:spid="https://spid.gov.it/saml-extensions"';
export const numbered = (count, make) => Array.from({ length: count }, (_, n) => make(n)).join(' ');
export const link = (url) => localised('mdui:InformationURL', url);
const NAME = localised('mdui:DisplayName', 'Kept');
const EMAIL = '<md:EmailAddress>mailto:kept@example.org</md:EmailAddress>';
export const service = (names) =>
  `${acs()}<md:AttributeConsumingService index="1">${names}<md:RequestedAttribute Name="a"/></md:AttributeConsumingService>`;
export const authority = (inner = '', services = endpoint('md:AttributeService', 'SOAP')) =>
  `<md:AttributeAuthorityDescriptor protocolSupportEnumeration="${SAML2}">${inner}${keyDescriptor(anyKey())}${services}</md:AttributeAuthorityDescriptor>`;

// biome-ignore format: a case to a line
export const SALVAGED = [
  ['a blank organisation URL', idp({ after: organisation({ url: '\n' }) + contact(EMAIL) }), 'Organization', 'kept@'],
  ['an unsafe organisation URL', idp({ after: organisation({ url: 'javascript:a' }) }), 'javascript', 'SingleSignOn'],
  ['a second name in a language', idp({ after: organisation({ first: localised('md:OrganizationName', 'Kept', 'EN'), name: 'Second' }) }), 'Second', 'Kept'],
  ['a second organisation', idp({ after: organisation({ name: 'Kept' }) + organisation({ name: 'Second' }) }), 'Second', 'Kept'],
  ['a contact before the organisation', idp({ after: contact(EMAIL) + organisation() }), /ContactPerson.*<md:Organization>/, 'kept@'],
  ['a contact out of order', idp({ after: contact(`${EMAIL}<md:SurName>A</md:SurName>`) }), /EmailAddress.*SurName/, 'SurName'],
  ['an unknown kind of contact', idp({ after: contact('', 'security') + contact(EMAIL) }), 'security', 'kept@'],
  ['a metadata element in UIInfo', idp({ ui: NAME + localised('md:Description', 'A') }), 'Description', 'Kept'],
  ['a misspelt mdui element', idp({ ui: NAME + localised('mdui:Descripton', 'A') }), 'Descripton', 'Kept'],
  ['a text with no language', idp({ ui: `${NAME}<mdui:Keywords>a</mdui:Keywords>` }), 'Keywords', 'Kept'],
  ['a bad language', idp({ ui: NAME + localised('mdui:Keywords', 'a', 'en GB') }), 'Keywords', 'Kept'],
  ['a logo of no size', idp({ ui: NAME + logo('https://example.org/a.png', 0) }), 'Logo', 'Kept'],
  ['a link with an empty port', idp({ ui: NAME + link('https://example.org:/') }), 'InformationURL', 'Kept'],
  ['a bad policy and instant', idp({ top: registration('urn:kept', 'registrationInstant="May"', '<mdrpi:RegistrationPolicy>a</mdrpi:RegistrationPolicy>') }), /Policy|Instant/, 'urn:kept'],
  ['a second service name', sp({ services: service(localised('md:ServiceName', 'Kept') + localised('md:ServiceName', 'Second')) }), 'Second', 'Kept'],
  ['a bad logout address', idp({ services: endpoint('md:SingleLogoutService', 'SOAP', { location: '/slo' }) + sso() }), 'Logout', 'SingleSignOn'],
  ['one bad consumer of two', sp({ services: acs() + acs('PAOS', 'x') }), 'PAOS', 'HTTP-POST'],
  ['an index on a logout endpoint', idp({ services: endpoint('md:SingleLogoutService', 'SOAP', { more: 'index="0"' }) + sso() }), 'index', 'SingleLogout'],
  ['an unknown attribute on its only endpoint', idp({ services: sso('HTTP-Redirect', { more: 'isDefault="true"' }) }), 'isDefault', 'SingleSignOn'],
  ['unknown attributes on itself and its role', idp({ on: 'colour="red"', onRole: 'WantAssertionsSigned="true"' }), /colour|Want/, 'SingleSignOn'],
  ["the bad language of a service's only name", sp({ services: service(localised('md:ServiceName', 'Kept', 'en US')) }), 'en US', '"und">Kept'],
  ['an extension with a long name', idp({ on: SPID, top: `<spid:Kept/><spid:List><spid:A/><spid:${'a'.repeat(1001)}/></spid:List>` }), 'List', 'spid:Kept'],
  ['an attribute with a long name', idp({ on: `${SPID} spid:kept="" spid:${'a'.repeat(1001)}=""` }), 'a'.repeat(1001), 'spid:kept'],
  ['210 attributes on a value', idp({ top: typedValue(numbered(210, (n) => `extra${n}=""`), 'Kept') }), 'extra', 'Kept'],
  ['210 attributes on a contact', idp({ on: SPID, after: contact(EMAIL, 'other', `remd:contactType="urn:kept" ${numbered(210, (n) => `spid:extra${n}=""`)}`) }), 'extra', 'urn:kept'],
  ['a description with 110,000 references', idp({ ui: NAME + localised('mdui:Keywords', 'R&amp;D') + localised('mdui:Description', '&amp;'.repeat(110_000)) }), 'Description', 'R&amp;D'],
  ['an authority with no service', idp({ after: authority('', '') }), 'AttributeAuthority', 'SingleSignOn'],
  ['a policy decision point', idp({ after: `<md:PDPDescriptor protocolSupportEnumeration="${SAML2}">${endpoint('md:AuthzService', 'SOAP')}</md:PDPDescriptor>` }), 'PDP', 'SingleSignOn'],
  ['an unknown value type', idp({ top: typedValue('xsi:type="xs:anyType"', 'Kept') }), 'anyType', 'Kept'],
  ...[scope('a@example.net'), scope(''), scope('ac.uk'), scope('.*', true), scope('example.net', 't'), scope('+\\.example\\.net$', true)].map((bad) =>
    [`the scope ${bad}`, idp({ ext: bad + scope('example.org') }), /Scope .*Scope /, '>example.org<']),
  ["an authority's only scope", idp({ ext: scope('example.org'), after: authority(`<md:Extensions>${scope('lan')}</md:Extensions>`) }), 'AttributeAuthority', '>example.org<'],
];
