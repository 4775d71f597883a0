// Requests in which each entity matches its evidence, and which still must wait for a person.
import { expect, test } from 'vitest';
import { declareCompromise } from '../../dist/index.js';
import { forgeManifest } from '../ceremony/forgery.js';
import { runThroughPipe, send } from '../pipe/pipe.js';
import { pair } from '../republish/pair.js';
import { entityAttribute, idp, sp } from '../support/entities.js';
import { sha256 } from '../support/hash.js';
import { softwareKey } from '../support/keys.js';
import { accepting, endorse, endorsing, MINUTE, REGISTRY } from './upstream.js';

const signer = { unattended: true, endorsers: { allowedSigners: 'endorsers' } };
const withService = (xml) =>
  endorsing({ signer, entities: { 'i.xml': idp('north'), 's.xml': xml } });
const accept = (it) => it.publish({ first: false, ...accepting('unvouched') });
const objectionIn = ({ error }) => JSON.stringify(error);

function forgeProvenance(it, changes) {
  const text = JSON.stringify({ ...JSON.parse(it.read('request/provenance.json')), ...changes });
  it.write({ 'request/provenance.json': text });
  forgeManifest(it, (manifest) => Object.assign(manifest, { provenance: sha256(text) }));
}

test('renaming a source does not switch off an accepted edit that selects it', async () => {
  const it = await withService(sp('lib', { extensions: entityAttribute('urn:x:cat', 'denied') }));
  it.configure({ edits: [{ select: { sources: ['registry'] }, remove: [{ name: 'urn:x:cat' }] }] });
  await accept(it);
  const { edits } = JSON.parse(it.read('request/provenance.json'));
  it.now += MINUTE;
  it.configure({
    sources: [{ ...REGISTRY, endorsement: 'endorsement', name: 'other' }],
    edits: [],
  });
  await it.build();
  forgeProvenance(it, { edits });
  expect(objectionIn(await send(it))).toMatch(/a source that was renamed/);
});

test('an endpoint that was taken away does not come back beside its twin of another binding', async () => {
  const both = sp('lib').replace(
    /<md:AssertionConsumerService.*\/>/,
    (one) => one + one.replace('HTTP-POST', 'HTTP-Artifact').replace('"1"', '"2"'),
  );
  const it = await withService(both);
  it.register({ 's.xml': sp('lib') });
  await accept(it);
  it.register({ 's.xml': both });
  expect(objectionIn(await runThroughPipe(it))).toMatch(/gets back what was taken away/);
});

test('an entity whose only key is compromised is not vouched for without a key', async () => {
  const key = softwareKey();
  const it = await withService(sp('lib', { keys: [key] }));
  await declareCompromise({ ...it.options, key: key.fingerprint });
  await accept(it);
  await endorse(it);
  it.register({ 's.xml': sp('lib', { keys: [] }) });
  expect(objectionIn(await runThroughPipe(it))).toMatch(/lacks a key that it needs/);
});

test('a provenance cannot claim an older version than its request', async () => {
  const it = await endorsing({ signer });
  await it.build();
  forgeProvenance(it, { version: 2 });
  expect(objectionIn(await send(it))).toMatch(/its version is below the request's/);
});

test('a second key does not drop an aggregate unseen', async () => {
  const aggregates = [{ name: 'all' }, { name: 'other' }];
  const { second, advance } = await pair({ configuration: { aggregates } });
  await advance();
  second.configure({ aggregates: [aggregates[0]] });
  expect(objectionIn(await runThroughPipe(second))).toMatch(/other is no longer published/);
});
