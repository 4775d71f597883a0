import { EnvironmentError, FedsignError, messageOf } from '../base/errors.js';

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
  [/KEY_FUNCTION_NOT_PERMITTED/, 'The key is not allowed to sign (CKA_SIGN). Choose another key'],
  [
    /MECHANISM_INVALID|KEY_SIZE_RANGE|CURVE_NOT|DOMAIN_PARAMS/,
    'It does not support this algorithm. Choose another',
  ],
  [/DEVICE_MEMORY/, 'It is full. Remove objects that are no longer needed'],
  [/PIN_EXPIRED/, "Its PIN has expired. Change it with the vendor's tool"],
];

/** The name of the PKCS#11 return value behind an error of the addon, such as CKR_PIN_INCORRECT. */
export function returnValue(error: unknown): string {
  return /CKR_\w+/.exec(messageOf(error))?.[0] ?? messageOf(error);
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
