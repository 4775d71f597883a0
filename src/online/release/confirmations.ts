import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { hashOfFiles, modulesIn } from '../../core/base/code-hash.js';
import { systemCode } from '../../core/base/errors.js';
import { removeTemporaries, writeAtomically } from '../../core/base/files.js';
import { sha256 } from '../../core/base/hash.js';
import type { Configuration } from '../../core/formats/configuration-types.js';

const LIBRARIES = ['xml-crypto', '@xmldom/xmldom'];
/** Our code that decides what xml-crypto is asked, and what its answer means. */
const CODE_FOLDERS = ['./', '../../core/signature/'];

/**
 * What xml-crypto has confirmed, by hashes of the very bytes that it read. They are kept in the cache
 * folder from one release to the next, and only those that the last release needed.
 */
export class Confirmations {
  readonly #path: string | undefined;
  readonly #known: Set<string>;
  readonly #needed = new Set<string>();
  #version: string | undefined;

  /** Without a configuration, nothing is read or kept. */
  constructor(configuration?: Pick<Configuration, 'cache'>) {
    this.#path = configuration && join(configuration.cache, 'second-opinion', 'confirmed.txt');
    this.#known = new Set(this.#path ? this.#read(this.#path) : []);
  }

  get known(): ReadonlySet<string> {
    return this.#known;
  }

  /** Also notes that the next release is likely to need it. */
  has(id: string): boolean {
    if (!this.#known.has(id)) return false;
    this.#needed.add(id);
    return true;
  }

  add(id: string): void {
    this.#known.add(id);
    this.#needed.add(id);
  }

  /** The caller holds the lock on the releases. */
  save(): void {
    if (!this.#path || this.#needed.size === 0) return;
    const body = [...this.#needed].join('\n');
    writeAtomically(this.#path, `${this.#checksumOf(body)}\n${body}`, 'private');
    removeTemporaries(dirname(this.#path));
  }

  #read(path: string): string[] {
    try {
      const text = readFileSync(path, 'latin1');
      const body = text.slice(text.indexOf('\n') + 1);
      return text.startsWith(`${this.#checksumOf(body)}\n`) ? body.split('\n') : [];
    } catch (error) {
      if (systemCode(error)) return [];
      throw error;
    }
  }

  /** A file that is damaged, or that other code wrote, does not start with this. */
  #checksumOf(body: string): string {
    this.#version ??= codeVersion();
    return sha256(`${this.#version}\n${body}`);
  }
}

function codeVersion(): string {
  const require = createRequire(import.meta.url);
  return hashOfFiles([
    ...CODE_FOLDERS.flatMap((name) => modulesIn(new URL(name, import.meta.url))),
    ...LIBRARIES.map((name) => require.resolve(`${name}/package.json`)),
  ]);
}
