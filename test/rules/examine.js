import { EntityFinder } from '../../dist/core/entities/entities.js';
import { entityIdOf } from '../../dist/core/entities/entity.js';
import { publishedForm } from '../../dist/core/entities/published-form.js';
import { repairEntity } from '../../dist/core/repairs/repair.js';
import { repairSettingsOf } from '../../dist/core/repairs/repair-settings.js';
import { NS } from '../../dist/core/xml/namespaces.js';
import { XmlParser } from '../../dist/core/xml/parser.js';
import { RULES } from '../../dist/online/checks/catalogue.js';
import { policyOf, ruleContextOf } from '../../dist/online/validation/configured.js';
import { RuleRunner } from '../../dist/online/validation/rule-runner.js';
import { judge } from '../../dist/online/validation/severity.js';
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
export function examineFound({ element, inherited }, { edit, settings, ...more } = {}) {
  const context = { now: NOW, ...more };
  const repairs = repairEntity(element, inherited, settings ?? context, context);
  edit?.(element);
  const { text } = publishedForm(element);
  const found = [...repairs, ...examiner.check(element, text, context)];
  const errors = found.filter(
    (one) => judge(one, null, { profile: 'default', now: NOW })?.severity === 'error',
  );
  return { text, found, errors, rules: found.map(({ rule }) => rule) };
}

function firstEntity(xml) {
  const finder = new EntityFinder('test.xml');
  const events = new XmlParser({ name: 'test.xml' }).write(xml, true);
  return events.map((event) => finder.accept(event)).find(Boolean);
}

/** The first entity of a document. */
export const examine = (xml, context) => examineFound(firstEntity(xml), context);

/** The findings and the published text of an entity, under these members of a configuration and of its source. */
export function judged(xml, { kind = 'registry', source: own, now = NOW, ...more } = {}) {
  const source = { name: 'source', kind, ...own };
  const defaults = {
    publisher: US,
    profile: 'default',
    rules: {},
    waivers: [],
    extensions: [],
    aggregates: [],
  };
  const configuration = { ...defaults, sources: [source], ...more };
  const { element, inherited } = firstEntity(xml);
  const context = ruleContextOf(configuration, source, { now });
  // Through JSON, as the signer gets them.
  const settings = JSON.parse(JSON.stringify(repairSettingsOf(configuration, source)));
  const repairs = repairEntity(element, inherited, settings, context);
  const { text } = publishedForm(element);
  const policy = policyOf(configuration, source, RULES, now);
  const findings = [...repairs, ...examiner.check(element, text, context)]
    .map((one) => ({ rule: one.rule, ...judge(one, entityIdOf(element), policy) }))
    .filter(({ severity }) => severity);
  const rulesOf = (wanted) =>
    findings.filter(({ severity }) => severity === wanted).map(({ rule }) => rule);
  const messages = (name) =>
    findings.filter(({ rule }) => rule === name).map(({ message }) => message);
  return {
    text,
    settings,
    messages,
    errors: rulesOf('error'),
    warnings: rulesOf('warning'),
    repairs: rulesOf('repair'),
  };
}

export const extensions = (inner) => (inner ? `<md:Extensions>${inner}</md:Extensions>` : '');
export const uiInfo = (inner) => `<mdui:UIInfo>${inner}</mdui:UIInfo>`;
export const localised = (name, text, language = 'en') =>
  `<${name} xml:lang="${language}">${text}</${name}>`;
export const scope = (text, regexp = false) =>
  `<shibmd:Scope regexp="${regexp}">${text}</shibmd:Scope>`;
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
