import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { DECLARATIONS, MD } from './entities.js';
import { scratch } from './scratch.js';

export const EXCLUSIVE = 'http://www.w3.org/2001/10/xml-exc-c14n#';
export const ENVELOPED =
  '<ds:Transform Algorithm="http://www.w3.org/2000/09/xmldsig#enveloped-signature"/>';

/** A ds:Signature for xmlsec1 to fill in. */
export function signatureTemplate({
  method = 'http://www.w3.org/2001/04/xmldsig-more#ecdsa-sha256',
  digest = 'http://www.w3.org/2001/04/xmlenc#sha256',
  c14n = EXCLUSIVE,
  transforms = `${ENVELOPED}<ds:Transform Algorithm="${EXCLUSIVE}"/>`,
  uris = ['#feed'],
} = {}) {
  const references = uris.map(
    (uri) =>
      `<ds:Reference URI="${uri}"><ds:Transforms>${transforms}</ds:Transforms><ds:DigestMethod Algorithm="${digest}"/><ds:DigestValue/></ds:Reference>`,
  );
  return `<ds:Signature><ds:SignedInfo><!-- note --><ds:CanonicalizationMethod Algorithm="${c14n}"/><ds:SignatureMethod Algorithm="${method}"/>${references.join('')}</ds:SignedInfo><ds:SignatureValue/><ds:KeyInfo><ds:X509Data/></ds:KeyInfo></ds:Signature>`;
}

/** Has xmlsec1 sign a document that holds a template. `chain` lists further certificate files for KeyInfo. */
export function signWithXmlsec(xml, { keyFile, certificateFile, chain = [] }) {
  const file = join(scratch({ 'unsigned.xml': xml }), 'unsigned.xml');
  const ids = ['EntitiesDescriptor', 'EntityDescriptor'].flatMap((name) => [
    '--id-attr:ID',
    `${MD}:${name}`,
  ]);
  const key = ['--privkey-pem', [keyFile, certificateFile, ...chain].join(',')];
  return execFileSync('xmlsec1', ['--sign', ...key, ...ids, file], {
    encoding: 'utf8',
    stdio: 'pipe',
    maxBuffer: 2 ** 30,
  });
}

/** Someone else's feed, signed by xmlsec1 with a key from softwareKey. `validUntil: null` leaves the expiry out. */
export function signedFeed(
  entities,
  key,
  { validUntil = new Date(Date.now() + 20 * 86_400_000), createdAt, ...template } = {},
) {
  const expiry = validUntil === null ? '' : `validUntil="${new Date(validUntil).toISOString()}"`;
  const info = createdAt
    ? `<md:Extensions><mdrpi:PublicationInfo publisher="https://upstream.example.net" creationInstant="${new Date(createdAt).toISOString()}"/></md:Extensions>`
    : '';
  const root = `<md:EntitiesDescriptor ${DECLARATIONS} ID="feed" Name="https://upstream.example.net" ${expiry}>`;
  return signWithXmlsec(
    `${root}${signatureTemplate(template)}${info}\n${entities.join('')}</md:EntitiesDescriptor>`,
    key,
  );
}
