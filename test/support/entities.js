import { softwareKey } from './keys.js';

export const MD = 'urn:oasis:names:tc:SAML:2.0:metadata';
export const DECLARATIONS = [
  `xmlns:md="${MD}"`,
  'xmlns:ds="http://www.w3.org/2000/09/xmldsig#"',
  'xmlns:mdui="urn:oasis:names:tc:SAML:metadata:ui"',
  'xmlns:mdrpi="urn:oasis:names:tc:SAML:metadata:rpi"',
  'xmlns:mdattr="urn:oasis:names:tc:SAML:metadata:attribute"',
  'xmlns:saml="urn:oasis:names:tc:SAML:2.0:assertion"',
  'xmlns:shibmd="urn:mace:shibboleth:metadata:1.0"',
].join(' ');
const SAML2 = 'protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol"';
const BINDINGS = 'urn:oasis:names:tc:SAML:2.0:bindings';

let shared;
/** One key for the entities whose key does not matter. */
export function anyKey() {
  shared ??= softwareKey();
  return shared;
}

/** `key` is from softwareKey, perhaps with a `use`. */
export function keyDescriptor({ base64, use }) {
  const info = `<ds:KeyInfo><ds:X509Data><ds:X509Certificate>${base64}</ds:X509Certificate></ds:X509Data></ds:KeyInfo>`;
  return `<md:KeyDescriptor${use ? ` use="${use}"` : ''}>${info}</md:KeyDescriptor>`;
}

export function entityAttribute(name, value) {
  const format = 'NameFormat="urn:oasis:names:tc:SAML:2.0:attrname-format:uri"';
  const attribute = `<saml:Attribute Name="${name}" ${format}><saml:AttributeValue>${value}</saml:AttributeValue></saml:Attribute>`;
  return `<mdattr:EntityAttributes>${attribute}</mdattr:EntityAttributes>`;
}

function entity(entityID, { registrar, extensions = '', attributes = '' }, role) {
  const inner = `${registrar ? `<mdrpi:RegistrationInfo registrationAuthority="${registrar}"/>` : ''}${extensions}`;
  return `<md:EntityDescriptor ${DECLARATIONS} entityID="${entityID}" ${attributes}>
  ${inner ? `<md:Extensions>${inner}</md:Extensions>` : ''}
  ${role}
</md:EntityDescriptor>
`;
}

function uiInfo(name) {
  return `<mdui:UIInfo><mdui:DisplayName xml:lang="en">${name}</mdui:DisplayName></mdui:UIInfo>`;
}

/** A small IdP at https://idp.LABEL.example.org/idp. All text is XML, not escaped. */
export function idp(label, options = {}) {
  const host = `${label}.example.org`;
  const {
    entityID = `https://idp.${host}/idp`,
    keys = [anyKey()],
    scope = host,
    name = `${label} IdP`,
  } = options;
  const role = `<md:IDPSSODescriptor ${SAML2}>
    <md:Extensions><shibmd:Scope regexp="false">${scope}</shibmd:Scope>${uiInfo(name)}</md:Extensions>
    ${keys.map(keyDescriptor).join('\n    ')}
    <md:SingleSignOnService Binding="${BINDINGS}:HTTP-Redirect" Location="${options.location ?? `https://idp.${host}/sso`}"/>
  </md:IDPSSODescriptor>`;
  return entity(entityID, options, role);
}

/** A small SP at https://sp.LABEL.example.org/sp. */
export function sp(label, options = {}) {
  const host = `sp.${label}.example.org`;
  const { entityID = `https://${host}/sp`, keys = [anyKey()], name = `${label} service` } = options;
  const role = `<md:SPSSODescriptor ${SAML2}>
    <md:Extensions>${uiInfo(name)}</md:Extensions>
    ${keys.map(keyDescriptor).join('\n    ')}
    <md:AssertionConsumerService Binding="${BINDINGS}:HTTP-POST" Location="${options.location ?? `https://${host}/acs`}" index="1"/>
  </md:SPSSODescriptor>`;
  return entity(entityID, options, role);
}

export function group(members, attributes = '') {
  return `<md:EntitiesDescriptor ${DECLARATIONS} ${attributes}>\n${members.join('')}</md:EntitiesDescriptor>\n`;
}
