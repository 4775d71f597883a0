import { beforeAll, expect, test } from 'vitest';
import { readCertificate } from '../../dist/core/trust/certificates.js';
import { readConfiguration } from '../../dist/online/configuration/configuration.js';
import { Confirmations } from '../../dist/online/release/confirmations.js';
import { confirmAggregates } from '../../dist/online/release/second-opinion.js';
import { failureOf } from '../support/cli.js';
import { entityAttribute, group, sp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { documentsIn, inodeOf, xmlsecAccepts } from './published.js';

const XS = 'xmlns:xs="http://www.w3.org/2001/XMLSchema"';
const COUNT = 320;
let it;
let digest;

const remembered = () => new Confirmations(readConfiguration(it.configuration));

function opinion(xml, confirmed) {
  it.write({ 'copy.xml': xml });
  const { key } = readCertificate(it.certificateFile);
  return confirmAggregates([{ path: it.path('copy.xml'), key, digest }], 2, confirmed);
}

beforeAll(async () => {
  // Enough bytes for a second thread.
  const extensions = entityAttribute('urn:example:padding', 'x'.repeat(5000));
  const members = Array.from({ length: COUNT - 2 }, (_, n) => sp(`s${n}`, { extensions }));
  const typed = (value) =>
    entityAttribute('urn:example:a', value).replace(
      '<saml:AttributeValue',
      `$& ${XS} xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:type="xs:integer"`,
    );
  members.push(sp('typed', { extensions: typed('1'), name: 'a\u2028b' }));
  members.push(sp('unexpected', { extensions: typed('2'), name: `text that reads ${XS}` }));
  it = await federation({ entities: { 'all.xml': group(members) } });
  await it.build();
  digest = (await it.sign()).record.aggregates[0].digest;
  await it.release();
});

test('all is remembered but the first entity, and one whose canonical form is unexpected', async () => {
  expect(it.published()).toContain('xsi:type');
  expect(it.published()).toContain(`text that reads ${XS}`);
  expect(remembered().known.size).toBe(COUNT - 2);
  expect(await xmlsecAccepts(it, ['all.xml'])).toEqual([true]);
  await opinion(it.published(), remembered());
});

test.each([
  ['s200 service', 's200 servicE'],
  ['s99 service', 's99 <a service'],
  ['URI="#_', 'URI="#x'],
  ['cacheDuration="PT6H"', 'cacheDuration="PT7H"'],
  [/<md:EntityDescriptor entityID="https:..sp.s77\..*?<\/md:EntityDescriptor>\n/s, ''],
  [/\n$/, '\n<!-- -->'],
])("the opinion is of the file's own bytes, whatever is remembered: %s", async (from, to) => {
  const changed = it.published().replace(from, to);
  expect((await failureOf(opinion(changed, remembered()))).code).toBe('second-opinion');
});

test('a fault is reported from any thread', async () => {
  const changed = it.published().replace('s100 service', 's100 <a service');
  expect((await failureOf(opinion(changed))).code).toBe('second-opinion');
});

test('MDQ documents that it has verified are linked by another thread, and still checked', async () => {
  it.configure({ mdq: { aggregate: 'all', renewBefore: 'P7D' } });
  await it.publish();
  const documents = documentsIn(it);
  const inodes = documents.map((name) => inodeOf(it, name));
  await it.build();
  await it.sign();
  const path = `aggregates/current/${documents[100]}`;
  const original = it.read(path);
  it.write({ [path]: original.replace('/acs', '/ACS') });
  expect((await failureOf(it.release({ threads: 2 }))).code).toBe('bad-release');
  it.write({ [path]: original });
  await it.release({ threads: 2 });
  expect(documents.map((name) => inodeOf(it, name))).toEqual(inodes);
});
