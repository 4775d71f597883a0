import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { UsageError } from '../core/base/errors.js';
import { writeAtomically } from '../core/base/files.js';
import { requireAbsent } from '../core/base/named-files.js';

const EXAMPLE_PUBLISHER = 'https://federation.example.org';
const PACKAGE = new URL('../../', import.meta.url);

export const SIDES = ['online', 'signer'] as const;
export type Side = (typeof SIDES)[number];

/** Where each file goes, where it is in the package, and whose it is. The schemas let an editor complete the YAML files. */
const FILES: readonly (readonly [name: string, template: string, side: Side])[] = [
  ['fedsign.yaml', 'examples/init/fedsign.yaml', 'online'],
  ['signer.yaml', 'examples/init/signer.yaml', 'signer'],
  ['endorsers', 'examples/init/endorsers', 'signer'],
  ['compromised.txt', 'examples/init/compromised.txt', 'online'],
  ['.schemas/configuration.schema.json', 'schemas/configuration.schema.json', 'online'],
  ['.schemas/signer.schema.json', 'schemas/signer.schema.json', 'signer'],
];

const HOLDING = `
    onError: hold # a faulty entity stays as it last was, and the rest is released; stop ends the build`;

/** How a file differs when its side has a machine of its own. */
const ON_ITS_OWN: Readonly<Record<string, (text: string) => string>> = {
  'fedsign.yaml': (text) => `${text.replace(': an error stops the build', HOLDING)}
# With this, \`fedsign run\` has an unattended signer sign each release, and this machine needs no token or PIN.
# signer: { command: [ssh, -T, -o, BatchMode=yes, fedsign-signer@signer.example.org] }
`,
  'signer.yaml': (text) => `${text}
# With this, \`fedsign sign --stdio\` signs what is vouched for and trips no gate. All else waits for a person.
# unattended: true
`,
};

/**
 * Starts a federation's folder: for one machine or, with `side`, for one of two. It overwrites nothing.
 *
 * @throws {UsageError} If one of its files exists, `publisher` is no URI, or there is no such `side`.
 * @example
 * initFederation('federation', { publisher: 'https://federation.example.org' });
 */
export function initFederation(
  folder: string,
  options: { readonly publisher?: string; readonly side?: Side } = {},
): { readonly files: readonly string[] } {
  const publisher = requireUri(options.publisher ?? EXAMPLE_PUBLISHER);
  const { side } = options;
  if (side !== undefined && !SIDES.includes(side))
    throw new UsageError('usage', `There is no side ${side}. Give ${SIDES.join(' or ')}.`);
  const wanted = FILES.filter(([, , owner]) => side === undefined || owner === side);
  const files = wanted.map(([name]) => join(folder, name));
  files.forEach(requireAbsent);
  for (const [name, template] of wanted) {
    const text = readFileSync(new URL(template, PACKAGE), 'utf8').replace(
      `\npublisher: ${EXAMPLE_PUBLISHER}`,
      () => `\npublisher: ${publisher}`,
    );
    writeAtomically(join(folder, name), (side && ON_ITS_OWN[name]?.(text)) ?? text);
  }
  for (const name of side === 'signer' ? ['keys'] : ['entities', 'keys'])
    mkdirSync(join(folder, name), { recursive: true });
  return { files };
}

export function requireUri(publisher: string): string {
  if (/^[A-Za-z][A-Za-z0-9+.-]*:[!-~]*[!-9;-~]$/.test(publisher)) return publisher;
  throw new UsageError(
    'usage',
    `--publisher ${publisher} is not a URI. Give one such as ${EXAMPLE_PUBLISHER}.`,
  );
}
