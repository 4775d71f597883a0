import { NS } from '../xml/namespaces.js';

/** The namespaces whose elements are published without being configured. */
export const ELEMENT_NAMESPACES: ReadonlySet<string> = new Set(
  Object.values(NS).filter((uri) => uri !== NS.xml && uri !== NS.xs && uri !== NS.xsi),
);

/** The same for attributes, beside xml:lang, xsi:type and xsi:nil. */
export const ATTRIBUTE_NAMESPACES: ReadonlySet<string> = new Set([NS.hoksso, NS.icmd, NS.remd]);

export const SAML2 = 'urn:oasis:names:tc:SAML:2.0:protocol';
export const SAML1 = [
  'urn:oasis:names:tc:SAML:1.1:protocol',
  'urn:oasis:names:tc:SAML:1.0:protocol',
];
export const SECURITY_CONTACT = 'http://refeds.org/metadata/contactType/security';

export const BINDING = {
  redirect: 'urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect',
  post: 'urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST',
  simpleSign: 'urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST-SimpleSign',
  artifact: 'urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Artifact',
  soap: 'urn:oasis:names:tc:SAML:2.0:bindings:SOAP',
  paos: 'urn:oasis:names:tc:SAML:2.0:bindings:PAOS',
  uri: 'urn:oasis:names:tc:SAML:2.0:bindings:URI',
  holderOfKey: NS.hoksso,
  saml1Post: 'urn:oasis:names:tc:SAML:1.0:profiles:browser-post',
  saml1Artifact: 'urn:oasis:names:tc:SAML:1.0:profiles:artifact-01',
  saml1Soap: 'urn:oasis:names:tc:SAML:1.0:bindings:SOAP-binding',
  shibboleth: 'urn:mace:shibboleth:1.0:profiles:AuthnRequest',
  wsFederation: 'http://schemas.xmlsoap.org/ws/2003/07/secext',
} as const;

/** Addresses that a discovery service or a consent page shows as a link or an image. */
export const LINKS: readonly string[] = [
  'mdui:Logo',
  'mdui:InformationURL',
  'mdui:PrivacyStatementURL',
  'md:OrganizationURL',
];

/** Elements of type xs:anyURI. */
export const URI_ELEMENTS: readonly string[] = [
  ...LINKS,
  'md:AdditionalMetadataLocation',
  'md:AffiliateMember',
  'md:AttributeProfile',
  'md:EmailAddress',
  'md:NameIDFormat',
  'mdrpi:RegistrationPolicy',
  'mdrpi:UsagePolicy',
  'mdui:GeolocationHint',
];

/** Attributes of type xs:anyURI, apart from entityID. */
export const URI_ATTRIBUTES: ReadonlySet<string> = new Set([
  'affiliationOwnerID',
  'Algorithm',
  'Binding',
  'errorURL',
  'Format',
  'Location',
  'NameFormat',
  'namespace',
  'ProtocolBinding',
  'registrationAuthority',
  'ResponseLocation',
  'URI',
]);

export const INTEGER_ATTRIBUTES: ReadonlySet<string> = new Set([
  'height',
  'index',
  'MaxKeySize',
  'MinKeySize',
  'width',
]);

export const TIME_ATTRIBUTES: ReadonlySet<string> = new Set([
  'creationInstant',
  'registrationInstant',
]);

/** Elements that hold text, and that the schema lets us leave out. */
export const OPTIONAL_TEXTS: readonly string[] = [
  'md:AdditionalMetadataLocation',
  'md:AttributeProfile',
  'md:Company',
  'md:EmailAddress',
  'md:GivenName',
  'md:NameIDFormat',
  'md:ServiceDescription',
  'md:SurName',
  'md:TelephoneNumber',
  'mdrpi:RegistrationPolicy',
  'mdui:Description',
  'mdui:DisplayName',
  'mdui:DomainHint',
  'mdui:GeolocationHint',
  'mdui:InformationURL',
  'mdui:IPHint',
  'mdui:Keywords',
  'mdui:PrivacyStatementURL',
];

/** XML Schema's `collapse`. */
export function collapsed(text: string): string {
  if (!/[ \t\n\r]/.test(text)) return text;
  return text.replace(/[ \t\n\r]+/g, ' ').replace(/^ | $/g, '');
}

/** Types that refer to nothing else in the document, and on whose values validators agree. */
export const PLAIN_TYPES = ['string', 'boolean', 'int', 'integer', 'long', 'base64Binary'];

/** Attributes of type xs:boolean. */
export const BOOLEAN_ATTRIBUTES: ReadonlySet<string> = new Set([
  'AuthnRequestsSigned',
  'isDefault',
  'isRequired',
  'regexp',
  'WantAssertionsSigned',
  'WantAuthnRequestsSigned',
]);

export const BOOLEAN = /^(?:true|false|1|0)$/;
export const LANGUAGE_TAG = /^[a-z]{1,8}(?:-[a-z0-9]{1,8})*$/i;

export const UI_INFO_TEXTS = [
  'mdui:DisplayName',
  'mdui:Description',
  'mdui:Keywords',
  'mdui:InformationURL',
  'mdui:PrivacyStatementURL',
];
export const DISCO_HINTS = ['mdui:IPHint', 'mdui:DomainHint', 'mdui:GeolocationHint'];
export const ORGANIZATION_TEXTS = [
  'md:OrganizationName',
  'md:OrganizationDisplayName',
  'md:OrganizationURL',
];
export const SERVICE_TEXTS = ['md:ServiceName', 'md:ServiceDescription'];
