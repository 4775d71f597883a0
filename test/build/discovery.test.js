import { expect, test } from 'vitest';
import { entityAttribute, idp, sp } from '../support/entities.js';
import { federation, PUBLISHER } from '../support/federation.js';

const CATEGORY = 'http://macedir.org/entity-category';
const HIDE = 'http://refeds.org/category/hide-from-discovery';
const DISCOVERY = 'urn:oasis:names:tc:SAML:profiles:SSO:idp-discovery-protocol';
const UI = `
  <mdui:DisplayName xml:lang="fr">Nord</mdui:DisplayName>
  <mdui:DisplayName xml:lang="en-GB">North</mdui:DisplayName>
  <mdui:Description xml:lang="fr">Une école</mdui:Description>
  <mdui:Keywords xml:lang="en">cold snow</mdui:Keywords>
  <mdui:Logo width="80" height="60">https://north.example.org/logo.png</mdui:Logo>
  <mdui:PrivacyStatementURL xml:lang="en">https://north.example.org/privacy</mdui:PrivacyStatementURL>
</mdui:UIInfo>
<mdui:DiscoHints><mdui:GeolocationHint>geo:69.6,-18.9;u=10</mdui:GeolocationHint></mdui:DiscoHints>`;

test("pyFF's format lists IdPs, hidden IdPs and SPs, and Shibboleth's only the first", async () => {
  const it = await federation({
    configuration: { discovery: [{}, { format: 'pyff', file: 'pyff.json' }] },
    entities: {
      'a.xml': idp('north').replace(/<mdui:DisplayName.*UIInfo>/, UI),
      'b.xml': idp('test', { extensions: entityAttribute(CATEGORY, HIDE) }).replace(
        '<mdui:UIInfo>',
        '<shibmd:Scope regexp="false">lab.example.org</shibmd:Scope>$&',
      ),
      'c.xml': sp('c').replace(
        /<mdui:UIInfo>.*UIInfo>/,
        `<DiscoveryResponse xmlns="${DISCOVERY}" Binding="${DISCOVERY}" Location="https://sp.c.example.org/login" index="1"/>`,
      ),
    },
  });
  await it.build();
  const [northID, , serviceID] = it.requested();
  const [north, hidden, service] = JSON.parse(it.read('request/pyff.json'));
  expect(north).toEqual({
    entityID: northID,
    entity_id: northID,
    title: 'North',
    descr: 'Une école',
    title_langs: { fr: 'Nord', 'en-GB': 'North' },
    descr_langs: { fr: 'Une école' },
    auth: 'saml',
    type: 'idp',
    hidden: 'false',
    scope: 'north.example.org',
    domain: 'north.example.org',
    name_tag: 'NORTH',
    entity_icon_url: { url: 'https://north.example.org/logo.png', width: '80', height: '60' },
    keywords: 'cold snow',
    geo: { lat: '69.6', long: '-18.9' },
    privacy_statement_url: 'https://north.example.org/privacy',
    registrationAuthority: PUBLISHER,
  });
  expect(hidden).toMatchObject({
    hidden: 'true',
    scope: 'test.example.org,lab.example.org',
    entity_category: [HIDE],
  });
  expect(hidden).not.toHaveProperty('domain');
  expect(service).toEqual({
    entityID: serviceID,
    entity_id: serviceID,
    title: serviceID,
    descr: '',
    title_langs: {},
    descr_langs: {},
    auth: 'saml',
    type: 'sp',
    registrationAuthority: PUBLISHER,
    discovery_responses: ['https://sp.c.example.org/login'],
  });
  const listed = JSON.parse(it.read('request/discovery.json'));
  expect(listed.map(({ entityID }) => entityID)).toEqual([northID]);
});
