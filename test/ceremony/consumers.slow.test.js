import { beforeAll, describe, expect, test } from 'vitest';
import { execute } from '../support/cli.js';
import { mdquery } from '../support/consumers.js';
import { entityAttribute } from '../support/entities.js';
import { screenOfForged, withShop } from './shop.js';

const RS = entityAttribute(
  'http://macedir.org/entity-category',
  'http://refeds.org/category/research-and-scholarship',
);
const RELEASED = `
import sys
from saml2.assertion import Policy
from saml2.attribute_converter import ac_factory
from saml2.config import Config
from saml2.mdstore import MetadataStore
store = MetadataStore(ac_factory(), Config())
store.load('local', sys.argv[1])
user = {name: ['x'] for name in ['mail', 'givenName', 'sn', 'displayName', 'uid']}
categories = Policy({'default': {'entity_categories': ['refeds']}}, mds=store)
required = store.attribute_requirement(sys.argv[2])['required']
print(sorted(categories.filter(user, sys.argv[2])), [one['friendly_name'] for one in required])
`;

describe('a change that a real consumer acts on', () => {
  const ID = 'https://sp.shop.example.org/sp';
  let it;
  beforeAll(async () => {
    it = await withShop();
  });
  const forged = (change) => screenOfForged(it, change);
  const pysaml2 = async () => {
    const { stdout, stderr } = await execute('/usr/bin/python3', [
      '-c',
      RELEASED,
      it.path('request/all.xml'),
      ID,
    ]);
    return stdout.trim() || stderr;
  };
  const inShop = (change) => (xml) =>
    xml.replace(/<md:EntityDescriptor entityID="[^"]*shop.*/s, change);
  const shibboleth = (entityID, more) =>
    mdquery(
      `<MetadataProvider type="XML" validate="false" path="${it.path('request/all.xml')}"/>`,
      entityID,
      {},
      more,
    );

  test('isRequired turns true, and pysaml2 takes mail as required', async () => {
    expect(await forged((xml) => xml.replace('isRequired="false"', 'isRequired="true"'))).toMatch(
      /isRequired of SP > .*RequestedAttribute .*100.1.3\] changed from "false" to "true"/,
    );
    expect(await pysaml2()).toBe("[] ['mail']");
  });

  test('a category moves from the role to the entity, and pysaml2 releases four attributes', async () => {
    const attributes = RS.replace(
      '<mdattr:EntityAttributes',
      '$& xmlns:mdattr="urn:oasis:names:tc:SAML:metadata:attribute"',
    ).replace('<saml:Attribute ', '$&xmlns:saml="urn:oasis:names:tc:SAML:2.0:assertion" ');
    await forged(inShop((xml) => xml.replace('<mdui:UIInfo', (at) => attributes + at)));
    expect(await pysaml2()).toBe('[] []');
    await it.sign();
    const screen = await forged(
      inShop((xml) => xml.replace('</md:Extensions>', (at) => attributes + at)),
    );
    expect(screen).toMatch(
      /entity attribute added: .*scholarship\n +entity attribute removed: .*scholarship \(in SP > Extensions/,
    );
    expect(await pysaml2()).toBe("['displayName', 'givenName', 'mail', 'sn'] []");
    await it.publish();
  });

  test('a keyless copy of the role is put first, and Shibboleth finds no encryption key', async () => {
    const role = () =>
      shibboleth(ID, ['-saml2', '-sp']).then(({ stdout }) => [
        stdout.includes('SPSSODescriptor'),
        stdout.includes('KeyDescriptor'),
      ]);
    await it.build();
    expect(await role()).toEqual([true, true]);
    const screen = await forged((xml) =>
      xml.replace(
        /<md:SPSSODescriptor.*SPSSODescriptor>/s,
        (whole) => whole.replace(/<md:KeyDescriptor.*KeyDescriptor>/s, '') + whole,
      ),
    );
    expect(screen).toMatch(/role added: SP .*in front of 1 older one/);
    expect(await role()).toEqual([true, false]);
  });

  test('a scope gets regexp="t", which Shibboleth without validation reads as a pattern, and the signer refuses', async () => {
    await expect(forged((xml) => xml.replace('regexp="false"', 'regexp="t"'))).rejects.toThrow(
      /shibmd:Scope with regexp="t"/,
    );
    expect((await shibboleth('https://idp.north.example.org/idp')).stdout).toContain(
      'regexp="true"',
    );
  });
});
