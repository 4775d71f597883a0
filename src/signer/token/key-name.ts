import { randomBytes } from 'node:crypto';
import { resolve } from 'node:path';
import type { SessionObject } from 'graphene-pk11';
import { Refusal, UsageError } from '../../core/base/errors.js';
import type { TokenAccess } from './access.js';
import { attributeOf, findObjects, labelOf, type ObjectKind } from './objects.js';
import type { TokenSession } from './session.js';
import { formatKeyUri, type KeyUri } from './uri.js';

export interface KeyName {
  readonly label: string;
  readonly id: Buffer;
}

const KINDS: readonly ObjectKind[] = ['PRIVATE_KEY', 'PUBLIC_KEY', 'SECRET_KEY', 'CERTIFICATE'];

/** The name that a URI gives a new key. Without `id`, it gets a random one. */
export function newKeyName({ object, id }: KeyUri): KeyName {
  if (object?.trim()) return { label: object, id: id ?? randomBytes(8) };
  throw new UsageError(
    'bad-key-uri',
    'The key URI gives the new key no label. Add object=LABEL to it.',
  );
}

/** Most tokens allow a name twice, which makes a URI ambiguous; some cards overwrite the older key. */
export function requireUnused(session: TokenSession, { label, id }: KeyName, advice: string): void {
  const names = [
    [`label "${label}"`, { object: label }],
    [`id ${id.toString('hex')}`, { id }],
  ] as const;
  for (const [name, search] of names) {
    if (KINDS.some((kind) => findObjects(session, kind, search).length > 0)) {
      const message = `The token "${session.token.label}" already has an object with the ${name}. ${advice}.`;
      throw new Refusal('key-exists', message);
    }
  }
}

/**
 * The URI of a new key, for signer.yaml. Its name is read back, because a token may shorten a label,
 * choose its own id or, like NetHSM, let the id override the label.
 */
export function uriOfNewKey(
  session: TokenSession,
  key: SessionObject,
  wanted: KeyUri,
  { baseFolder = '.' }: TokenAccess,
): string {
  const absolute = (path: string | undefined): string | undefined =>
    path && resolve(baseFolder, path);
  const [label, id] = session.use(
    'read the new key',
    () => [labelOf(key), attributeOf(key, 'id')] as const,
  );
  const labelSuffices =
    label !== '' && findObjects(session, 'PRIVATE_KEY', { object: label }).length === 1;
  return formatKeyUri({
    token: session.token.selector,
    object: label || undefined,
    id: labelSuffices && !wanted.id ? undefined : id,
    modulePath: absolute(wanted.modulePath),
    pinSource: absolute(wanted.pinSource),
  });
}
