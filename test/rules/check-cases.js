import { anyKey, entityAttribute, keyDescriptor } from '../support/entities.js';
import { softwareKey } from '../support/keys.js';
import * as make from './examine.js';
import { generatedKey, ofBits, rewritten, rocaModulus, rsaValue } from './key-values.js';

const {
  aa,
  acs,
  contact,
  endpoint,
  idp,
  keyInfo,
  localised,
  logo,
  organisation,
  registration,
  sp,
  sso,
  x509,
} = make;
const { BINDINGS, SAML2, US, typedValue, uiInfo } = make;
const URL = 'https://example.org/';
const FORMAT = 'urn:oasis:names:tc:SAML:2.0:attrname-format';
const HOLDER_OF_KEY = 'urn:oasis:names:tc:SAML:2.0:profiles:holder-of-key:SSO:browser';
const SAML1 = 'urn:oasis:names:tc:SAML:1.1:protocol';
const SHA256 = 'http://www.w3.org/2001/04/xmlenc#sha256';
const SIRTFI = 'https://refeds.org/sirtfi';

/** A case in which one value decides: the first passes, and each of the others fails. */
const by = (build, passing, ...failing) => ({
  passes: build(passing),
  fails: failing.map((value) => build(value)),
});
const under = (context, aCase) => ({ ...aCase, context });

const withId = (id) => idp({ id });
const withTop = (top) => idp({ top });
const withExt = (ext) => idp({ ext });
const withUi = (ui) => idp({ ui });
const withKeys = (keys) => idp({ keys });
const withAfter = (after) => idp({ after });
const withServices = (services) => idp({ services });
const registeredBy = (authority) => withTop(registration(authority));
const located = (location) => withServices(sso('HTTP-Redirect', { location }));
const rsa = (...numbers) => keyInfo(rsaValue(...numbers));
const keyFor = (use) => keyDescriptor({ ...anyKey(), use });
const name = (text, language) => localised('mdui:DisplayName', text, language);
const scoped = (regexp) => (text) =>
  withExt(`<shibmd:Scope regexp="${regexp}">${text}</shibmd:Scope>`);
const hinted = (local) => (text) =>
  withExt(`<mdui:DiscoHints><mdui:${local}>${text}</mdui:${local}></mdui:DiscoHints>`);
const digest = (uri) => `<alg:DigestMethod Algorithm="${uri}"/>`;
const policy = (language) => localised('mdrpi:RegistrationPolicy', URL, language);
const nested = (levels) => withTop('<mdui:A>'.repeat(levels) + '</mdui:A>'.repeat(levels));
const consuming = (attributes) =>
  `${acs()}<md:AttributeConsumingService index="1">${localised('md:ServiceName', 'A')}<md:RequestedAttribute ${attributes}/></md:AttributeConsumingService>`;
const requesting = (attributes) => sp({ services: consuming(attributes) });
const certified = (value) =>
  entityAttribute('urn:oasis:names:tc:SAML:attribute:assurance-certification', value);
const member = (uri) => entityAttribute('http://macedir.org/entity-category', uri);
const HINTS = '<mdui:DiscoHints><mdui:DomainHint>example.org</mdui:DomainHint></mdui:DiscoHints>';
const EMAIL = '<md:EmailAddress>mailto:a@example.org</md:EmailAddress>';
const manyKeys = (count) =>
  withKeys(Array.from({ length: count }, (_, n) => rsa(ofBits(2048) + 2n * BigInt(n))).join(''));
const formats = (...uris) =>
  uris.map((uri) => `<md:NameIDFormat>${uri}</md:NameIDFormat>`).join('');
const selecting = (value) =>
  sp({ top: entityAttribute('https://refeds.org/entity-selection-profile', value) });
const SAML1_POST = 'urn:oasis:names:tc:SAML:1.0:profiles:browser-post';
const SUBJECT_ID = entityAttribute('urn:oasis:names:tc:SAML:profiles:subject-id:req', 'none');
const discovery = (binding) =>
  endpoint('idpdisc:DiscoveryResponse', binding, { more: 'index="1"' });
const other = softwareKey({ days: 10 });

/** A member with everything passes, and fails without any one of `needed`. */
function category(uri, ...needed) {
  const ui = ['DisplayName', 'Description', 'InformationURL', 'PrivacyStatementURL']
    .map((local) => localised(`mdui:${local}`, URL))
    .join('');
  const whole = sp({
    top: member(uri),
    ui,
    services: consuming('Name="a" isRequired="true"'),
    after: contact(EMAIL),
  });
  return {
    passes: whole,
    fails: needed.map((tag) => whole.replace(new RegExp(`<${tag}.*</${tag}>`), '')),
  };
}
const NAMED = ['mdui:DisplayName', 'mdui:InformationURL', 'md:ContactPerson'];
const CONDUCT = ['mdui:PrivacyStatementURL', 'md:AttributeConsumingService'];

