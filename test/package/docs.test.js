import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { parse, stringify } from 'yaml';
import * as library from '../../dist/index.js';
import { execute, fedsign } from '../support/cli.js';
import { federation } from '../support/federation.js';
import { ROOT } from '../support/scratch.js';

const read = (name) => readFileSync(join(ROOT, name), 'utf8');
const schemaOf = (name) => JSON.parse(read(`schemas/${name}.schema.json`));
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

test('the README, the tutorial and the operating guide can be read in an hour', () => {
  const path = ['README.md', 'docs/tutorial.md', 'docs/operating.md'].map(read).join('\n');
  expect(path.split(/\s+/).length).toBeLessThanOrEqual(7000);
});

describe('the reference', () => {
  test.each([
    ['docs/configuration.md', 'scripts/configuration-reference.js'],
    ['docs/errors.md', 'scripts/error-reference.js'],
  ])('%s is what %s writes', async (page, script) => {
    const { stdout, stderr } = await execute(process.execPath, [join(ROOT, script), '--print']);
    expect(read(page), stderr).toBe(stdout);
  });

  test('has every command, and every flag that its help gives', async () => {
    const help = async (...words) => (await fedsign([...words, '--help'])).stdout;
    const overview = await help();
    const names = matches(overview, /^ {2}fedsign ([a-z]+(?: [a-z]+)?)/gm);
    expect(names.length).toBeGreaterThan(20);
    expect(absentFrom('docs/commands.md', names)).toEqual([]);
    // The overview has the flags that all commands share.
    const text = overview + read('docs/commands.md') + read('docs/relying-parties.md');
    for (const name of names) {
      const flags = matches(await help(...name.split(' ')), /^ +(?:-\w, )?--([\w-]+)/gm);
      expect(flags).not.toEqual([]);
      expect(flags.filter((flag) => !mentions(text, `--(?:no-)?${flag}`))).toEqual([]);
    }
  });

  test('lists each error code once, and no others', () => {
    const codes = matches(read('src/core/base/error-codes.ts'), /^ {2}\| '([\w-]+)'/gm);
    expect(codes).toContain('internal');
    expect(matches(read('docs/errors.md'), /^\| `([^`]+)`/gm)).toEqual(codes);
  });

  test('has every setting', () => {
    const keysIn = (value) =>
      typeof value === 'object'
        ? [...Object.keys(value.properties ?? {}), ...Object.values(value).flatMap(keysIn)]
        : [];
    const settings = ['configuration', 'signer'].map(schemaOf).flatMap(keysIn);
    expect(absentFrom('docs/configuration.md', settings)).toEqual([]);
  });

  test('gives the defaults from which a request is built', async () => {
    const defaultsIn = ({ properties }) =>
      Object.fromEntries(
        Object.entries(properties)
          .filter(([, value]) => 'default' in value)
          .map(([key, value]) => [key, value.default]),
      );
    const schema = schemaOf('configuration');
    const configuration = { mdq: { aggregate: 'all' }, discovery: true };
    const it = await federation({ configuration, now: Date.now() });
    await it.build();
    const unspoken = it.read('request/request.json');
    it.configure({
      ...defaultsIn(schema),
      registration: defaultsIn(schema.properties.registration),
      mdq: { ...defaultsIn(schema.definitions.mdqTree), aggregate: 'all' },
      discovery: defaultsIn(schema.definitions.discoveryFeed),
    });
    await it.build();
    expect(it.read('request/request.json')).toBe(unspoken);
  });

  test('has every library function', () => {
    expect(absentFrom('docs/library.md', Object.keys(library))).toEqual([]);
  });
});

describe('the examples of configuration', () => {
  const pages = read('docs/configuration.md') + read('docs/operating.md');
  const examples = matches(pages, /^```yaml\n([\s\S]*?)^```/gm);
  const examplesOf = (file) => examples.filter((text) => text.startsWith(`# ${file}\n`));

  /** A file's first example is whole. Each later one adds keys to it, or replaces them. */
  function wholeExamplesOf(file) {
    const [whole, ...parts] = examplesOf(file);
    return [whole, ...parts.map((part) => stringify({ ...parse(whole), ...parse(part) }))];
  }

  let it;
  beforeAll(async () => {
    it = await federation();
    await it.publish();
    const certificate = it.read('keys/signing.pem');
    it.write({ 'keys/2026.pem': certificate, 'compromised.txt': '', 'weak-keys.txt': '' });
  });

  test('each says which file it is from', () => {
    const named = [...examplesOf('fedsign.yaml'), ...examplesOf('signer.yaml')];
    expect(named.toSorted()).toEqual(examples.toSorted());
  });

  test('those of fedsign.yaml are accepted, and name rules that exist', async () => {
    const named = [];
    for (const text of wholeExamplesOf('fedsign.yaml')) {
      it.write({ 'fedsign.yaml': text });
      await library.checkMetadata([it.path('entities')], it.options);
      const { rules = {}, waivers = [] } = parse(text);
      named.push(...Object.keys(rules), ...waivers.map(({ rule }) => rule));
    }
    expect(named).not.toEqual([]);
    expect(absentFrom('docs/rules.md', named)).toEqual([]);
  });

  test('those of signer.yaml are accepted, and go with the first of fedsign.yaml', async () => {
    const { publisher, sources } = parse(examplesOf('fedsign.yaml')[0]);
    const carried = sources.filter(({ evidence }) => evidence).map(({ name }) => name);
    for (const text of wholeExamplesOf('signer.yaml')) {
      it.write({ 'signer.yaml': text });
      await library.verifyJournal(it.options);
      const signer = parse(text);
      expect(signer.publisher).toBe(publisher);
      expect(signer.upstreams.map(({ name }) => name)).toEqual(carried);
    }
  });
});
