import type { PublicKey } from '../../core/trust/keys.js';

export interface SigningKey {
  readonly publicKey: PublicKey;
  /** The PKCS#11 mechanism that signs. It is settled by the first signature. */
  readonly mechanism: string;
  /**
   * SHA-256 with RSA PKCS#1 v1.5, or with ECDSA as r and s joined. The signature has been verified
   * in software against `publicKey`; one that fails is a `key-mismatch` and is never returned.
   */
  sign(data: Uint8Array): Buffer;
}

/** Neither XML, DER nor a DSSE encoding, so its signature can pass for nothing else. */
const PROOF = 'fedsign proof of possession, version 1';

/** Throws `key-mismatch` unless the token's key signs for `key.publicKey`. */
export function provePossession(key: SigningKey): void {
  key.sign(Buffer.from(PROOF));
}
