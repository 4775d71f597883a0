import { describe, expect, test } from 'vitest';
import { contact, examine, idp, judged, localised, logo, sp, sso } from './examine.js';
import { imported, SPID, service } from './salvage-cases.js';

const email = (text) => idp({ after: contact(`<md:EmailAddress>${text}</md:EmailAddress>`) });

test.each([
  "'a@example.org'",
  '"a@example.org"',
  "mailto:'a@example.org'",
  "'mailto:a@example.org'",
  'mailto:“a@example.org”',
  'mailto:`a@example.org`',
  'mailto:a@example.org%22',
])(
  'the e-mail address %s loses its quoting, or is reported where that repair is off',
  (written) => {
    const { text, repairs } = judged(email(written));
    expect(text).toContain('>mailto:a@example.org<');
    expect(repairs).toContain('mailto-corrected');
    const { warnings } = judged(email(written), { rules: { 'mailto-corrected': 'off' } });
    expect(warnings).toContain('mailto-malformed');
  },
);

test.each(["mailto:o'neill@example.org", "mailto:'thooft@example.org"])(
  '%s is sound',
  (written) => {
    const { text, warnings } = judged(email(written));
    expect(text).toContain(`>${written}<`);
    expect(warnings).not.toContain('mailto-malformed');
  },
);

test('an invisible character is named by its code point, also in a part that is left out', () => {
  const scopes = '<shibmd:Scope>a.org</shibmd:Scope><shibmd:Scope>b\u00ad.org</shibmd:Scope>';
  const { messages, errors } = imported(idp({ id: 'urn:a\u200b', ext: scopes }));
  expect(messages('invisible-character')).toEqual([expect.stringContaining('character U+200B')]);
  expect(messages('scope-removed')).toEqual([expect.stringContaining('"b<U+00AD>.org"')]);
  expect(errors).toEqual([]);
});

test('a configured extension that would lose an element goes whole, and the warning says so', () => {
  const xml = idp({ top: '<x:List><x:A/><y:B xmlns:y="urn:y"/></x:List><x:Kept/>' });
  const { text, messages } = judged(xml, { extensions: ['urn:example:x'] });
  expect(text).toMatch(/<md:Extensions><mdrpi:Reg.*Info><ns1:Kept /);
  expect(messages('extension-removed')).toEqual([expect.stringContaining('All of x:List went')]);
});

describe('the repairs for a request of version 2 are those of its time', () => {
  // biome-ignore format: a case to a line
  test.each([
    ['<spid:List xmlns:spid="https://spid.gov.it/saml-extensions"></spid:List>', idp({ on: SPID, top: '<spid:List><Purpose>P</Purpose></spid:List>' })],
    ['<spid:A></spid:A></spid:List>', idp({ on: SPID, top: '<spid:List><spid:A/><x:B/></spid:List>' })],
    ['a/%20b.png', idp({ ui: logo('https://example.org/a/\n b.png') })],
    [">mailto:'a@example.org'<", email("'a@example.org'")],
    ['<mdui:UIInfo xmlns:mdui="urn:oasis:names:tc:SAML:metadata:ui"><mdui:Keywords', idp({ ui: localised('mdui:DisplayName', 'A', 'en_GB') + localised('mdui:Keywords', 'a') })],
    ['&amp;&amp;', idp({ ui: localised('mdui:Description', '&amp;'.repeat(1001)) })],
    ['index="0"', idp({ services: sso('HTTP-Redirect', { more: 'index="0"' }) })],
    ['"en_us"', sp({ services: service(localised('md:ServiceName', 'A', 'en_us')) })],
  ])('%s', (then, xml) => {
    expect(examine(xml, { kind: 'import', requestVersion: 2 }).text).toContain(then);
    expect(examine(xml, { kind: 'import' }).text).not.toContain(then);
  });
});
