import { randomBytes } from 'node:crypto';
import { resolve } from 'node:path';
import type { SessionObject } from 'graphene-pk11';
import { classify, EnvironmentError, Refusal, UsageError } from '../../core/base/errors.js';
import type { Observer } from '../../core/base/observer.js';
import type { TokenAccess } from '../token/access.js';
import { returnValue, tokenFailure } from '../token/failures.js';
import { attributeOf, findObjects, flagOf, labelOf, type ObjectKind } from '../token/objects.js';
import type { TokenSession } from '../token/session.js';
import { formatKeyUri, type KeyUri } from '../token/uri.js';
import { type PairTemplate, templatesFor } from './templates.js';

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

/** A key that this run put in a token. */
export interface NewKey {
  readonly privateKey: SessionObject;
  readonly publicKey?: SessionObject;
}

/** Modules have no agreed way of refusing a template. */
const MAYBE_THE_TEMPLATE =
  /^CKR_(?:ATTRIBUTE_|TEMPLATE_|ARGUMENTS_BAD|GENERAL_ERROR|FUNCTION_FAILED|ACTION_PROHIBITED|VENDOR_DEFINED|USER_NOT_LOGGED_IN)/;

/**
 * Calls `create` with one template after another until the token accepts one. `name` must have been
 * unused, since whatever a failed call leaves under it is removed.
 */
export function createWithAnyTemplate(
  session: TokenSession,
  action: string,
  name: KeyName,
  create: (template: PairTemplate) => NewKey,
): NewKey {
  let firstFailure: unknown;
  for (const template of templatesFor(session.token)) {
    try {
      return create(template);
    } catch (error) {
      firstFailure ??= error;
      const failure = tokenFailure(session.token.label, action, error);
      if (!removeLeftovers(session, name))
        throw notRemoved(session, name, 'may be half made', failure);
      if (!MAYBE_THE_TEMPLATE.test(returnValue(error))) throw failure;
    }
  }
  throw tokenFailure(session.token.label, action, firstFailure);
}

/** Whether the token is known to have no key of this name any more. */
export function removeLeftovers(session: TokenSession, { label, id }: KeyName): boolean {
  try {
    for (const kind of ['PRIVATE_KEY', 'PUBLIC_KEY'] as const) {
      for (const object of findObjects(session, kind, { object: label, id })) object.destroy();
    }
    return true;
  } catch {
    return false;
  }
}

/** A token may ignore what a template asks for, so the key's protection is read back. */
export function requireProtected(
  session: TokenSession,
  key: SessionObject,
  observer?: Observer,
): void {
  session.use('read the new key', () => {
    if (flagOf(key, 'extractable') || flagOf(key, 'sensitive') === false) {
      throw wrongKey(session, 'made a key that could be copied out of it');
    }
    if (flagOf(key, 'decrypt') || flagOf(key, 'unwrap')) {
      observer?.warn?.(
        `The token "${session.token.label}" would not limit the key to signing, so it can also decrypt. Use it for nothing but fedsign.`,
      );
    }
  });
}

export function wrongKey({ token }: TokenSession, problem: string): EnvironmentError {
  return new EnvironmentError(
    'token-failed',
    `The token "${token.label}" ${problem}. Check its policy, or make the key with the vendor's tool.`,
  );
}

/** Whether the private key is gone. */
export function destroyNewKey({ privateKey, publicKey }: NewKey): boolean {
  let destroyed = false;
  try {
    privateKey.destroy();
    destroyed = true;
    publicKey?.destroy();
  } catch {
    // Some tokens remove both halves at once.
  }
  return destroyed;
}

export function notRemoved(
  { token }: TokenSession,
  { label }: KeyName,
  state: string,
  cause: unknown,
): EnvironmentError {
  const uri = formatKeyUri({ token: token.selector, object: label });
  const message = `The new key ${uri} ${state} and could not be removed. Delete it with the vendor's tool, then run again.`;
  return new EnvironmentError('token-failed', message, {
    cause,
    details: [classify(cause).message],
  });
}
