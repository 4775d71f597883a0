import { EntityFinder } from '../../dist/metadata/entities.js';
import { publishedForm } from '../../dist/metadata/published-form.js';
import { repairEntity } from '../../dist/rules/repair.js';
import { RuleRunner } from '../../dist/rules/rule-runner.js';
import { judge } from '../../dist/rules/severity.js';
import { NS } from '../../dist/xml/namespaces.js';
import { XmlParser } from '../../dist/xml/parser.js';
import { anyKey, keyDescriptor } from '../support/entities.js';

export const NOW = new Date();
export const US = 'https://federation.example.org';
export const SAML2 = 'urn:oasis:names:tc:SAML:2.0:protocol';
export const BINDINGS = 'urn:oasis:names:tc:SAML:2.0:bindings';

const examiner = await RuleRunner.create(process.env);
const DECLARATIONS = Object.entries({ ...NS, x: 'urn:example:x' })
  .map(([prefix, uri]) => `xmlns:${prefix}="${uri}"`)
  .join(' ');

/** Takes an entity as `build` does. `edit` runs between the repairs and the checks. */
export function examineFound({ element, inherited }, { edit, ...more } = {}) {
  const context = { now: NOW, ...more };
  const repairs = repairEntity(element, inherited, context, context);
  edit?.(element);
  const { text } = publishedForm(element);
  const found = [...repairs, ...examiner.check(element, text, context)];
  const errors = found.filter(
    (one) => judge(one, null, { profile: 'default', now: NOW }).severity === 'error',
  );
  return { text, found, errors, rules: found.map(({ rule }) => rule) };
}

/** The first entity of a document. */
export function examine(xml, context) {
  const finder = new EntityFinder('test.xml');
  const events = new XmlParser({ name: 'test.xml' }).write(xml, true);
  return examineFound(events.map((event) => finder.accept(event)).find(Boolean), context);
}

export const extensions = (inner) => (inner ? `<md:Extensions>${inner}</md:Extensions>` : '');
export const uiInfo = (inner) => `<mdui:UIInfo>${inner}</mdui:UIInfo>`;
export const localised = (name, text, language = 'en') =>
  `<${name} xml:lang="${language}">${text}</${name}>`;
export const logo = (url, size = 16) => `<mdui:Logo height="${size}" width="16">${url}</mdui:Logo>`;
export const keyInfo = (inner) =>
  `<md:KeyDescriptor><ds:KeyInfo>${inner}</ds:KeyInfo></md:KeyDescriptor>`;
export const x509 = ({ base64 }) =>
  `<ds:X509Data><ds:X509Certificate>${base64}</ds:X509Certificate></ds:X509Data>`;
export const contact = (inner, type = 'technical', more = '') =>
  `<md:ContactPerson contactType="${type}" ${more}>${inner}</md:ContactPerson>`;
export const registration = (authority, more = '', inner = '') =>
  `<mdrpi:RegistrationInfo registrationAuthority="${authority}" ${more}>${inner}</mdrpi:RegistrationInfo>`;
export const typedValue = (more, text) =>
  `<mdattr:EntityAttributes><saml:Attribute Name="urn:example:a"><saml:AttributeValue ${more}>${text}</saml:AttributeValue></saml:Attribute></mdattr:EntityAttributes>`;

export function endpoint(name, binding, { location = 'https://example.org/saml', more = '' } = {}) {
  return `<${name} Binding="${binding.includes(':') ? binding : `${BINDINGS}:${binding}`}" Location="${location}" ${more}/>`;
}

export const sso = (binding = 'HTTP-Redirect', options) =>
  endpoint('md:SingleSignOnService', binding, options);
export const acs = (binding = 'HTTP-POST', index = 1) =>
  endpoint('md:AssertionConsumerService', binding, { more: `index="${index}"` });

export function organisation({
  name = 'Example',
  url = 'https://example.org/',
  language = 'en',
  first = '',
} = {}) {
  const texts = {
    OrganizationName: name,
    OrganizationDisplayName: 'Example',
    OrganizationURL: url,
  };
  const inner = Object.entries(texts).map(([local, text]) =>
    localised(`md:${local}`, text, language),
  );
  return `<md:Organization>${first}${inner.join('')}</md:Organization>`;
}

/** The smallest entity with one role. `top` and `ext` go in the entity's and the role's Extensions. */
function entity(role, parts) {
  const {
    id = 'https://example.org/entity',
    on = '',
    top,
    ext,
    ui,
    onRole = '',
    protocols = SAML2,
  } = parts;
  const { keys = keyDescriptor(anyKey()), services, after = '' } = parts;
  return `<md:EntityDescriptor ${DECLARATIONS} entityID="${id}" ${on}>${extensions(top)}
<${role} protocolSupportEnumeration="${protocols}" ${onRole}>${extensions((ext ?? '') + (ui ? uiInfo(ui) : ''))}
${keys}
${services}
</${role}>${after}</md:EntityDescriptor>`;
}

export const idp = (parts) => entity('md:IDPSSODescriptor', { services: sso(), ...parts });
export const sp = (parts) => entity('md:SPSSODescriptor', { services: acs(), ...parts });
export const aa = (parts) => entity('md:AttributeAuthorityDescriptor', parts);
