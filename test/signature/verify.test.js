import { constants, sign } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { XmlC14NMode, XmlDocument } from 'libxml2-wasm';
import { describe, expect, test } from 'vitest';
import { verifyMetadata } from '../../dist/index.js';
import { failureOf } from '../support/cli.js';
import { group, idp, sp } from '../support/entities.js';
import { softwareKey } from '../support/keys.js';
import {
  ENVELOPED,
  EXCLUSIVE,
  signatureTemplate,
  signedFeed,
  signWithXmlsec,
} from '../support/signed-feed.js';

const DSIG = 'http://www.w3.org/2000/09/xmldsig#';
const MORE = 'http://www.w3.org/2001/04/xmldsig-more#';
const MORE_2007 = 'http://www.w3.org/2007/05/xmldsig-more#';
const INCLUSIVE = 'http://www.w3.org/TR/2001/REC-xml-c14n-20010315';
const ROOT = 'ID="feed" validUntil="2100-01-01T00:00:00Z"';
const SIGNATURE = /<ds:Signature>.*<\/ds:Signature>/s;
const ec = softwareKey();
const rsa = softwareKey({ algorithm: 'rsa:2048' });
const ENTITIES = [idp('a', { name: 'Zürich' }), '<!-- between -->', sp('b')];
const FEED = signedFeed(ENTITIES, ec);

async function verify(xml, { key = ec, ...policy } = {}) {
  const options = { name: 'feed.xml', trust: [key.certificateFile], ...policy };
  return (await verifyMetadata(Buffer.from(xml), options)).document;
}
const codeOf = async (xml, policy) => (await failureOf(verify(xml, policy))).code;
const thenTransform = (algorithm, inner = '') =>
  `${ENVELOPED}<ds:Transform Algorithm="${algorithm}">${inner}</ds:Transform>`;

describe('what xmlsec1 signs', () => {
  const forms = [EXCLUSIVE, `${EXCLUSIVE}WithComments`, INCLUSIVE, `${INCLUSIVE}#WithComments`];

  test.each(forms.flatMap((form) => ['#feed', ''].map((uri) => [form, uri])))(
    '%s with URI="%s" verifies',
    async (c14n, uri) => {
      const template = signatureTemplate({ c14n, transforms: thenTransform(c14n), uris: [uri] });
      const root = group([template, ...ENTITIES, '<?inside x?>'], `${ROOT} xml:lang="en"`);
      const xml = signWithXmlsec(`<?before x?><!-- c -->${root}<?after x?>`, ec);
      expect(await verify(xml)).toMatchObject({ entities: 2, keyFingerprint: ec.fingerprint });
      expect(await codeOf(xml.replace('<?inside x', '<?inside y'))).toBe('digest-mismatch');
    },
  );

  test.each([
    ['only the enveloped transform', ec, { transforms: ENVELOPED }],
    [
      'a prefix list',
      ec,
      {
        transforms: thenTransform(
          EXCLUSIVE,
          `<InclusiveNamespaces xmlns="${EXCLUSIVE}" PrefixList="saml #default absent"/>`,
        ),
      },
    ],
    ['RSA with SHA-256', rsa, { method: `${MORE}rsa-sha256` }],
    [
      'RSA with SHA-512',
      rsa,
      { method: `${MORE}rsa-sha512`, digest: 'http://www.w3.org/2001/04/xmlenc#sha512' },
    ],
    [
      'ECDSA P-384',
      softwareKey({ algorithm: 'P-384' }),
      { method: `${MORE}ecdsa-sha384`, digest: `${MORE}sha384` },
    ],
  ])('%s verifies', async (_, key, template) => {
    expect((await verify(signedFeed(ENTITIES, key, template), { key })).keyFingerprint).toBe(
      key.fingerprint,
    );
  });

  test('a lone entity verifies, and so do nested groups', async () => {
    const lone = sp('a', { attributes: ROOT }).replace('>', `>${signatureTemplate()}`);
    expect(await verify(signWithXmlsec(lone, ec))).toMatchObject({
      entities: 1,
      name: 'https://sp.a.example.org/sp',
    });
    expect((await verify(signedFeed([group(ENTITIES), sp('c')], ec))).entities).toBe(3);
  });

  test.each([
    ['sha1', rsa, { method: `${DSIG}rsa-sha1` }],
    ['sha1', ec, { digest: `${DSIG}sha1` }],
    ['short-key', softwareKey({ algorithm: 'rsa:1024' }), { method: `${MORE}rsa-sha256` }],
    ['no-expiry', ec, { validUntil: null }],
  ])('%s passes only when it is allowed', async (allowance, key, template) => {
    const xml = signedFeed(ENTITIES, key, template);
    expect(await codeOf(xml, { key })).toBe(allowance);
    expect((await verify(xml, { key, allow: [allowance] })).entities).toBe(2);
  });

  test.each([
    ['root-not-covered', [sp('a', { attributes: 'ID="one"' })], { uris: ['#one'] }],
    ['multiple-references', ENTITIES, { uris: ['#feed', ''] }],
    [
      'unsupported-transform',
      ENTITIES,
      {
        transforms: thenTransform(
          'http://www.w3.org/TR/1999/REC-xpath-19991116',
          '<ds:XPath>not(self::text())</ds:XPath>',
        ),
      },
    ],
    ['unsupported-algorithm', ENTITIES, { digest: `${MORE}sha224` }],
    ['expired', ENTITIES, { validUntil: '2020-01-01' }],
  ])('a genuine signature is refused as %s', async (code, entities, template) => {
    expect(await codeOf(signedFeed(entities, ec, template))).toBe(code);
  });

  test('validUntil must be a time, after now and within the bound', async () => {
    const until = (time) =>
      signWithXmlsec(group([signatureTemplate(), sp('a')], `ID="feed" validUntil="${time}"`), ec);
    const xml = until('2030-01-02T01:00:00+01:00');
    const at = (time) => ({ clock: () => new Date(time), maxValidity: 'P1D' });
    expect((await verify(xml, at('2030-01-01T00:00:00Z'))).validUntil).toBe('2030-01-02T00:00:00Z');
    expect(await codeOf(xml, at('2029-12-31T23:59:59Z'))).toBe('validity-too-long');
    expect(await codeOf(xml, at('2030-01-02T00:00:00Z'))).toBe('expired');
    expect(await codeOf(until('soon'), { allow: ['no-expiry'] })).toBe('bad-time');
  });
});

