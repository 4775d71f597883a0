import { AuthenticatedSafe, ContentInfo, PFX, SafeContents } from 'pkijs';

/** keyBag and pkcs8ShroudedKeyBag (RFC 7292, 4.2). */
const KEY_BAGS = ['1.2.840.113549.1.12.10.1.1', '1.2.840.113549.1.12.10.1.2'];

/**
 * The private keys in a PKCS#12 file as PKCS#8, still encrypted, or undefined if it is no such file.
 * Decrypting is left to OpenSSL, which also knows the older ciphers that such files use. The file's
 * MAC is not checked, since a key is accepted only if it signs for the operator's certificate.
 */
export function keysInPkcs12(bytes: Buffer): Buffer[] | undefined {
  try {
    const { authSafe } = PFX.fromBER(new Uint8Array(bytes));
    const { safeContents } = AuthenticatedSafe.fromBER(authSafe.content.getValue());
    return safeContents
      .filter(({ contentType }) => contentType === ContentInfo.DATA)
      .flatMap(({ content }) => SafeContents.fromBER(content.getValue()).safeBags)
      .filter(({ bagId }) => KEY_BAGS.includes(bagId))
      .map(({ bagValue }) => Buffer.from(bagValue.toSchema().toBER()));
  } catch {
    return undefined;
  }
}
