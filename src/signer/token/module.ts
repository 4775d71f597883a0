import { realpathSync } from 'node:fs';
import { resolve } from 'node:path';
import type * as Graphene from 'graphene-pk11';
import { EnvironmentError, messageOf } from '../../core/base/errors.js';
import { unlessMissing } from '../../core/base/files.js';
import type { TokenAccess } from './access.js';
import { returnValue } from './failures.js';

export type Addon = Omit<typeof Graphene, 'default'>;

export interface ModuleLocation {
  /** As it was named, which outlasts an upgrade that changes where a link leads. */
  readonly path: string;
  /** Two links to one library are one module. */
  readonly realPath: string;
}

export interface LoadedModule extends ModuleLocation {
  readonly addon: Addon;
  readonly module: Graphene.Module;
  unload(): void;
}

const OS_LOCKING_OK = 0x2;

/** Undefined if no module is named. */
export function locateModule(
  named: string | undefined,
  { env, baseFolder = '.' }: TokenAccess,
): ModuleLocation | undefined {
  const fallback = env.FEDSIGN_PKCS11_MODULE;
  const path = named === undefined ? fallback && resolve(fallback) : resolve(baseFolder, named);
  return path ? { path, realPath: unlessMissing(() => realpathSync(path)) ?? path } : undefined;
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

export function loadModule(addon: Addon, { path, realPath }: ModuleLocation): LoadedModule {
  let module: Graphene.Module;
  try {
    module = addon.Module.load(realPath);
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
    return { path, realPath, addon, module, unload };
  } catch (cause) {
    module.close();
    const message = `The PKCS#11 module ${path} failed to start (${returnValue(cause)}). Check its own configuration, such as SOFTHSM2_CONF, and that its service is running.`;
    throw new EnvironmentError('module-failed', message, { cause });
  }
}

/** False if something else in this process had started the module, which is then not ours to finalise. */
function initialise(module: Graphene.Module, flags = OS_LOCKING_OK): boolean {
  try {
    module.lib.C_Initialize({ flags });
    return true;
  } catch (error) {
    if (returnValue(error) === 'CKR_CRYPTOKI_ALREADY_INITIALIZED') return false;
    // p11-kit's client insists on locks, and a module without threads may refuse them.
    if (returnValue(error) === 'CKR_CANT_LOCK' && flags !== 0) return initialise(module, 0);
    throw error;
  }
}
