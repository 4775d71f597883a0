import type { Session, UserType } from 'graphene-pk11';
import { EnvironmentError, messageOf } from '../../core/base/errors.js';
import { type PresentToken, unsignedLong } from './slots.js';

/** Makes one C_Login. A PIN is in its closure, so that no inspection of an object can show it. */
export type Login = (session: Session, user: UserType) => void;

/** C_Login's place among the functions of CK_FUNCTION_LIST, which follow its version number. */
const LOGIN_INDEX = 18;

/**
 * A login that leaves the PIN to the token's own pad. PKCS#11 asks for that with a null pointer,
 * which pkcs11js cannot pass, so this one call goes through koffi to the same loaded library.
 */
export async function pinPadLogin({ label, source }: PresentToken): Promise<Login> {
  const koffi = await loadKoffi(label);
  const { default: pkcs11 } = await import('pkcs11js');
  const ulong = 'unsigned long';
  const pointerSize = koffi.sizeof('void *');
  const signature = koffi.proto(ulong, [ulong, ulong, 'void *', ulong]);

  return (session, user) => {
    const library = koffi.load(source.realPath, { lazy: true });
    try {
      const check = (result: number | bigint): void => {
        const code = Number(result);
        if (code === 0) return;
        const [name = 'CKR_VENDOR_DEFINED'] =
          Object.entries(pkcs11).find(([key, value]) => /^CKR_/.test(key) && value === code) ?? [];
        throw new Error(`${name}:${code}`);
      };
      // A module need export no other function than this one.
      const list = [null];
      check(library.func('unsigned long C_GetFunctionList(_Out_ void **list)')(list));
      const login = koffi.decode(list[0], (1 + LOGIN_INDEX) * pointerSize, 'void *');
      check(koffi.call(login, signature, unsignedLong(session.handle), user, null, 0));
    } finally {
      library.unload();
    }
  };
}

async function loadKoffi(label: string): Promise<typeof import('koffi')> {
  try {
    return await import('koffi');
  } catch (cause) {
    throw new EnvironmentError(
      'addon-missing',
      `The token "${label}" has a PIN pad, which needs the optional package koffi. Run "npm install --include=optional" where fedsign is installed.`,
      { cause, details: messageOf(cause).split('\n', 1) },
    );
  }
}
