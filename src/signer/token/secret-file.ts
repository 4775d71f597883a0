import { readFileSync, statSync } from 'node:fs';
import { systemCode } from '../../core/base/errors.js';
import type { Observer } from '../../core/base/observer.js';
import { decodeText } from '../../core/base/text.js';

/**
 * The first line of a file. `unreadable` makes the error, which must name neither the file nor a
 * cause: someone may have written the secret itself where its file belongs.
 */
export function readSecretFile(
  path: string,
  what: 'PIN' | 'passphrase',
  unreadable: (problem: string) => Error,
  observer?: Observer,
): string {
  let text: string | undefined;
  let problem = 'it is not text';
  try {
    text = decodeText(readFileSync(path));
  } catch (error) {
    problem = systemCode(error) ?? problem;
  }
  if (text === undefined) throw unreadable(problem);
  const status = statSync(path);
  if (status.isFile() && status.mode & 0o004) {
    observer?.warn?.(`Every user can read the ${what} file ${path}. Run chmod 600 on it.`);
  }
  return text.split('\n', 1)[0] ?? '';
}
