import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { UsageError } from '../core/base/errors.js';
import { writeAtomically } from '../core/base/files.js';
import { requireAbsent } from '../core/base/named-files.js';

const EXAMPLE_PUBLISHER = 'https://federation.example.org';
const PACKAGE = new URL('../../', import.meta.url);

/** Where each file goes, and where it is in the package. The schemas let an editor complete the two YAML files. */
const FILES = {
  'fedsign.yaml': 'examples/init/fedsign.yaml',
  'signer.yaml': 'examples/init/signer.yaml',
  endorsers: 'examples/init/endorsers',
  'compromised.txt': 'examples/init/compromised.txt',
  '.schemas/configuration.schema.json': 'schemas/configuration.schema.json',
  '.schemas/signer.schema.json': 'schemas/signer.schema.json',
};

/**
 * Starts a federation's folder. It overwrites nothing.
 *
 * @throws {UsageError} If one of its files exists, or `publisher` is no URI.
 * @example
 * initFederation('federation', { publisher: 'https://federation.example.org' });
 */
export function initFederation(
  folder: string,
  options: { readonly publisher?: string } = {},
): { readonly files: readonly string[] } {
  const publisher = requireUri(options.publisher ?? EXAMPLE_PUBLISHER);
  const files = Object.keys(FILES).map((name) => join(folder, name));
  files.forEach(requireAbsent);
  for (const [name, template] of Object.entries(FILES)) {
    const text = readFileSync(new URL(template, PACKAGE), 'utf8');
    writeAtomically(
      join(folder, name),
      text.replace(`\npublisher: ${EXAMPLE_PUBLISHER}`, () => `\npublisher: ${publisher}`),
    );
  }
  for (const name of ['entities', 'keys']) mkdirSync(join(folder, name), { recursive: true });
  return { files };
}

export function requireUri(publisher: string): string {
  if (/^[A-Za-z][A-Za-z0-9+.-]*:[!-~]*[!-9;-~]$/.test(publisher)) return publisher;
  throw new UsageError(
    'usage',
    `--publisher ${publisher} is not a URI. Give one such as ${EXAMPLE_PUBLISHER}.`,
  );
}
