// Tests of behaviour use the library and the commands, so that they hold while the source changes.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/scratch.js';

/** Each unit that is tested on its own: the test files that may import it, and its modules in dist/. */
// biome-ignore format: a list for reading
const UNITS = {
  'reading XML, and the canonical form': [
    /^xml\//,
    'core/xml/canonical', 'core/xml/namespaces', 'core/xml/parser', 'core/xml/reader',
    'core/xml/subset-parser', 'online/sources/lone-entity',
  ],
  'reading a feed entity by entity': [
    /^signature\/(?:feed-|over-limit|remembered-feed)/,
    'core/base/packed-store', 'core/base/spool', 'core/entities/entities',
    'core/entities/signed-feed', 'core/trust/trust', 'core/xml/namespaces',
  ],
  'certificates and PKIX': [
    /^trust\//,
    'core/trust/certificates', 'core/trust/der', 'core/trust/keys', 'core/trust/pkix',
    'core/trust/usual-certificate',
  ],
  "each rule's cases": [
    /^rules\//,
    'core/entities/entities', 'core/entities/entity',
    'core/entities/published-form', 'core/entities/summary', 'core/repairs/repair',
    'core/repairs/repair-settings', 'core/repairs/tolerance', 'core/rules/clock',
    'core/xml/namespaces', 'core/xml/parser', 'online/checks/catalogue',
    'online/validation/configured', 'online/validation/cross-entity',
    'online/validation/fixed-rules', 'online/validation/rule-runner', 'online/validation/severity',
    'online/xml-schema/schema', 'online/xml-schema/schema-files',
  ],
  'stripping one entity': [/^release\/documents/, 'core/edits/strip'],
  "a download's limits, proxy, timers and held copy": [
    /^feed\/(?:download|held-copy|timers|unsigned)/,
    'core/xml/reader', 'online/feeds/address', 'online/feeds/download', 'online/feeds/feed-state',
    'online/feeds/fetch', 'online/feeds/http',
  ],
  "the pages' templates": [
    /^pages\//,
    'core/entities/changes', 'core/formats/request', 'online/pages/release-page',
    'online/pages/request-page',
  ],
  'file modes and the lock': [
    /^host\/(?:modes|lock|leftovers)/,
    'core/base/file-writer', 'core/base/files', 'core/base/lock', 'core/base/modes',
  ],
  "the journal's file": [
    /^host\/journal-file/,
    'signer/configuration', 'signer/journal/journal', 'signer/journal/seals',
  ],
  'token sessions, key URIs and subjects': [
    /^token\//,
    'core/trust/certificates', 'core/trust/keys', 'signer/keys/subject', 'signer/token/tokens',
    'signer/token/uri',
  ],
  'the tables of commands and of schemas': [
    /^package\/(?:compatibility|install)/,
    'cli/commands', 'online/xml-schema/schema-files',
  ],
  'the command, in this process': [/^support\/in-process/, 'cli/program'],
};

/** These are about the insides themselves: the option parser, the caches and the second opinion. */
const EXEMPT =
  /^(?:package\/command-line|ceremony\/loaded|build\/cache|release\/second-opinion|signature\/feed-memory)/;

const imports = readdirSync(join(ROOT, 'test'), { recursive: true })
  .filter((file) => file.endsWith('.js') && !file.startsWith('fixtures/'))
  .flatMap((file) => {
    const text = readFileSync(join(ROOT, 'test', file), 'utf8');
    const modules = text.match(/(?<=(?:from |import ?\(?)['`][./]*\/dist\/)[\w/-]+/g) ?? [];
    return modules.filter((module) => module !== 'index').map((module) => ({ file, module }));
  });

test('a test imports an inner module only if it is of a unit that is listed', () => {
  const isListed = ({ file, module }) =>
    Object.values(UNITS).some(
      ([files, ...modules]) => files.test(file) && modules.includes(module),
    );
  expect(imports.filter((one) => !EXEMPT.test(one.file) && !isListed(one))).toEqual([]);
});

test('the list names no module that its tests have stopped importing', () => {
  const unused = Object.values(UNITS).flatMap(([files, ...modules]) =>
    modules.filter(
      (name) => !imports.some(({ file, module }) => files.test(file) && module === name),
    ),
  );
  expect(unused).toEqual([]);
});
