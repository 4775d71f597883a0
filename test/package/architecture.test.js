import { cpSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { execute } from '../support/cli.js';
import { ROOT, scratch, writeFiles } from '../support/scratch.js';

const SOURCE = join(ROOT, 'src');
const FILES = readdirSync(SOURCE, { recursive: true }).filter(
  (name) => name.endsWith('.ts') && name !== 'index.ts',
);

/** What a file imports or requires, at once or later. */
function importsOf(path) {
  const patterns =
    /(?:\bfrom |^import |\bimport\(|\brequire\(|import\.meta\.url\)\(\s*)['`]([^'`]+)['`]/gm;
  return [
    ...readFileSync(path, 'utf8')
      .replace(/^\s*(?:\/\/|\/?\*).*/gm, '')
      .matchAll(patterns),
  ].map(([, name]) => (name.startsWith('.') ? join(dirname(path), name) : name));
}

test('the compiler refuses an import across the trust boundary', async () => {
  const copy = scratch();
  for (const name of ['src', 'package.json', 'tsconfig.json', 'tsconfig.base.json'])
    cpSync(join(ROOT, name), join(copy, name), { recursive: true });
  symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'));
  const compile = (side) =>
    execute(join(ROOT, 'node_modules/.bin/tsc'), ['--build', `src/${side}`], { cwd: copy });
  for (const side of ['core', 'signer', 'online'])
    writeFiles(copy, { [`src/${side}/probe.ts`]: 'export const probe = 1;' });
  expect((await compile('core')).status).toBe(0);
  for (const [side, other] of [
    ['signer', 'online'],
    ['online', 'signer'],
    ['core', 'online'],
    ['core', 'signer'],
  ]) {
    writeFiles(copy, { [`src/${side}/crossing.ts`]: `export * from '../${other}/probe.js';` });
    const { status, stdout } = await compile(side);
    expect(status, `${side} imports ${other}`).not.toBe(0);
    expect(stdout).toMatch(new RegExp(`TS6307: File '.*/src/${other}/probe.ts'`));
  }
});

test('the code beside the key has no network, no WebAssembly, no threads and no plugins', () => {
  const reached = new Set(
    readdirSync(join(ROOT, 'dist/signer'), { recursive: true })
      // What makes keys and certificates is in no ceremony.
      .filter((name) => name.endsWith('.js') && !name.startsWith('keys/'))
      .map((name) => join(ROOT, 'dist/signer', name)),
  );
  const outside = new Set();
  for (const path of reached) {
    expect(readFileSync(path, 'utf8'), path).not.toMatch(
      /\bimport\((?!')|\bWebAssembly\b|\bfetch\(|\beval\(|new Function/,
    );
    for (const name of importsOf(path)) {
      if (!name.startsWith('/')) outside.add(name);
      else if (name.endsWith('.js')) reached.add(name);
    }
  }
  const builtIn = [
    'buffer',
    'child_process',
    'crypto',
    'fs',
    'module',
    'os',
    'path',
    'stream',
    'timers/promises',
    'url',
    'zlib',
  ];
  const allowed = [
    ...builtIn.map((name) => `node:${name}`),
    'graphene-pk11',
    'pkcs11js',
    'koffi',
    // Loaded only for an upstream that is trusted by PKIX, and for the scopes of imports.
    'pkijs',
    'tldts',
    'iconv-lite',
    'saxes',
    'yaml',
  ];
  expect([...outside].filter((name) => !allowed.includes(name))).toEqual([]);
  expect([...outside]).toEqual(expect.arrayContaining(['graphene-pk11', 'saxes']));
});

test('only the command line prints or exits', () => {
  const offenders = FILES.filter(
    (file) =>
      !file.startsWith('cli/') &&
      /^(?! \*).*(?:\bconsole\.|process\.(?:exit|stdout)\b)/m.test(
        readFileSync(join(SOURCE, file), 'utf8'),
      ),
  );
  expect(offenders).toEqual([]);
});

test('no files import each other in a circle', () => {
  const done = new Set();
  const visit = (path, above) => {
    expect(above.includes(path) ? [...above.slice(above.indexOf(path)), path] : []).toEqual([]);
    if (done.has(path)) return;
    for (const name of importsOf(path).filter(
      (one) => one.startsWith(SOURCE) && /^[^$]*\.js$/.test(one),
    ))
      visit(name.replace(/js$/, 'ts'), [...above, path]);
    done.add(path);
  };
  for (const file of FILES) visit(join(SOURCE, file), []);
});