// xmlsec1 1.2 has no RSA-PSS, so libxml2 canonicalises the SignedInfo and OpenSSL signs it.
test.each([
  ['sha256-rsa-MGF1', '', 32],
  ['rsa-pss', '', 32],
  ['rsa-pss', `<RSAPSSParams xmlns="${MORE_2007}"><SaltLength>20</SaltLength></RSAPSSParams>`, 20],
])(
  'RSA-PSS as %s%s verifies with its own salt length alone',
  async (name, parameters, saltLength) => {
    const xml = FEED.replace(
      `${MORE}ecdsa-sha256"/>`,
      `${MORE_2007}${name}">${parameters}</ds:SignatureMethod>`,
    );
    const document = XmlDocument.fromString(
      /<ds:SignedInfo>.*<\/ds:SignedInfo>/s.exec(xml)[0].replace('>', ` xmlns:ds="${DSIG}">`),
    );
    const bytes = Buffer.from(
      document.canonicalizeToString({ mode: XmlC14NMode.XML_C14N_EXCLUSIVE_1_0 }),
    );
    document.dispose();
    const signed = (saltLength) => {
      const value = sign('sha256', bytes, {
        key: readFileSync(rsa.keyFile),
        padding: constants.RSA_PKCS1_PSS_PADDING,
        saltLength,
      });
      return xml.replace(/(?<=<ds:SignatureValue>)[^<]*/, value.toString('base64'));
    };
    expect((await verify(signed(saltLength), { key: rsa })).entities).toBe(2);
    expect(await codeOf(signed(8), { key: rsa })).toBe('untrusted-signature');
  },
);

test('a re-wrapped certificate serves as well as the first, also when it has expired', async () => {
  const key = softwareKey({ keyFile: ec.keyFile, subject: '/CN=another', days: 1 });
  const clock = () => new Date(Date.now() + 5 * 86_400_000);
  expect((await verify(FEED, { key, clock })).keyFingerprint).toBe(ec.fingerprint);
});

test('the certificate in KeyInfo creates no trust', async () => {
  const forger = softwareKey();
  expect(await codeOf(signedFeed(ENTITIES, forger))).toBe('untrusted-signature');
  const disguised = signedFeed(ENTITIES, forger).replace(
    /(?<=<ds:X509Certificate>)[^<]*/,
    ec.base64,
  );
  expect(await failureOf(verify(disguised))).toMatchObject({
    code: 'untrusted-signature',
    message: expect.stringMatching(/forged/),
  });
});

