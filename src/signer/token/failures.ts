import { EnvironmentError, FedsignError, messageOf } from '../../core/base/errors.js';

const ADVICE: readonly (readonly [RegExp, string])[] = [
  [/DEVICE_REMOVED|TOKEN_NOT_PRESENT/, 'The token was removed. Connect it and run again'],
  [
    /SESSION_HANDLE_INVALID|SESSION_CLOSED|USER_NOT_LOGGED_IN/,
    'Its session or login has ended. Run again',
  ],
  [
    /SESSION_COUNT/,
    'It has no free session. Close other programs that use it, or wait for their sessions to expire',
  ],
  [/WRITE_PROTECTED|SESSION_READ_ONLY/, "It is read-only. Make the key with the vendor's tool"],
  [
    /TEMPLATE_|ATTRIBUTE_|FUNCTION_NOT_SUPPORTED|ACTION_PROHIBITED/,
    "It does not allow this. Check its policy, or use the vendor's tool",
  ],
  [/KEY_FUNCTION_NOT_PERMITTED/, 'The key is not allowed to sign (CKA_SIGN). Choose another key'],
  [
    /MECHANISM_INVALID|KEY_SIZE_RANGE|CURVE_NOT|DOMAIN_PARAMS/,
    'It does not support this algorithm. Choose another',
  ],
  [/DEVICE_MEMORY|RESOURCE_EXCEEDED/, 'It is full. Remove objects that are no longer needed'],
  [/CKR_CANCEL|FUNCTION_CANCELED/, 'It was cancelled on the device, or timed out there. Run again'],
  [/VENDOR_DEFINED/, "Look the number up in the vendor's manual"],
  [/PIN_EXPIRED/, "Its PIN has expired. Change it with the vendor's tool"],
];

/** Return values that pkcs11js has no name for. It calls every such value CKR_VENDOR_DEFINED. */
const NEWER_NAMES: Readonly<Record<number, string>> = {
  27: 'CKR_ACTION_PROHIBITED',
  320: 'CKR_CURVE_NOT_SUPPORTED',
  513: 'CKR_TOKEN_RESOURCE_EXCEEDED',
};

/**
 * The PKCS#11 return value behind an error of the addon, such as CKR_PIN_INCORRECT. A vendor's own
 * value comes with its number, which is what the vendor's manual lists.
 */
export function returnValue(error: unknown): string {
  const [, name, digits] = /(CKR_\w+)(?::(\d+))?/.exec(messageOf(error)) ?? [];
  if (name !== 'CKR_VENDOR_DEFINED') return name ?? messageOf(error);
  const code = Number(digits ?? (error as { code?: number }).code);
  return NEWER_NAMES[code] ?? `${name} 0x${code.toString(16).toUpperCase()}`;
}

export function tokenFailure(label: string, action: string, cause: unknown): FedsignError {
  if (cause instanceof FedsignError) return cause;
  const value = returnValue(cause);
  const advice =
    ADVICE.find(([pattern]) => pattern.test(value))?.[1] ?? "Check the device and its module's log";
  const message = `The token "${label}" failed to ${action} (${value}). ${advice}.`;
  return new EnvironmentError('token-failed', message, { cause });
}

/** Runs calls to a token. `action` completes "The token failed to". */
export function onToken<T>(label: string, action: string, calls: () => T): T {
  try {
    return calls();
  } catch (error) {
    throw tokenFailure(label, action, error);
  }
}
