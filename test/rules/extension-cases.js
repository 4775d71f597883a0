import { EXTENSION_NS } from '../../dist/core/xml/namespaces.js';
import { anyKey, keyDescriptor } from '../support/entities.js';
import { contact, sso } from './examine.js';

export const on = Object.entries(EXTENSION_NS)
  .map(([prefix, uri]) => `xmlns:${prefix}="${uri}"`)
  .join(' ');
const onService = (more) => ({ services: sso('HTTP-Redirect', { more }) });

// biome-ignore format: a case to a line
export const KEPT = [
  ['req-attr:supportsRequestedAttributes="true"', onService('req-attr:supportsRequestedAttributes="true"')],
  ['supportsRespondTo="1"', onService('thrpty:supportsRespondTo="1" aslo:supportsAsynchronous="true"')],
  ['Encoding="LDAP"', { services: `${sso()}<saml:Attribute Name="a" x500:Encoding="LDAP" ext:LastModified="2020-01-01T00:00:00Z"/>` }],
  ['SourceID>', { ext: `<saml1md:SourceID>${'a'.repeat(40)}</saml1md:SourceID>` }],
  ['>private</eidas:SPType>', { top: '<eidas:SPType>private</eidas:SPType>' }],
  ['<ti:TrustProfile name="local"', { ext: '<ti:TrustInfo><ti:TrustProfile name="local"><ti:DisplayName xml:lang="en">A</ti:DisplayName></ti:TrustProfile></ti:TrustInfo>' }],
  ['<Purpose kind="a"><Code>P</Code></Purpose>', { top: '<spid:SupportedPurposes><Purpose kind="a"><Code>P</Code></Purpose></spid:SupportedPurposes>' }],
  ['>IT1</spid:VATNumber>', { after: contact('<md:Extensions><spid:VATNumber>IT1</spid:VATNumber><fpa:Sede/></md:Extensions>', 'billing', 'spid:entityType="spid:aggregated"') }],
];

// biome-ignore format: a case to a line
export const CUT = [
  ['urn:inner', { ext: '<ti:TrustInfo><ti:MetadataSource><md:EntityDescriptor entityID="urn:inner"/></ti:MetadataSource></ti:TrustInfo>' }],
  ['urn:inner', { top: '<eidas:A><eidas:EntityDescriptor entityID="urn:inner"/></eidas:A>' }],
  ['example.net', { top: '<eidas:A><shibmd:Scope>example.net</shibmd:Scope></eidas:A>' }],
  ['KeyDescriptor use', { top: '<spid:KeyDescriptor use="spid:validation"><ds:KeyInfo/></spid:KeyDescriptor>' }],
  ['odd', { top: '<eidas:A xsi:type="x:odd" xml:lang="o odd" Binding="odd" Location="odd" isRequired="odd" toString="odd"/>' }],
  ['odd', onService('aslo:supportsAsynchronous="odd" spid:index="odd"')],
  ['SPType', { keys: `<md:Extensions><eidas:SPType/></md:Extensions><md:Extensions/>${keyDescriptor(anyKey())}` }],
  ['List', { top: '<spid:List><spid:A/><x:B/></spid:List>' }],
  ['List', { top: '<spid:List><A><KeyDescriptor/></A></spid:List>' }],
  ['odd', { top: '<spid:List><A Location="odd" xsi:type="x:odd"/></spid:List>' }],
  ['SourceID', { ext: '<saml1md:SourceID>A</saml1md:SourceID>' }],
  ['SPType', { after: contact('<md:Company>A</md:Company><md:Extensions><eidas:SPType/></md:Extensions>') }],
  [/(?:<\w+:A[^>]*>){20}/, { top: '<eidas:A>'.repeat(62) + '</eidas:A>'.repeat(62) }],
];