// biome-ignore format: a case to a line
export const CHECK_CASES = {
  schema: by(withServices, sso(), ''),
  'language-repeated': by((language) => withAfter(organisation({ first: localised('md:OrganizationName', 'A', language) })), 'fr', 'en', 'EN'),
  'mdui-language-repeated': by((language) => withUi(name('A') + name('B', language)), 'fr', 'en'),
  'blank-name': by((text) => withAfter(organisation({ name: text })), 'A', ' '),
  'display-name-line-break': by((text) => withUi(name(text)), 'A B', 'A\nB'),
  'unsignable-content': by(withUi, name('A'), '<md:EntityDescriptor/>', '<md:EntitiesDescriptor/>'),
  'entity-limits': { passes: nested(61), fails: [nested(62), withTop(`<mdui:A ${Array.from({ length: 256 }, (_, n) => `a${n}=""`).join(' ')}/>`), withUi(name(`<![CDATA[${'&'.repeat(2_200_000)}]]>`))] },
  'canonical-form': under({ extensions: ['urn:a', 'urn:ab', 'relative'] }, by((more) => withTop(`<mdui:A xmlns:a="urn:a" xmlns:b="urn:ab" xmlns:r="relative" ${more}/>`), 'a:a="" b:a=""', 'a:z="" b:a=""', 'hasOwnProperty="" z=""', 'r:a=""', 'é=""')),
  'misplaced-element': by(withExt, '<saml:Attribute Name="a"/>', '<ds:KeyName>a</ds:KeyName>', uiInfo(keyFor())),
  'pdp-role': by(withAfter, '', `<md:PDPDescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol">${endpoint('md:AuthzService', 'SOAP')}</md:PDPDescriptor>`),
  'empty-value': by((options) => withAfter(organisation(options)), {}, { name: '' }, { url: ' ' }, { language: '' }),
  'value-syntax': by(withUi, logo('https://[2001:db8::1]:8443/a'), ...['https:', 'https://[x]/', 'https://a.example.org：443/'].map((url) => localised('mdui:InformationURL', url)), logo(URL, 2 ** 40)),
  'xsi-type': by((type) => withTop(typedValue(`xsi:type="${type}"`, 'a')), 'xs:string', 'x:Own', 'xs:ID', 'undeclared:a'),
  'entity-id-missing': by(withId, URL, ''),
  'entity-id-white-space': by(withId, URL, 'urn:a b', `${URL} `, 'urn:a\u00a0b'),
  'entity-id-scheme': by(withId, 'urn:example:a', 'example.org'),
  'entity-id-length': by((length) => withId(URL.padEnd(length, 'a')), 256, 257),
  'registrar-is-us': under({ kind: 'import', publisher: US }, by(registeredBy, URL, US, ` ${US}/`)),
  'registrar-is-other': under({ kind: 'registry', publisher: US }, by(registeredBy, US, URL)),
  'registration-missing': under({ kind: 'import' }, by(withTop, registration(URL), '')),
  'registrar-unexpected': under({ kind: 'import', registrars: [URL] }, by(registeredBy, URL, 'urn:example:other')),
  'registration-placement': by(idp, { top: registration(URL) }, { ext: registration(URL) }, { top: registration(URL).repeat(2) }),
  'registration-policy-repeated': by((language) => withTop(registration(URL, '', policy('en') + policy(language))), 'fr', 'en'),
  'mdrpi-stray': by(withTop, registration(URL, '', policy()), policy(), '<mdrpi:Misspelt/>'),
  'key-unreadable': by((base64) => withKeys(keyDescriptor({ base64 })), anyKey().base64, '', 'AAAA', anyKey().pem, anyKey().base64.slice(0, -8)),
  'key-missing': by(withKeys, keyFor(), keyInfo('<ds:KeyName>a</ds:KeyName>')),
  'key-ambiguous': by((more) => withKeys(keyInfo(x509(anyKey()) + more)), '', x509(other), rsaValue(ofBits(2048))),
  'key-size': by(withKeys, rsa(ofBits(2048)), rsa(ofBits(2047)), generatedKey('ec', { namedCurve: 'secp224r1' })),
  'key-exponent': by((exponent) => withKeys(rsa(ofBits(2048), exponent)), 5n, 3n, 65536n),
  'key-type': by(withKeys, keyFor(), generatedKey('dsa', { modulusLength: 1024 })),
  'key-curve': by((key) => withKeys(keyDescriptor(key)), anyKey(), rewritten('-param_enc', 'explicit'), rewritten('-conv_form', 'compressed'), softwareKey({ algorithm: 'secp256k1' })),
  'invisible-character': { passes: withUi(name('a\u200cb')), fails: [withId(`${URL}\u200b`), located(`${URL}\u00ad`), withUi(logo(`${URL}\u2060.png`)), withTop(entityAttribute('urn:a', 'urn:b\u{e0041}')), scoped(false)('\ufeffexample.org')] },
  'key-roca': by((modulus) => withKeys(rsa(modulus)), ofBits(2048), rocaModulus()),
  'key-compromised': under({ isCompromised: (key) => key.fingerprint === other.fingerprint }, by(withKeys, keyFor(), keyDescriptor(other))),
  'signing-key-missing': by(withKeys, keyFor(), keyFor('encryption'), ''),
  'sp-encryption-key-missing': by((use) => sp({ keys: keyFor(use) }), undefined, 'signing'),
  'sp-signing-key-missing': by((signs) => sp({ keys: keyFor('encryption'), onRole: `AuthnRequestsSigned="${signs}"` }), 'false', 'true', '1'),
  'certificate-expiry': by(withKeys, keyDescriptor(softwareKey({ days: 20_000 })), keyDescriptor(other)),
  'encryption-method-on-signing-key': by((use) => withKeys(keyFor(use).replace('</md:Key', '<md:EncryptionMethod Algorithm="urn:a"/>$&')), 'encryption', 'signing'),
  'algorithm-placement': by(idp, { ext: digest(SHA256) }, { ui: digest(SHA256) }),
  'algorithm-unknown': by((uri) => withTop(digest(uri)), SHA256, `${SHA256}x`),
  'algorithm-weak': by((uri) => withTop(digest(uri)), SHA256, 'http://www.w3.org/2001/04/xmldsig-more#md5'),
  'endpoint-url': by(located, 'http://[::1]:8080/a', '/sso', 'https:///sso', 'https://example.org:/', `${URL}a b`, 'https://example.org:99999/', 'javascript://example.org/'),
  'endpoint-https': by(located, URL, 'http://example.org/'),
  'index-repeated': by((index) => sp({ services: acs() + acs('PAOS', index) }), 2, 1, '01'),
  'idp-redirect-missing': by(withServices, sso(), sso('HTTP-POST')),
  'idp-binding-repeated': by((binding) => withServices(sso() + sso(binding)), 'HTTP-POST', 'HTTP-Redirect'),
  'sp-post-missing': by((binding) => sp({ services: acs(binding) }), 'HTTP-POST', 'PAOS'),
  'aa-soap-missing': by((binding) => aa({ services: endpoint('md:AttributeService', binding) }), 'SOAP', 'URI'),
  'name-id-format': by((format) => withServices(`<md:NameIDFormat>urn:oasis:names:tc:SAML:2.0:nameid-format:${format}</md:NameIDFormat>${sso()}`), 'transient', 'persistent'),
  'extension-binding': by((binding) => sp({ ext: endpoint('init:RequestInitiator', binding) }), 'urn:oasis:names:tc:SAML:profiles:SSO:request-init', 'HTTP-POST'),
  'idp-error-url-missing': by((onRole) => idp({ onRole }), `errorURL="${URL}"`, ''),
  'idp-logout-missing': by((first) => withServices(first + sso()), endpoint('md:SingleLogoutService', 'SOAP'), ''),
  'binding-unsuited': by((binding) => sp({ services: acs(binding) }), 'HTTP-POST', 'HTTP-Redirect', 'HTTP-Post'),
  'protocol-unlisted': by((protocols) => idp({ protocols, services: sso('urn:mace:shibboleth:1.0:profiles:AuthnRequest') }), `${SAML1} urn:mace:shibboleth:1.0`, SAML1, 'urn:mace:shibboleth:1.0'),
  'protocol-unused': by((protocols) => sp({ protocols }), SAML2, `${SAML2} ${SAML1}`, 'http://schemas.xmlsoap.org/ws/2003/07/secext'),
  'holder-of-key-binding': by(withServices, sso(HOLDER_OF_KEY, { more: `hoksso:ProtocolBinding="${BINDINGS}:HTTP-POST"` }), sso(HOLDER_OF_KEY), sso('SOAP', { more: 'hoksso:ProtocolBinding="urn:a"' })),
  'scope-malformed': by(scoped(false), 'example.org', '', 'example.org example.net'),
  'scope-domain': by(scoped(false), 'Example.ac.uk', 'ac.uk', 'AC.UK', 'localhost', 'a@example.org', '192.0.2.1', '*.example.org'),
  'scope-regexp': by(scoped(true), '^.+\\.example\\.org$', '.*', '^.+\\.ac\\.uk$', '^.+\\.example\\.org'),
  'scope-private-suffix': by(scoped(false), 'example.github.io', 'github.io'),
  'idp-scope-missing': by(withTop, '<shibmd:Scope>example.org</shibmd:Scope>', ''),
  'ui-info-placement': by(idp, { ui: name('A') }, { top: uiInfo(name('A')) }, { ext: uiInfo(name('A')).repeat(2) }),
  'disco-hints-placement': by((role) => role({ ext: HINTS }), idp, sp),
  'mdui-stray': by(withExt, uiInfo(name('A')), name('A'), '<mdui:UIinfo/>'),
  'logo-empty': by((url) => withUi(logo(url)), URL, ' '),
  'url-scheme': by(withUi, logo('data:image/png;base64,AAAA'), logo(' JavaScript:alert(1)'), localised('mdui:InformationURL', 'data:text/html,a')),
  'url-malformed': by(withUi, logo(URL), localised('mdui:InformationURL', 'example.org/a'), logo('data:text/html,a')),
  'ip-hint': by(hinted('IPHint'), '2001:db8::/64', '192.0.2.1', '192.0.2.0/33'),
  'geolocation-hint': by(hinted('GeolocationHint'), 'geo:-33.9,151.2;u=10', '52.3,4.9', 'geo:91,0', 'geo:1,2;u=5.', 'geo:1,2;u=-5', 'geo:1,2;u', 'geo:1,2;a=b;u=5'),
  'display-name-missing': by(withUi, name('A'), ''),
  'logo-missing': by(withUi, logo(URL), name('A')),
  'privacy-statement-missing': by((ui) => sp({ ui }), localised('mdui:PrivacyStatementURL', URL), ''),
  'organization-missing': by(withAfter, organisation(), '', organisation({ language: 'fr' })),
  'contact-missing': by((type) => withAfter(contact(EMAIL, type)), 'support', 'billing'),
  'entity-attributes-placement': by(idp, { top: member(URL) }, { ext: member(URL) }, { top: member(URL).repeat(2) }),
  'entity-attribute-format': by(withTop, member(URL), typedValue('', 'a')),
  'requested-attribute-format': by(requesting, `Name="mail" NameFormat="${FORMAT}:basic"`, 'Name="mail"'),
  'requested-attribute-name': by(requesting, `Name="urn:oid:2.5.4.3" NameFormat="${FORMAT}:uri"`, `Name="urn:oid:2.5.4.3" NameFormat="${FORMAT}:basic"`, ...['dir', 'terena.org', 'switch.ch', 'grnet.gr:grEduPerson'].map((owner) => `Name="urn:mace:${owner}:attribute-def:a" NameFormat="${FORMAT}:uri"`)),
  'subject-id-requirement': by((value) => sp({ top: entityAttribute('urn:oasis:names:tc:SAML:profiles:subject-id:req', value) }), 'any', 'all'),
  'category-research-and-scholarship': category('http://refeds.org/category/research-and-scholarship', ...NAMED),
  'category-code-of-conduct-1': category('http://www.geant.net/uri/dataprotection-code-of-conduct/v1', ...CONDUCT),
  'category-code-of-conduct-2': category('https://refeds.org/category/code-of-conduct/v2', ...CONDUCT, 'mdui:Description'),
  'category-anonymous': category('https://refeds.org/category/anonymous', ...NAMED),
  'category-pseudonymous': category('https://refeds.org/category/pseudonymous', ...NAMED, 'mdui:PrivacyStatementURL'),
  'category-personalized': category('https://refeds.org/category/personalized', ...NAMED, 'mdui:PrivacyStatementURL'),
  'category-role': by(([role, suffix]) => role({ top: entityAttribute(`http://macedir.org/entity-category${suffix}`, 'https://refeds.org/category/anonymous') }), [idp, '-support'], [idp, ''], [sp, '-support']),
  'sirtfi-contact': by((inner) => idp({ top: certified(SIRTFI), after: contact(inner, 'other', 'remd:contactType="http://refeds.org/metadata/contactType/security"') }), `<md:GivenName>CERT</md:GivenName>${EMAIL}`, EMAIL),
  'key-limit': under({ kind: 'import' }, by(manyKeys, 100, 101)),
  'keys-numerous': by(manyKeys, 100, 101),
  'endpoint-user-info': by(located, `${URL}a@b`, 'https://bank.example.org@example.net/', 'https://a:b@example.org'),
  'saml1-post-missing': by((binding) => sp({ protocols: SAML1, services: acs(binding) }), SAML1_POST, 'urn:oasis:names:tc:SAML:1.0:profiles:artifact-01'),
  'saml1-name-id-format': by((uri) => sp({ protocols: SAML1, services: formats(uri) + acs(SAML1_POST) }), 'urn:mace:shibboleth:1.0:nameIdentifier', 'urn:oasis:names:tc:SAML:2.0:nameid-format:transient'),
  'name-id-format-relative': by((uri) => withServices(formats(uri) + sso()), 'urn:example:a', 'transient'),
  'scope-regexp-syntax': by(scoped(true), '^[a-z{]{1,8}\\.example\\.org$', '+\\.example\\.org$', '^[z-a]\\.example\\.org$', '^a{2,1}\\.example\\.org$', '^a{b\\.example\\.org$'),
  'scope-not-public': by(scoped(false), 'example.ac.uk', 'campus.internal', 'a.b.lan'),
  'offered-attribute-format': by((more) => withServices(`${sso()}<saml:Attribute Name="urn:oid:2.5.4.4" ${more}/>`), `NameFormat="${FORMAT}:uri"`, '', `NameFormat="${FORMAT}:basic"`),
  'entity-selection-undecodable': by(selecting, btoa('{"profiles":{}}').replace(/.{8}/, '$&\n'), '{}', btoa('profiles'), btoa('null'), ''),
  'edugain-registrar': under({ publisher: US }, by(withTop, registration(US), registration(URL), '', registration(US) + registration(URL))),
  'edugain-extension-repeated': by(idp, { top: member(URL), ext: member(URL) }, { top: registration(US).repeat(2) }, { ext: member(URL).repeat(2) }),
  'edugain-signing-certificate': by(withKeys, keyFor() + rsa(ofBits(2048)), rsa(ofBits(2048)), keyFor('encryption') + rsa(ofBits(2048))),
  'edugain-mdui-url': by(withUi, logo('data:image/png;base64,AAAA'), logo('data:text/plain,a'), localised('mdui:PrivacyStatementURL', 'example.org/privacy'), localised('mdui:InformationURL', '/about')),
  'edugain-geolocation': by(hinted('GeolocationHint'), 'geo:1,2;u=5.', '1,2'),
  'edugain-binding': by(sp, { ext: discovery('urn:oasis:names:tc:SAML:profiles:SSO:idp-discovery-protocol'), services: acs('urn:example:own') }, { services: acs() + acs('HTTP-Redirect', 2) }, { ext: discovery('HTTP-POST') }),
  'edugain-registration-policy': by((inner) => withTop(registration(US, '', inner)), policy('en'), ''),
  'edugain-description': by((language) => sp({ ui: localised('mdui:Description', 'A', language) }), 'en', 'fr'),
  'security-contact-required': by((more) => withAfter(contact(EMAIL, 'other', more)), 'remd:contactType="http://refeds.org/metadata/contactType/security"', ''),
  'privacy-statement-required': by(withUi, localised('mdui:PrivacyStatementURL', URL), ''),
  'saml2int-entity-id': by(withId, 'tag:example.org,2020:a', 'example.org'),
  'saml2int-certificate': by(withKeys, keyFor(), keyFor() + rsa(ofBits(2048))),
  'saml2int-logo': by(withUi, logo(URL) + logo('http://example.org/'), logo('http://example.org/'), logo('data:text/plain,a')),
  'saml2int-contact': by(withAfter, contact(EMAIL), contact(EMAIL, 'support'), contact('<md:GivenName>A</md:GivenName>')),
  'saml2int-error-url': by((url) => idp({ onRole: `errorURL="${url}"` }), URL, 'http://example.org/', 'help.html'),
  'saml2int-subject-id': by(sp, { ext: SUBJECT_ID }, {}, { top: SUBJECT_ID.replace('none', 'all') }),
  'saml2int-literal-scope': by((regexp) => scoped(regexp)('example.org'), false, true, 1),
  'saml2int-logout': by((binding) => withServices(endpoint('md:SingleLogoutService', binding) + sso()), 'HTTP-Redirect', 'SOAP'),
  'sirtfi-version': by((more) => withTop(certified(`${SIRTFI}2`) + more), certified(SIRTFI), ''),
};
