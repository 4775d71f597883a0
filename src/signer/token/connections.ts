import { UsageError } from '../../core/base/errors.js';
import type { TokenAccess } from './access.js';
import { returnValue } from './failures.js';
import { type LoadedModule, loadAddon, loadModule, locateModule } from './module.js';
import { Pins } from './pins.js';
import { TokenSession } from './session.js';
import { chooseToken, type Inventory, matches, type PresentToken, takeInventory } from './slots.js';
import type { KeyUri } from './uri.js';

const NO_MODULE =
  "No PKCS#11 module is named. Set FEDSIGN_PKCS11_MODULE to the path of your token's library, or add ?module-path=PATH to the key URI (--module for key list).";

/** The modules and sessions of one run. */
export class Connections {
  readonly pins: Pins;
  readonly #access: TokenAccess;
  readonly #modules: LoadedModule[] = [];
  readonly #inventories = new Map<string, Inventory>();
  /** A failed attempt stays here, so that it is never made again. */
  readonly #attempts = new Map<PresentToken, Promise<TokenSession>>();
  readonly #sessions: TokenSession[] = [];
  readonly #ready = new Map<PresentToken, TokenSession>();
  #closed = false;

  constructor(access: TokenAccess) {
    this.#access = access;
    this.pins = new Pins(access);
  }

  async inventory(modulePath: string | undefined): Promise<Inventory> {
    const location = locateModule(modulePath, this.#access);
    if (!location) throw new UsageError('no-module', NO_MODULE);
    const addon = await loadAddon();
    this.#requireRunning();
    const known = this.#inventories.get(location.realPath);
    if (known) return known;
    const module = loadModule(addon, location);
    this.#modules.push(module);
    const inventory = takeInventory(module);
    this.#inventories.set(location.realPath, inventory);
    return inventory;
  }

  /** The token that a URI names. */
  async token(uri: KeyUri): Promise<PresentToken> {
    const inventory = await this.inventory(uri.modulePath);
    return chooseToken(inventory, uri.token, 'Add token= or serial= to the key URI');
  }

  /** The session of the token that a URI names, logged in if the token wants that. */
  async open(uri: KeyUri, { writable = false } = {}): Promise<TokenSession> {
    const token = await this.token(uri);
    const attempt = this.#attempts.get(token) ?? this.#logIn(token, uri, writable);
    this.#attempts.set(token, attempt);
    return attempt;
  }

  /** As `open`, but only if that has already succeeded. */
  alreadyOpen(uri: KeyUri): TokenSession | undefined {
    const location = locateModule(uri.modulePath, this.#access);
    const inventory = location && this.#inventories.get(location.realPath);
    const [token, another] = inventory?.tokens.filter((each) => matches(uri.token, each)) ?? [];
    return token && !another ? this.#ready.get(token) : undefined;
  }

  /** A session that sees only public objects. */
  anonymous(token: PresentToken, writable = false): TokenSession {
    this.#requireRunning();
    const session = new TokenSession(token, writable);
    this.#sessions.push(session);
    return session;
  }

  close(): void {
    this.#closed = true;
    for (const session of this.#sessions)
      this.#release(`the token "${session.token.label}"`, () => session.close());
    for (const module of this.#modules.toReversed())
      this.#release(`the module ${module.path}`, module.unload);
  }

  async #logIn(token: PresentToken, uri: KeyUri, writable: boolean): Promise<TokenSession> {
    const required = token.flags & token.source.addon.TokenFlag.LOGIN_REQUIRED;
    // The PIN comes first, so that no session sits idle while a person types.
    const login = required ? await this.pins.for(token, uri.pinSource) : undefined;
    const session = this.anonymous(token, writable);
    if (login) session.logIn(login);
    this.#ready.set(token, session);
    return session;
  }

  /** A failure here must neither hide the run's own error nor undo its finished work. */
  #release(what: string, release: () => void): void {
    try {
      release();
    } catch (error) {
      this.#access.observer?.warn?.(
        `Closing ${what} failed (${returnValue(error)}). Check that it is logged out.`,
      );
    }
  }

  #requireRunning(): void {
    if (this.#closed) throw new Error('a token was used after withTokens had ended');
  }
}

export async function withConnections<T>(
  access: TokenAccess,
  work: (all: Connections) => Promise<T>,
): Promise<T> {
  const connections = new Connections(access);
  try {
    return await work(connections);
  } finally {
    connections.close();
  }
}
