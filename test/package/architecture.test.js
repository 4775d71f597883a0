import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/scratch.js';

const SOURCE = join(ROOT, 'src');
const FOLDERS = [
  'base',
  'xml',
  'trust',
  'signature',
  'metadata',
  'formats',
  'keys',
  'history',
  'rules',
  'edits',
  'evidence',
  'token',
  'ceremony',
  'feed',
  'pages',
  'sources',
  'validation',
  'build',
  'release',
  'uptake',
  'status',
  'federation',
  'serve',
  'cli',
];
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

test('imports point up the list of folders, never down', () => {
  const rank = (name) => FOLDERS.indexOf(name.split('/')[0]);
  for (const file of FILES) {
    expect(rank(file), file).not.toBe(-1);
    const inner = importsOf(join(SOURCE, file)).filter((name) => name.startsWith(SOURCE));
    expect(
      inner.map((name) => relative(SOURCE, name)).filter((name) => rank(name) > rank(file)),
      file,
    ).toEqual([]);
  }
});

test('the code beside the key has no network, no WebAssembly, no threads and no plugins', () => {
  const reached = new Set(
    readdirSync(join(ROOT, 'dist/ceremony'))
      .filter((name) => name.endsWith('.js'))
      .map((name) => join(ROOT, 'dist/ceremony', name)),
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
