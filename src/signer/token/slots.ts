import type { Slot } from 'graphene-pk11';
import { EnvironmentError, UsageError } from '../../core/base/errors.js';
import { returnValue } from './failures.js';
import type { LoadedModule } from './module.js';
import { formatKeyUri, TOKEN_ATTRIBUTES, type TokenSelector } from './uri.js';

export interface PresentToken {
  readonly source: LoadedModule;
  readonly slot: Slot;
  readonly label: string;
  readonly attributes: Required<TokenSelector>;
  /** The fewest attributes that tell it from its neighbours. Without the serial, a URI also fits a backup token. */
  readonly selector: TokenSelector;
  readonly flags: number;
}

export interface Inventory {
  readonly path: string;
  readonly tokens: readonly PresentToken[];
  /** A line for each slot that could not be read, such as a reader that holds some other card. */
  readonly unreadable: readonly string[];
}

const NOTES = [
  ['USER_PIN_LOCKED', 'its PIN is locked'],
  ['USER_PIN_FINAL_TRY', 'one more wrong PIN will lock it'],
  ['USER_PIN_COUNT_LOW', 'it has been given a wrong PIN since its last login'],
  ['PROTECTED_AUTHENTICATION_PATH', 'it has a PIN pad'],
] as const;

export function takeInventory(source: LoadedModule): Inventory {
  const { slots, library } = survey(source);
  const found: Omit<PresentToken, 'selector'>[] = [];
  const unreadable: string[] = [];
  for (let index = 0; index < slots.length; index++) {
    try {
      const slot = slots.items(index);
      const { label, serialNumber, manufacturerID, model, flags } = slot.getToken();
      // SoftHSM always shows one blank token more.
      if (label === '' && !(flags & source.addon.TokenFlag.TOKEN_INITIALIZED)) continue;
      const attributes = {
        token: label,
        serial: serialNumber,
        manufacturer: manufacturerID,
        model,
        'slot-id': unsignedLong(slot.handle).toString(),
        'slot-description': slot.slotDescription,
        'slot-manufacturer': slot.manufacturerID,
        'library-manufacturer': unpadded(library.manufacturerID),
        'library-description': unpadded(library.libraryDescription),
        'library-version': `${library.libraryVersion.major}.${library.libraryVersion.minor}`,
      };
      found.push({ source, slot, label, attributes, flags });
    } catch (error) {
      unreadable.push(`a slot that cannot be read (${returnValue(error)})`);
    }
  }
  const tokens = found.map((token) => {
    const { label, attributes } = token;
    const choices = [{ token: label }, { token: label, serial: attributes.serial }];
    const unique = choices.find(
      (choice) => found.filter((other) => matches(choice, other)).length === 1,
    );
    return { ...token, selector: unique ?? { token: label, 'slot-id': attributes['slot-id'] } };
  });
  return { path: source.path, tokens, unreadable };
}

function survey({ module, path }: LoadedModule) {
  try {
    return { slots: module.getSlots(true), library: module.lib.C_GetInfo() };
  } catch (cause) {
    const message = `The PKCS#11 module ${path} cannot list its tokens (${returnValue(cause)}). Check that the device is connected and its service is running.`;
    throw new EnvironmentError('module-failed', message, { cause });
  }
}

export function matches(
  selector: TokenSelector,
  { attributes }: Pick<PresentToken, 'attributes'>,
): boolean {
  return TOKEN_ATTRIBUTES.every(
    (name) => selector[name] === undefined || selector[name] === attributes[name],
  );
}

/** The tokens that match: at least one. */
export function matchingTokens(
  inventory: Inventory,
  selector: TokenSelector,
): [PresentToken, ...PresentToken[]] {
  const { path, tokens, unreadable } = inventory;
  const [first, ...more] = tokens.filter((token) => matches(selector, token));
  if (first) return [first, ...more];
  const present = [...tokens.map(describe), ...unreadable].map((line) => `found ${line}`);
  throw new EnvironmentError(
    'token-missing',
    `No token matches ${formatKeyUri({ token: selector })} in the module ${path}. Connect the token, or correct its name.`,
    { details: present.length > 0 ? present : ['found no token at all'] },
  );
}

/** `advice` says how to narrow the choice. Trying each match in turn would spend a PIN attempt on each. */
export function chooseToken(
  inventory: Inventory,
  selector: TokenSelector,
  advice: string,
): PresentToken {
  const tokens = matchingTokens(inventory, selector);
  if (tokens.length === 1) return tokens[0];
  const message = `${tokens.length} tokens match ${formatKeyUri({ token: selector })} in the module ${inventory.path}. ${advice}.`;
  throw new UsageError('ambiguous-key', message, {
    details: tokens.map((token) => `found ${describe(token)}`),
  });
}

function describe({ selector, attributes }: PresentToken): string {
  return `${formatKeyUri({ token: selector })} (${attributes.model}, serial ${attributes.serial})`;
}

/** What an operator should know before using a token. */
export function notesOn({ flags, source }: PresentToken): string[] {
  return NOTES.filter(([flag]) => flags & source.addon.TokenFlag[flag]).map(([, note]) => note);
}

export function isTpm({ attributes }: PresentToken): boolean {
  return attributes['library-manufacturer'].startsWith('tpm2-software');
}

export function unpadded(text: string): string {
  return text.replace(/\0.*/s, '').trim();
}

/** A CK_ULONG in the machine's own size and byte order. */
export function unsignedLong(bytes: Buffer): bigint {
  const { buffer } = Uint8Array.from(bytes);
  return BigInt(
    (bytes.length === 8 ? new BigUint64Array(buffer) : new Uint32Array(buffer))[0] ?? 0,
  );
}