const END = '</md:EntitiesDescriptor>';
test.each([
  ['one changed character', 'digest-mismatch', '/acs', '/acz'],
  ['a later expiry', 'digest-mismatch', 'validUntil="2', 'validUntil="3'],
  ['an added entity', 'digest-mismatch', END, `${sp('evil')}$&`],
  ['a rebound prefix', 'digest-mismatch', '<shibmd:Scope', '$& xmlns:shibmd="urn:other"'],
  ['text hidden in a comment', 'digest-mismatch', '>a.example.org<', '><!--a.-->example.org<'],
  ['a signature in a nested group', 'digest-mismatch', END, `${group(['<ds:Signature/>'])}$&`],
  ['a changed digest', 'untrusted-signature', /(?<=<ds:DigestValue>)..../, 'AAAA'],
  ['a removed signature', 'unsigned', SIGNATURE, ''],
  ['a second signature', 'multiple-signatures', SIGNATURE, '$&$&'],
  ['an entity before the signature', 'signature-misplaced', SIGNATURE, `${sp('evil')}$&`],
  [
    'a wrapper around the signed root',
    'unsigned',
    /<md:EntitiesDescriptor.*/s,
    group([sp('evil'), '$&']),
  ],
  ['a new root ID', 'root-not-covered', 'ID="feed"', 'ID="other"'],
  ['a repeated root ID', 'repeated-id', '<md:EntityDescriptor', '$& ID="feed"'],
  ['the root ID on the KeyInfo', 'repeated-id', '<ds:KeyInfo', '$& Id=" feed"'],
  ['an HMAC', 'hmac', 'ecdsa-sha256', 'hmac-sha256'],
  ['no enveloped transform', 'unsupported-transform', ENVELOPED, ''],
  [
    'an entity in an Object',
    'content-in-signature',
    '</ds:Signature>',
    `<ds:Object>${sp('evil')}</ds:Object>$&`,
  ],
  ['an entity in KeyInfo', 'content-in-signature', '</ds:X509Data>', `${sp('evil')}$&`],
  [
    'an entity in the namespace of signatures',
    'content-in-signature',
    '</ds:KeyInfo>',
    '<ds:EntityDescriptor/>$&',
  ],
  ['a SignedInfo in KeyInfo', 'content-in-signature', '</ds:KeyInfo>', '<ds:SignedInfo/>$&'],
  [
    'a RetrievalMethod',
    'content-in-signature',
    '</ds:KeyInfo>',
    '<ds:RetrievalMethod URI="#a"/>$&',
  ],
  [
    'an entityID on the signature',
    'content-in-signature',
    '<ds:Signature',
    '$& entityID="urn:evil"',
  ],
  ['text in the signature', 'content-in-signature', '</ds:Signature>', '<![CDATA[<a/>]]>$&'],
  ['an instruction in the signature', 'content-in-signature', '</ds:Signature>', '<?a b?>$&'],
  ['a comment in the digest', 'content-in-signature', '<ds:DigestValue>', '$&<!--AAAA-->'],
  ['a second SignedInfo', 'malformed-signature', /<ds:SignedInfo>.*<\/ds:SignedInfo>/s, '$&$&'],
  ['a value that is not base64', 'malformed-signature', '<ds:SignatureValue>', '$&*'],
  [
    'a comment that cuts a scope short',
    'unaccounted-content',
    '>a.example.org<',
    '>a.example<!----><![CDATA[]]>.org<',
  ],
  [
    'a DOCTYPE with default attributes',
    'doctype',
    '?>',
    '$&<!DOCTYPE a [<!ATTLIST shibmd:Scope regexp CDATA "true">]>',
  ],
  ['another encoding', 'bad-encoding', /version="1.0"[^?]*/, 'version="1.0" encoding="UTF-7"'],
  ['an unused, relative namespace', 'not-well-formed', ' ID="feed"', ' xmlns:x="a/b"$&'],
  ['XML 1.1', 'not-well-formed', 'version="1.0"', 'version="1.1"'],
  ['an entity after the root', 'not-well-formed', END, `$&${sp('evil')}`],
])('%s is refused as %s', async (_, code, from, to) => {
  expect(await codeOf(FEED.replace(from, to))).toBe(code);
});

test.each([
  ['line ends', /\n/g, '\r\n'],
  ['comments between elements', '<md:SPSSODescriptor', '<!-- a -->$&'],
  ['a comment between words', ' service<', '<!-- a -->$&'],
  ['a missing KeyInfo', /<ds:KeyInfo>.*?<\/ds:KeyInfo>/s, ''],
])('%s leave the signed content as it was', async (_, from, to) => {
  expect(await verify(FEED.replace(from, to))).toEqual(await verify(FEED));
});
