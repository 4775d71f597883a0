import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { parse, stringify } from 'yaml';
import { COMMANDS } from '../../dist/cli/commands.js';
import * as library from '../../dist/index.js';
import { readConfiguration } from '../../dist/online/configuration/configuration.js';
import { RULES } from '../../dist/online/validation/catalogue.js';
import { readSignerConfiguration } from '../../dist/signer/configuration.js';
import { ROOT, scratch } from '../support/scratch.js';

const read = (name) => readFileSync(join(ROOT, name), 'utf8');
const MANUAL = [
  'hsm/README.md',
  ...readdirSync(join(ROOT, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const PAGES = ['README.md', 'aggregates/README.md', ...MANUAL];

const matches = (text, pattern) => [...text.matchAll(pattern)].map(([, group]) => group);
const proseOf = (page) => read(page).replace(/^ *```[\s\S]*?^ *```/gm, '');
const mentions = (text, word) => new RegExp(`(?<![\\w-])${word}(?![\\w-])`).test(text);

/** The names that the page never writes between backticks. */
function absentFrom(page, names) {
  const code = matches(proseOf(page), /`([^`]+)`/g).concat(
    matches(read(page), /^```.*\n([\s\S]*?)^```/gm),
  );
  return names.filter((name) => !mentions(code.join('\n'), name));
}

describe('links', () => {
  const linksOf = (page) =>
    matches(proseOf(page), /\]\((?!https?:)([^)]+)\)/g).map((link) => {
      const [path, anchor] = link.split('#');
      return { link, anchor, file: path ? join(dirname(page), path) : page };
    });
  /** As GitHub names them. */
  const anchorsOf = (page) =>
    matches(proseOf(page), /^#+ (.*)/gm).map((heading) =>
      heading
        .replace(/\]\([^)]*\)/g, '')
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );

  test.each(PAGES)('each in %s leads to a file, and to a heading if it names one', (page) => {
    const broken = linksOf(page).filter(
      ({ file, anchor }) =>
        !existsSync(join(ROOT, file)) || (anchor && !anchorsOf(file).includes(anchor)),
    );
    expect(broken.map(({ link }) => link)).toEqual([]);
  });

  test('the README leads to every page', () => {
    const linked = linksOf('README.md').map(({ file }) => file);
    expect(MANUAL.filter((page) => !linked.includes(page))).toEqual([]);
  });

  test('every test that the threat model names exists', () => {
    const named = [
      ...read('docs/threat-model.md').matchAll(/\[([^\]]+)\]\(\.\.\/(test\/[^)]+)\)/g),
    ];
    expect(named.length).toBeGreaterThan(20);
    expect(
      named.filter(([, title, file]) => !read(file).includes(title)).map(([link]) => link),
    ).toEqual([]);
  });
});

describe('the reference', () => {
  test('has every command', () => {
    const names = COMMANDS.map(({ usage }) => usage.replace(/ [<[].*/, ''));
    expect(absentFrom('docs/commands.md', names)).toEqual([]);
  });

  test('has every flag', () => {
    const flags = COMMANDS.flatMap(({ usage, options }) =>
      Object.keys(options).filter((name) => !new RegExp(`[<[]${name}`).test(usage)),
    );
    const text = read('docs/commands.md') + read('docs/relying-parties.md');
    expect(flags.filter((name) => !mentions(text, `--(?:no-)?${name}`))).toEqual([]);
  });

  test.each([
    [1, 'RefusalCode'],
    [2, 'UsageCode'],
    [3, 'EnvironmentCode'],
  ])('lists each error code of exit code %i once, and no others', (exitCode, type) => {
    const [union] = matches(
      read('src/core/base/errors.ts'),
      new RegExp(`type ${type} =([^;]+)`, 'g'),
    );
    const section = read('docs/errors.md')
      .split(/^## /m)
      .find((text) => text.startsWith(`Exit code ${exitCode}`));
    const listed = matches(matches(section, /^\| ([^|]+)/gm).join(), /`([^`]+)`/g);
    expect(listed.sort()).toEqual(matches(union, /\| '([\w-]+)'/g).sort());
  });

  test('has every setting', () => {
    const keysIn = (value) =>
      typeof value === 'object'
        ? [...Object.keys(value.properties ?? {}), ...Object.values(value).flatMap(keysIn)]
        : [];
    const settings = ['configuration', 'signer'].flatMap((name) =>
      keysIn(JSON.parse(read(`schemas/${name}.schema.json`))),
    );
    expect(absentFrom('docs/configuration.md', settings)).toEqual([]);
  });

  test('has every library function', () => {
    expect(absentFrom('docs/library.md', Object.keys(library))).toEqual([]);
  });
});

describe('the examples of configuration', () => {
  const examples = matches(read('docs/configuration.md'), /^```yaml\n([\s\S]*?)^```/gm);
  const examplesOf = (file) => examples.filter((text) => text.startsWith(`# ${file}\n`));

  /** A file's first example is whole. Each later one adds keys to it, or replaces them. */
  function readEach(file, reader) {
    const [whole, ...parts] = examplesOf(file);
    const merged = parts.map((part) => stringify({ ...parse(whole), ...parse(part) }));
    return [whole, ...merged].map((text) => reader(join(scratch({ [file]: text }), file)));
  }

  test('each says which file it is from', () => {
    expect([...examplesOf('fedsign.yaml'), ...examplesOf('signer.yaml')]).toEqual(examples);
  });

  test('those of fedsign.yaml are accepted, and name rules that exist', () => {
    const named = readEach('fedsign.yaml', readConfiguration).flatMap(({ rules, waivers }) => [
      ...Object.keys(rules),
      ...waivers.map(({ rule }) => rule),
    ]);
    expect(named).not.toEqual([]);
    expect(named.filter((rule) => !RULES.has(rule))).toEqual([]);
  });

  test('those of signer.yaml are accepted, and go with the first of fedsign.yaml', () => {
    const [{ publisher, sources }] = readEach('fedsign.yaml', readConfiguration);
    const carried = sources.filter(({ evidence }) => evidence).map(({ name }) => name);
    for (const signer of readEach('signer.yaml', readSignerConfiguration)) {
      expect(signer.publisher).toBe(publisher);
      expect(signer.upstreams.map(({ name }) => name)).toEqual(carried);
    }
  });
});
