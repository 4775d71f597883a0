import { anyKey, entityAttribute, group } from '../support/entities.js';
import {
  contact,
  idp,
  keyInfo,
  localised,
  logo,
  registration,
  scope,
  typedValue,
  US,
  x509,
} from './examine.js';

const inGroup = (extension) => group([`<md:Extensions>${extension}</md:Extensions>`, idp()]);
const folded = anyKey().pem.replace(/-----.*-----/g, '');
const email = (text) => idp({ after: contact(`<md:EmailAddress>${text}</md:EmailAddress>`) });
const tagged = (value) => idp({ top: entityAttribute('urn:example:tag', value) });
const inDays = (days) => new Date(Date.now() + days * 86_400_000);
const expiring = (days) => idp({ on: `validUntil="${inDays(days).toISOString()}"` });

/** `gone` and `added` are what the published text must and must not hold after `fails` is repaired. */
export const REPAIR_CASES = {
  'registration-inherited': {
    fails: inGroup(registration('urn:example:group')),
    added: 'urn:example:group',
  },
  'attributes-inherited': {
    fails: inGroup(entityAttribute('urn:example:tag', 'shared')),
    added: '>shared<',
  },
  'registration-added': {
    passes: idp({ top: registration(US) }),
    fails: idp(),
    context: { kind: 'registry', publisher: US },
    added: `registrationAuthority="${US}"></mdrpi:RegistrationInfo>`,
  },
  'role-descriptor-removed': {
    fails: idp({
      after: '<md:RoleDescriptor xsi:type="x:Sts" protocolSupportEnumeration="urn:example:x"/>',
    }),
    gone: 'RoleDescriptor',
  },
  'signature-removed': {
    fails: idp({ keys: `<ds:Signature/>${keyInfo(x509(anyKey()))}` }),
    gone: 'Signature',
  },
  'extension-removed': {
    fails: idp({ ui: '<x:Badge/>', onRole: 'x:colour="red"' }),
    gone: 'urn:example:x',
  },
  'key-authority-removed': { fails: idp({ top: '<shibmd:KeyAuthority/>' }), gone: 'KeyAuthority' },
  'string-type-removed': {
    passes: idp({ top: typedValue('xsi:type="xs:boolean"', 'true') }),
    fails: idp({
      top: typedValue('xmlns:s="http://www.w3.org/2001/XMLSchema" xsi:type="s:string"', 'a'),
    }),
    gone: 'XMLSchema',
  },
  'value-type-removed': {
    passes: idp({ top: typedValue('xsi:type="xs:boolean"', 'true') }),
    fails: idp({ top: typedValue('xsi:type="xs:boolean"', '1') }),
    gone: 'XMLSchema',
  },
  'registration-instant': {
    passes: idp({ top: registration(US, 'registrationInstant="2020-01-01T00:00:00.5Z"') }),
    fails: idp({ top: registration(US, 'registrationInstant="2020-01-01T00:00:00+01:00"') }),
    added: '2019-12-31T23:00:00Z',
  },
  'logo-unreadable': {
    passes: idp({ ui: logo('https://a-b.example.org:8443/my%20logo.png?x=1') }),
    fails: idp({
      ui: ['https://a_b.example.org/', 'logo.png', 'DATA:image/png;base64,AAAA']
        .map((url) => logo(url))
        .join(''),
    }),
    gone: 'Logo',
  },
  'entity-expired': { passes: expiring(1), fails: expiring(-1), gone: 'validUntil' },
  'entity-expires-early': {
    passes: expiring(15),
    fails: expiring(13),
    context: { kind: 'import', validUntil: inDays(14) },
    gone: 'validUntil',
  },
  'document-attribute-removed': {
    fails: idp({
      on: 'ID="old" cacheDuration="PT1H" xml:base="urn:old" xsi:schemaLocation="urn:old old.xsd"',
      onRole: 'xml:id="old2" x:Id="old3"',
    }),
    gone: /old|cacheDuration/,
  },
  'publication-info-removed': {
    fails: idp({ top: '<mdrpi:PublicationInfo publisher="a"/>' }),
    gone: 'Publication',
  },
  'comment-removed': {
    fails: idp({ ext: scope('example<!-- note -->.org') }),
    added: '>example.org<',
  },
  'carriage-return-removed': {
    passes: idp().replaceAll('\n', '\r\n'),
    fails: idp({ ui: localised('mdui:Description', 'a&#13;\nb') }),
    added: '>a\nb<',
  },
  'value-trimmed': {
    fails: idp({ ext: '<shibmd:Scope regexp=" false ">\n example.org\n</shibmd:Scope>' }),
    added: 'regexp="false">example.org<',
  },
  'certificate-refolded': {
    passes: idp({ keys: keyInfo(x509({ base64: folded })) }),
    fails: idp(),
    added: `>${folded.trim()}<`,
  },
  'mailto-added': {
    passes: email('mailto:a@example.org'),
    fails: email('a@example.org'),
    added: 'mailto:a@',
  },
  'scope-regexp-added': {
    passes: idp({ ext: scope('example.org') }),
    fails: idp({ ext: '<shibmd:Scope>example.org</shibmd:Scope>' }),
    added: 'regexp="false"',
  },
  'denied-attribute-removed': {
    passes: tagged('harmless'),
    fails: tagged('trusted'),
    context: { kind: 'import', denyAttributes: [{ name: 'urn:example:tag', value: 'trusted' }] },
    gone: 'urn:example:tag',
  },
  'assertion-removed': {
    fails: idp({ top: '<mdattr:EntityAttributes><saml:Assertion/></mdattr:EntityAttributes>' }),
    gone: 'Assertion',
  },
  'key-hint-removed': {
    passes: idp({ keys: keyInfo('<ds:KeyName>alone</ds:KeyName>') }),
    fails: idp({
      keys: keyInfo(
        `<ds:KeyName>a</ds:KeyName><ds:X509Data><ds:X509SubjectName>CN=a</ds:X509SubjectName></ds:X509Data>${x509(anyKey())}`,
      ),
    }),
    gone: /KeyName|SubjectName/,
  },
  'logo-removed': {
    passes: idp({ ui: logo('data:image/png;base64,'.padEnd(50_000, 'A')) }),
    fails: idp({
      ui: logo('http://example.org/a.png') + logo('data:image/png;base64,'.padEnd(50_001, 'A')),
    }),
    gone: 'Logo',
  },
  'key-info-removed': {
    fails: idp({
      keys: keyInfo(
        `<ds:KeyName/><ds:X509Data><ds:X509IssuerSerial/></ds:X509Data>${x509(anyKey())}`,
      ),
    }),
    gone: /KeyName|IssuerSerial/,
  },
  'namespace-misspelt': {
    passes: idp({ ext: '<x:Scope>example.org</x:Scope>' }),
    fails: idp({ ext: '<Scope xmlns="urn:mace:shibboleth:1.0">example.org</Scope>' }),
    gone: 'Scope',
  },
  'entity-expires-soon': { passes: expiring(31), fails: expiring(29), gone: 'validUntil' },
  'logo-encoded': {
    passes: idp({ ui: logo('https://example.org/%C3%B6.png') }),
    fails: idp({ ui: logo('https://bücher.example.org/a%20b ö.png?ß') }),
    added: '>https://xn--bcher-kva.example.org/a%20b%20%C3%B6.png?%C3%9F<',
  },
  'error-url-removed': {
    passes: idp({ onRole: 'errorURL="https://example.org/help?code=ERRORURL_CODE"' }),
    fails: idp({ onRole: 'errorURL=" JavaScript:alert(1)"' }),
    gone: 'errorURL',
  },
  'mailto-corrected': {
    passes: email('a@example.org'),
    fails: email('Desk &lt;a@example.org>'),
    added: '>mailto:a@example.org<',
  },
  'mailto-malformed': {
    passes: email('mailto:a@example.org?subject=Help'),
    fails: email('a@example.org, tel:1'),
    gone: 'EmailAddress',
  },
  'faulty-part-removed': {
    fails: idp({ ui: logo('') }),
    context: { kind: 'import' },
    gone: 'Logo',
  },
  'scope-removed': {
    passes: idp({ ext: scope('localhost') }),
    fails: idp({ ext: scope('example.org') + scope('localhost') }),
    context: { kind: 'import' },
    gone: 'localhost',
  },
  'blank-value': { passes: email('mailto:a@example.org'), fails: email(' '), gone: 'EmailAddress' },
  'language-corrected': {
    fails: idp({ ui: localised('mdui:DisplayName', 'A', 'en_GB.UTF-8') }),
    added: 'xml:lang="en-GB"',
  },
  'link-rejoined': {
    passes: idp({ ui: logo('\n  https://example.org/a.png\n') }),
    fails: idp({ ui: logo('https://example.org/a/\n    b.png') }),
    added: '>https://example.org/a/b.png<',
  },
  'empty-container-removed': { fails: idp({ ext: '<mdui:DiscoHints/>' }), gone: 'Extensions' },
};
