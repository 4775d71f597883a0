export interface ModuleAttributes {
  readonly path: string;
  readonly manufacturer: string;
  readonly description: string;
  readonly version: string;
  /** The version of PKCS#11 that it implements. */
  readonly pkcs11Version: string;
}

export interface TokenAttributes {
  readonly label: string;
  readonly manufacturer: string;
  readonly model: string;
  readonly firmware: string;
  /** Such as CKF_LOGIN_REQUIRED. */
  readonly flags: readonly string[];
  /** What an operator should know before using it, such as that its PIN is locked. */
  readonly notes: readonly string[];
}

/** The private key's attributes, by their names in PKCS#11. One that the token hides is absent. */
export interface KeyAttributes {
  readonly label: string;
  /** In hexadecimal. */
  readonly id: string;
  readonly sign?: boolean;
  readonly decrypt?: boolean;
  readonly unwrap?: boolean;
  readonly sensitive?: boolean;
  readonly extractable?: boolean;
  readonly neverExtractable?: boolean;
  /** Whether it was generated in the token. */
  readonly local?: boolean;
  readonly alwaysAuthenticate?: boolean;
  /** Absent if the key sets no limit. */
  readonly allowedMechanisms?: readonly string[];
  /** Present, like `keyFingerprint`, once a signature has shown which key it is. */
  readonly algorithm?: string;
  readonly keyFingerprint?: string;
}

export interface SigningTest {
  readonly mechanism: string;
  /** How many were made and verified. */
  readonly signatures: number;
  /** The median, with verification. */
  readonly millisecondsEach: number;
  /** An estimate of the token's share of a ceremony that signs each of so many entities. */
  readonly mdq: { readonly entities: number; readonly seconds: number };
}

export interface KeyTest {
  readonly module: ModuleAttributes;
  readonly token: TokenAttributes;
  readonly key: KeyAttributes;
  readonly signing: SigningTest;
}
