const DSIG = 'http://www.w3.org/2000/09/xmldsig#';
const MORE = 'http://www.w3.org/2001/04/xmldsig-more#';
const MORE_2007 = 'http://www.w3.org/2007/05/xmldsig-more#';
const XENC = 'http://www.w3.org/2001/04/xmlenc#';
const C14N = 'http://www.w3.org/TR/2001/REC-xml-c14n-20010315';

export const EXCLUSIVE_C14N = 'http://www.w3.org/2001/10/xml-exc-c14n#';
export const ENVELOPED = `${DSIG}enveloped-signature`;
export const SHA_256 = `${XENC}sha256`;
export const RSA_SHA_256 = `${MORE}rsa-sha256`;
export const ECDSA_SHA_256 = `${MORE}ecdsa-sha256`;
/** RSASSA-PSS with its parameters spelt out in the SignatureMethod (RFC 9231, 2.3.9). */
export const RSA_PSS = `${MORE_2007}rsa-pss`;
export const MGF1 = `${MORE_2007}MGF1`;
export const PSS_NAMESPACE = MORE_2007;

export const CANONICAL_METHODS: ReadonlyMap<string, { exclusive: boolean; comments: boolean }> =
  new Map([
    [EXCLUSIVE_C14N, { exclusive: true, comments: false }],
    [`${EXCLUSIVE_C14N}WithComments`, { exclusive: true, comments: true }],
    [C14N, { exclusive: false, comments: false }],
    [`${C14N}#WithComments`, { exclusive: false, comments: true }],
  ]);

export const DIGEST_METHODS: ReadonlyMap<string, string> = new Map([
  [`${DSIG}sha1`, 'sha1'],
  [SHA_256, 'sha256'],
  [`${MORE}sha384`, 'sha384'],
  [`${XENC}sha512`, 'sha512'],
]);

export interface SignatureMethod {
  readonly scheme: 'rsa' | 'rsa-pss' | 'ecdsa';
  readonly hash: string;
  /** For RSA-PSS; by default the length of the hash. */
  readonly saltLength?: number;
}

export const SIGNATURE_METHODS: ReadonlyMap<string, SignatureMethod> = new Map(
  ['sha1', 'sha256', 'sha384', 'sha512'].flatMap((hash): [string, SignatureMethod][] => [
    [`${hash === 'sha1' ? DSIG : MORE}rsa-${hash}`, { scheme: 'rsa', hash }],
    [`${MORE_2007}${hash}-rsa-MGF1`, { scheme: 'rsa-pss', hash }],
    [`${MORE}ecdsa-${hash}`, { scheme: 'ecdsa', hash }],
  ]),
);
