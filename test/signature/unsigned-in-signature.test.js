import { createPublicKey } from 'node:crypto';
import { expect, test } from 'vitest';
import { verifyMetadata } from '../../dist/index.js';
import { failureOf } from '../support/cli.js';
import { sp } from '../support/entities.js';
import { softwareKey } from '../support/keys.js';
import { signedFeed } from '../support/signed-feed.js';

const [key, other] = [softwareKey(), softwareKey()];
const FEED = signedFeed([sp('a').replace(' entityID', ' ID="one"$&')], key);
const verify = (xml) => verifyMetadata(Buffer.from(xml), { trust: [key.certificateFile] });

const DSIG11 = 'xmlns="http://www.w3.org/2009/xmldsig11#"';
const [SIGNATURE, KEY_INFO, DATA] = ['<ds:Signature', '</ds:KeyInfo>', '</ds:X509Data>'];
const spkiOf = ({ pem }) => createPublicKey(pem).export({ format: 'der', type: 'spki' });
const derValue = (of) =>
  `<DEREncodedKeyValue ${DSIG11}>${spkiOf(of).toString('base64')}</DEREncodedKeyValue>$&`;
const ecValue = (of) =>
  `<ds:KeyValue><ECKeyValue ${DSIG11}><NamedCurve URI="urn:oid:1.2.840.10045.3.1.7"/><PublicKey>${spkiOf(of).subarray(-65).toString('base64')}</PublicKey></ECKeyValue></ds:KeyValue>$&`;

test.each([
  [SIGNATURE, 'xml:id="one"'],
  [SIGNATURE, 'Id=" one"'],
  ['<ds:SignatureValue', 'Id="one"'],
  ['<ds:KeyInfo', 'xml:id="one"'],
])("%s %s repeats an entity's ID, and is refused", async (tag, attribute) => {
  expect(await failureOf(verify(FEED.replace(tag, `$& ${attribute}`)))).toMatchObject({
    code: 'repeated-id',
    message: expect.stringMatching(/"one".*in the entity https:/),
  });
});

// biome-ignore format: a table
test.each([
  ['one Id twice', /<ds:Signature(?:Value)?(?=>)/g, '$& Id="s"'],
  ['an Id that is no name', SIGNATURE, '$& Id="1 2"'],
  ['an xml:id', SIGNATURE, '$& xml:id="s"'],
  ['an xml:lang', SIGNATURE, '$& xml:lang="en"'],
  ['a URI', SIGNATURE, '$& URI="a"'],
  ['an Id where the schema has none', '<ds:X509Data', '$& Id="s"'],
  ['an empty KeyInfo', /<ds:KeyInfo>.*?<\/ds:KeyInfo>/s, '<ds:KeyInfo/>'],
  ['an empty X509Data', KEY_INFO, '<ds:X509Data/>$&'],
  ['an empty KeyValue', KEY_INFO, '<ds:KeyValue/>$&'],
  ['an empty KeyName', KEY_INFO, '<ds:KeyName/>$&'],
  ['a KeyName in the later namespace', KEY_INFO, `<KeyName ${DSIG11}>a</KeyName>$&`],
  ['a certificate that is not base64', DATA, '<ds:X509Certificate>*</ds:X509Certificate>$&'],
  ['a certificate that is none', DATA, '<ds:X509Certificate>AAAA</ds:X509Certificate>$&'],
  ['a CRL that is none', DATA, '<ds:X509CRL>AAAA</ds:X509CRL>$&'],
  ['another RSA key', KEY_INFO, '<ds:KeyValue><ds:RSAKeyValue><ds:Modulus>AAAA</ds:Modulus><ds:Exponent>AQAB</ds:Exponent></ds:RSAKeyValue></ds:KeyValue>$&'],
  ['another EC key', KEY_INFO, ecValue(other)],
  ['another key in DER', KEY_INFO, derValue(other)],
  ['CDATA around the value', /(<ds:SignatureValue>)([^<]*)/, '$1<![CDATA[$2]]>'],
  ['CDATA around the digest', /(<ds:DigestValue>)([^<]*)/, '$1<![CDATA[$2]]>'],
  ['blank CDATA', '</ds:Signature>', '<![CDATA[ ]]>$&'],
])('a signature with %s is refused', async (_, from, to) => {
  expect((await failureOf(verify(FEED.replace(from, to)))).code).toBe('content-in-signature');
});

test.each([
  ['an Id of its own', SIGNATURE, '$& Id="s"'],
  ['a chain', DATA, `<ds:X509Certificate>${other.base64}</ds:X509Certificate>$&`],
  ['its subject', DATA, '<ds:X509SubjectName>CN=test</ds:X509SubjectName>$&'],
  ['its EC key', KEY_INFO, ecValue(key)],
  ['its key in DER', KEY_INFO, derValue(key)],
])('a signature with %s passes', async (_, from, to) => {
  expect((await verify(FEED.replace(from, to))).document.keyFingerprint).toBe(key.fingerprint);
});
