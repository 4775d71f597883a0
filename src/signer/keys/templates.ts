import type { ITemplate } from 'graphene-pk11';
import { isTpm, type PresentToken } from '../token/slots.js';

/** The attributes to ask for, apart from the key's name, type and numbers. */
export interface PairTemplate {
  readonly publicHalf: ITemplate;
  readonly privateHalf: ITemplate;
}

/** Every template has these. */
const PROTECTED = { sign: true, sensitive: true, extractable: false };
const SIGN_ONLY = { decrypt: false, unwrap: false, derive: false };
const VERIFY_ONLY = { verify: true, encrypt: false, wrap: false };

/** Strictest first. A token may not know CKA_SIGN_RECOVER, or may let no use be turned off. */
const USES: readonly PairTemplate[] = [
  { publicHalf: VERIFY_ONLY, privateHalf: { ...SIGN_ONLY, signRecover: false } },
  { publicHalf: VERIFY_ONLY, privateHalf: SIGN_ONLY },
  { publicHalf: {}, privateHalf: SIGN_ONLY },
  { publicHalf: { verify: true }, privateHalf: {} },
];

/** Devices disagree on what a template may say, so these are tried in turn. */
export function templatesFor(token: PresentToken): PairTemplate[] {
  // A TPM ties CKA_VERIFY to decrypting, and says so only after the slow work of making the key.
  const uses = USES.filter(({ publicHalf }) => !(isTpm(token) && publicHalf === VERIFY_ONLY));
  // nShield wants the public half public, and CloudHSM wants it private.
  const privacy = [
    { publicHalf: false, privateHalf: true },
    { publicHalf: true, privateHalf: true },
  ];
  // nShield's accelerator token has no private objects. On a token that has a login, a key that is
  // not private would sign without the PIN.
  if (!(token.flags & token.source.addon.TokenFlag.LOGIN_REQUIRED)) {
    privacy.push({ publicHalf: false, privateHalf: false });
  }
  return uses.flatMap(({ publicHalf, privateHalf }) =>
    privacy.map((hidden) => ({
      publicHalf: { ...publicHalf, token: true, private: hidden.publicHalf },
      privateHalf: { ...privateHalf, ...PROTECTED, token: true, private: hidden.privateHalf },
    })),
  );
}
