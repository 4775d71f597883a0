import { realpathSync } from 'node:fs';
import { resolve } from 'node:path';
import type * as Graphene from 'graphene-pk11';
import { EnvironmentError, messageOf, UsageError } from '../base/errors.js';
import { unlessMissing } from '../base/files.js';
import type { TokenAccess } from './access.js';
import { returnValue } from './failures.js';

export type Addon = Omit<typeof Graphene, 'default'>;

export interface LoadedModule {
  readonly path: string;
  readonly addon: Addon;
  readonly module: Graphene.Module;
  unload(): void;
}

/** The module's real path, so that two links to one library count as one module. Undefined if none is named. */
export function modulePathFor(
  named: string | undefined,
  { env, baseFolder = '.' }: TokenAccess,
): string | undefined {
  const fallback = env.FEDSIGN_PKCS11_MODULE;
  const path = named === undefined ? fallback && resolve(fallback) : resolve(baseFolder, named);
  return path ? (unlessMissing(() => realpathSync(path)) ?? path) : undefined;
}

export function noModule(): UsageError {
  return new UsageError(
    'no-module',
    "No PKCS#11 module is named. Set FEDSIGN_PKCS11_MODULE to the path of your token's library, or add ?module-path=PATH to the key URI (--module for key list).",
  );
}

export async function loadAddon(): Promise<Addon> {
  try {
    return (await import('graphene-pk11')).default;
  } catch (cause) {
    throw new EnvironmentError(
      'addon-missing',
      'The PKCS#11 addon (graphene-pk11 and pkcs11js) is not installed, or was not compiled for this Node.js. Install python3, make and g++, then run "npm install --include=optional" and "npm rebuild pkcs11js" where fedsign is installed.',
      { cause, details: messageOf(cause).split('\n', 1) },
    );
  }
}

export function loadModule(addon: Addon, path: string): LoadedModule {
  let module: Graphene.Module;
  try {
    module = addon.Module.load(path);
  } catch (cause) {
    const message = `The PKCS#11 module ${path} cannot be loaded. Check the path, and that it is your token's library for this machine.`;
    throw new EnvironmentError('module-failed', message, { cause, details: [messageOf(cause)] });
  }
  try {
    const ours = initialise(module);
    const unload = (): void => {
      if (ours) module.finalize();
      module.close();
    };
    return { path, addon, module, unload };
  } catch (cause) {
    module.close();
    const message = `The PKCS#11 module ${path} failed to start (${returnValue(cause)}). Check its own configuration, such as SOFTHSM2_CONF, and that its service is running.`;
    throw new EnvironmentError('module-failed', message, { cause });
  }
}

/** False if something else in this process had started the module, which is then not ours to finalise. */
function initialise(module: Graphene.Module): boolean {
  try {
    module.lib.C_Initialize();
    return true;
  } catch (error) {
    if (returnValue(error) === 'CKR_CRYPTOKI_ALREADY_INITIALIZED') return false;
    throw error;
  }
}
