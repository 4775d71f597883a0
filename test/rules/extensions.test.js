import { expect, test } from 'vitest';
import { contact, idp, judged, logo } from './examine.js';
import { CUT, KEPT, on } from './extension-cases.js';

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
  [
    { onRole: 'xmlns:i="http://www.w3.org/2001/XMLSchemainstance" i:type="xs:string"' },
    'http://www.w3.org/2001/XMLSchema-instance',
  ],
  [
    { top: '<Public xmlns="https://spid.gov.it/saml-extension"/>' },
    'https://spid.gov.it/saml-extensions',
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
