import { expect, test } from 'vitest';
import { EXTENSION_NS } from '../../dist/core/entities/extension-prefixes.js';
import { anyKey, keyDescriptor } from '../support/entities.js';
import { contact, idp, judged, logo, sso } from './examine.js';
import { consumersRefusing } from './released.js';

const on = Object.entries(EXTENSION_NS)
  .map(([prefix, uri]) => `xmlns:${prefix}="${uri}"`)
  .join(' ');
const onService = (more) => ({ services: sso('HTTP-Redirect', { more }) });

// biome-ignore format: a case to a line
const KEPT = [
  ['req-attr:supportsRequestedAttributes="true"', onService('req-attr:supportsRequestedAttributes="true"')],
  ['supportsRespondTo="1"', onService('thrpty:supportsRespondTo="1" aslo:supportsAsynchronous="true"')],
  ['Encoding="LDAP"', { services: `${sso()}<saml:Attribute Name="a" x500:Encoding="LDAP" ext:LastModified="2020-01-01T00:00:00Z"/>` }],
  ['SourceID>', { ext: `<saml1md:SourceID>${'a'.repeat(40)}</saml1md:SourceID>` }],
  ['>private</eidas:SPType>', { top: '<eidas:SPType>private</eidas:SPType>' }],
  ['<ti:TrustProfile name="local"', { ext: '<ti:TrustInfo><ti:TrustProfile name="local"><ti:DisplayName xml:lang="en">A</ti:DisplayName></ti:TrustProfile></ti:TrustInfo>' }],
  ['>IT1</spid:VATNumber>', { after: contact('<md:Extensions><spid:VATNumber>IT1</spid:VATNumber><fpa:Sede/></md:Extensions>', 'billing', 'spid:entityType="spid:aggregated"') }],
];

// biome-ignore format: a case to a line
const CUT = [
  ['urn:inner', { ext: '<ti:TrustInfo><ti:MetadataSource><md:EntityDescriptor entityID="urn:inner"/></ti:MetadataSource></ti:TrustInfo>' }],
  ['urn:inner', { top: '<eidas:A><eidas:EntityDescriptor entityID="urn:inner"/></eidas:A>' }],
  ['example.net', { top: '<eidas:A><shibmd:Scope>example.net</shibmd:Scope></eidas:A>' }],
  ['KeyDescriptor use', { top: '<spid:KeyDescriptor use="spid:validation"><ds:KeyInfo/></spid:KeyDescriptor>' }],
  ['odd', { top: '<eidas:A xsi:type="x:odd" xml:lang="o_odd" Binding="odd" Location="odd" isRequired="odd" toString="odd"/>' }],
  ['odd', onService('aslo:supportsAsynchronous="odd" spid:index="odd"')],
  ['SPType', { keys: `<md:Extensions><eidas:SPType/></md:Extensions><md:Extensions/>${keyDescriptor(anyKey())}` }],
  ['SourceID', { ext: '<saml1md:SourceID>A</saml1md:SourceID>' }],
  ['SPType', { after: contact('<md:Company>A</md:Company><md:Extensions><eidas:SPType/></md:Extensions>') }],
  [/(?:<\w+:A[^>]*>){20}/, { top: '<eidas:A>'.repeat(62) + '</eidas:A>'.repeat(62) }],
];

test.each(KEPT)('the standard extension with %s is published', (kept, parts) => {
  const { text, errors, warnings } = judged(idp({ on, ...parts }));
  expect(text).toContain(kept);
  expect(errors).toEqual([]);
  expect(warnings).not.toContain('extension-removed');
});

test.each(CUT)('%s in a standard extension is removed, and stops no build', (gone, parts) => {
  const { text, errors, warnings } = judged(idp({ on, ...parts }));
  expect(text).not.toMatch(gone);
  expect(errors).toEqual([]);
  expect(warnings).toContain('extension-removed');
});

test('the real consumers load all of those', async () => {
  const texts = [...KEPT, ...CUT].map(
    ([, parts], index) => judged(idp({ on, id: `urn:example:${index}`, ...parts })).text,
  );
  expect(await consumersRefusing(texts)).toEqual([]);
});

test('another namespace is one warning, with a count', () => {
  const xml = idp({
    top: '<x:A><x:B/></x:A><y:A xmlns:y="urn:y"/>',
    ext: '<x:A/>'.repeat(30),
    onRole: 'x:a=""',
  });
  expect(judged(xml).messages('extension-removed')).toEqual([
    expect.stringContaining('31 elements and 1 attribute in the namespace "urn:example:x"'),
    expect.stringContaining('1 element in the namespace "urn:y"'),
  ]);
});

test.each([
  [
    { ext: '<Scope xmlns="urn:mace:shibboleth:metadata:2.0">a.org</Scope>' },
    'urn:mace:shibboleth:metadata:1.0',
  ],
  [{ ext: '<Scope>a.org</Scope>' }, 'urn:mace:shibboleth:metadata:1.0'],
  [
    { top: '<RegistrationInfo xmlns="urn:oasis:names:tc:SAML:2.0:metadata:RPI"/>' },
    'urn:oasis:names:tc:SAML:metadata:rpi',
  ],
  [
    { after: contact('', 'other', 'xmlns:r="https://refeds.org/metadata/" r:contactType="urn:a"') },
    'http://refeds.org/metadata',
  ],
])('a misspelt namespace is told the right one (%#)', (parts, right) => {
  expect(judged(idp(parts)).messages('namespace-misspelt')).toEqual([
    expect.stringContaining(`in ${right}.`),
  ]);
});

test('nobody is told to add the logo or errorURL that was removed, but saml2int is not met', () => {
  const xml = idp({ ui: logo('http://example.org/a.png'), onRole: 'errorURL="/help"' });
  const { warnings } = judged(xml);
  expect(warnings).toEqual(expect.arrayContaining(['logo-removed', 'error-url-removed']));
  expect(warnings.join()).not.toMatch(/logo-missing|error-url-missing/);
  expect(judged(xml, { profile: 'saml2int' }).errors).toEqual(
    expect.arrayContaining(['saml2int-logo', 'saml2int-error-url']),
  );
});
