import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { FedsignError, reviewRequest, verifyFile, verifyJournal } from '../../dist/index.js';
import { federation } from '../support/federation.js';
import { runs, SEED } from '../support/random.js';
import { forgeAggregate } from './forgery.js';

const FRAGMENTS = [
  '',
  '"',
  '<',
  '>',
  '&',
  '\n',
  ' ',
  '\0',
  '9',
  'A',
  '=',
  '{',
  '}',
  ',',
  'null',
  '[]',
  '../',
  '<!--',
  '&#x41;',
  '\u2028',
  '</md:EntityDescriptor>\n',
];
const mutation = fc.record({
  at: fc.nat(1_000_000),
  cut: fc.nat(12),
  put: fc.oneof(
    fc.constantFrom(...FRAGMENTS),
    fc.record({ from: fc.nat(1_000_000), length: fc.nat(200) }),
  ),
});

function mutated(text, mutations) {
  return mutations.reduce((result, { at, cut, put }) => {
    const inserted =
      typeof put === 'string' ? put : text.substr(put.from % text.length, put.length);
    return result.slice(0, at % text.length) + inserted + result.slice((at % text.length) + cut);
  }, text);
}

/** `attempt` gets each mutant of the file, and may only succeed or refuse on purpose. */
async function fuzz(path, attempt) {
  const original = readFileSync(path, 'utf8');
  let refused = 0;
  const property = fc.asyncProperty(
    fc.array(mutation, { minLength: 1, maxLength: 2 }),
    async (mutations) => {
      const mutant = mutated(original, mutations);
      if (mutant === original) return;
      try {
        await attempt(mutant);
      } catch (error) {
        if (!(error instanceof FedsignError) || error.exitCode !== 1) throw error;
        refused++;
      }
    },
  );
  await fc
    .assert(property, { seed: SEED, numRuns: runs(250), unbiased: true })
    .finally(() => writeFileSync(path, original));
  expect(refused).toBeGreaterThan(0);
}

let it;
const options = { timeout: Math.min(runs(250) * 720, 3_600_000) };
beforeAll(async () => {
  it = await federation({ configuration: { mdq: { aggregate: 'all' } } });
  await it.publish();
  await it.publish();
});

test('a mutated request.json is refused, or is another request', options, async () => {
  const { hash } = reviewRequest(it.options).review;
  await fuzz(it.path('request/request.json'), (mutant) => {
    it.write({ 'request/request.json': mutant });
    expect(reviewRequest(it.options).review.hash).not.toBe(hash);
  });
});

test(
  'a mutated aggregate, with a manifest that agrees, is refused or shows in the review',
  options,
  async () => {
    const [manifest, xml] = [it.read('request/request.json'), it.read('request/all.xml')];
    await fuzz(it.path('request/all.xml'), (mutant) => {
      it.write({ 'request/all.xml': xml });
      forgeAggregate(it, () => mutant);
      expect(reviewRequest(it.options).review.changes).not.toEqual([]);
    }).finally(() => it.write({ 'request/request.json': manifest }));
  },
);

test(
  'a mutated journal is refused, or says what it said, or has only lost its end',
  options,
  async () => {
    const entries = it.journal();
    await fuzz(it.path('ceremony/journal.jsonl'), (mutant) => {
      it.write({ 'ceremony/journal.jsonl': mutant });
      expect(verifyJournal({ ...it.options, release: it.path('aggregates/current') }).entries).toBe(
        entries.length,
      );
      expect(mutant.split('\n', entries.length).map((line) => JSON.parse(line))).toEqual(entries);
    });
  },
);

test('a mutated response is refused, or releases the same content', options, async () => {
  const verify = () =>
    verifyFile(it.path('aggregates/current/all.xml'), { trust: [it.certificateFile] });
  const { digest } = await verify();
  await fuzz(it.response, async (mutant) => {
    rmSync(it.releases, { recursive: true, force: true });
    it.write({ 'response.json': mutant });
    await it.release({ threads: 1 });
    expect((await verify().catch((error) => error)).digest).toBe(digest);
  });
});
