import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { COMMANDS } from '../../dist/cli/commands.js';
import * as library from '../../dist/index.js';
import { ROOT } from '../support/scratch.js';

const read = (name) => readFileSync(join(ROOT, name), 'utf8');
const PAGES = [
  'README.md',
  'hsm/README.md',
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const absentFrom = (page, names) =>
  names.filter((name) => !new RegExp(`\`[^\`]*(?<![\\w-])${name}(?![\\w-])`).test(read(page)));

test('every link leads to a file', () => {
  for (const page of PAGES) {
    const links = [...read(page).matchAll(/\]\((?!https?:|#)([^)#]+)/g)].map(
      ([, target]) => target,
    );
    expect(
      links.filter((target) => !existsSync(join(ROOT, dirname(page), target))),
      page,
    ).toEqual([]);
  }
});

test('every command, flag, error code, setting and library function is in the manual', () => {
  expect(
    absentFrom(
      'docs/commands.md',
      COMMANDS.map(({ usage }) => usage.replace(/ [<[].*/, '')),
    ),
  ).toEqual([]);
  const flags = COMMANDS.flatMap(({ usage, options }) =>
    Object.keys(options).filter((name) => !new RegExp(`[<[]${name}`).test(usage)),
  );
  expect(flags.filter((name) => !PAGES.some((page) => read(page).includes(`--${name}`)))).toEqual(
    [],
  );
  expect(
    absentFrom('docs/errors.md', read('src/base/errors.ts').match(/(?<=\| ')[\w-]+/g)),
  ).toEqual([]);
  const keysIn = (value) =>
    typeof value === 'object'
      ? [...Object.keys(value.properties ?? {}), ...Object.values(value).flatMap(keysIn)]
      : [];
  const settings = ['configuration', 'signer'].flatMap((name) =>
    keysIn(JSON.parse(read(`schemas/${name}.schema.json`))),
  );
  expect(absentFrom('docs/configuration.md', settings)).toEqual([]);
  expect(absentFrom('docs/library.md', Object.keys(library))).toEqual([]);
});

test('every test that the threat model names exists', () => {
  const named = [...read('docs/threat-model.md').matchAll(/\[([^\]]+)\]\(\.\.\/(test\/[^)]+)\)/g)];
  expect(named.length).toBeGreaterThan(20);
  expect(
    named.filter(([, title, file]) => !read(file).includes(title)).map(([link]) => link),
  ).toEqual([]);
});
