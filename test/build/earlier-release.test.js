import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { failureOf } from '../support/cli.js';
import { entityAttribute, sp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { sha256 } from '../support/hash.js';
import { scratch } from '../support/scratch.js';
import { id, sourcesOf } from './imports.js';

/** Changes a file until the test ends. */
function alter(file, change) {
  const before = readFileSync(file, 'utf8');
  onTestFinished(() => writeFileSync(file, before));
  writeFileSync(file, change(before));
}

describe('a release under a key that is no longer configured', () => {
  let it, folder;
  const refusal = (fromRelease = folder) => failureOf(it.build({ fromRelease }));
  beforeAll(async () => {
    it = await federation({ entities: { 'a.xml': sp('a') } });
    ({ folder } = (await it.publish()).released);
    const next = await it.newKey('next');
    it.configure({ certificate: next.certificate });
    it.configureSigner({ keys: [it.key.held, next.held] });
    it.register({ 'b.xml': sp('b') });
    await it.publish();
    it.write({ 'compromised.txt': '' });
  });

  test('is refused anywhere but in its place', async () => {
    const copy = join(scratch(), basename(folder));
    cpSync(folder, copy, { recursive: true });
    expect(await refusal(copy)).toMatchObject({
      code: 'untrusted-signature',
      details: expect.arrayContaining([expect.stringMatching(/history of the current release/)]),
    });
  });

  test.each([
    ['does not list it', (history) => history.slice(1)],
    [
      'lists other bytes',
      (history) => history.map((one) => ({ ...one, sha256: { 'all.xml': sha256('') } })),
    ],
  ])("is refused if the current release's history %s", async (_, change) => {
    alter(it.path('aggregates/current/release.json'), (text) => {
      const manifest = JSON.parse(text);
      return JSON.stringify({ ...manifest, history: change(manifest.history) });
    });
    expect((await refusal()).code).toBe('untrusted-signature');
  });

  test('is refused if that key is compromised', async () => {
    alter(it.path('compromised.txt'), () => it.key.fingerprint);
    expect((await refusal()).code).toBe('untrusted-signature');
  });

  test('is otherwise published again, under the new key', async () => {
    await it.build({ fromRelease: folder });
    await it.sign({ accept: ['mass-removal'], reason: 'Going back' });
    await it.release();
    expect(it.published().match(/(?<= entityID=")[^"]*/g)).toEqual([id('a')]);
  });
});

describe('an earlier release with a stripped aggregate', () => {
  let it, folder;
  beforeAll(async () => {
    const strip = { attributes: [{ name: 'urn:x:local' }] };
    it = await federation({
      entities: { 'a.xml': sp('a', { extensions: entityAttribute('urn:x:local', 'yes') }) },
      configuration: { aggregates: [{ name: 'export', strip }, { name: 'all' }] },
    });
    ({ folder } = (await it.publish()).released);
    // Releases share a file that is the same in both, and a test below damages the earlier index.
    it.register({ 'b.xml': sp('b') });
    await it.publish();
  });

  test('gives back the copy that was not stripped', async () => {
    expect(it.published('export.xml')).not.toContain('urn:x:local');
    await it.build({ fromRelease: folder });
    for (const name of ['export', 'all']) {
      expect(it.requested(name)).toEqual([id('a')]);
      expect(it.read('request', `${name}.xml`)).toContain('urn:x:local');
    }
  });

  test('gives each entity the source that its index names, and does without a damaged index', async () => {
    const sources = async () => {
      await it.build({ fromRelease: folder });
      expect(it.requested()).toEqual([id('a')]);
      return sourcesOf(it, id('a'));
    };
    expect(await sources()).toEqual(['registry']);
    alter(join(folder, 'entities.jsonl'), (text) => text.replace('"registry"', '"forged"'));
    expect(await sources()).toEqual([]);
  });
});
