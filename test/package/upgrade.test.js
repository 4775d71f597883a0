// What worked with the first formats and rules, and must go on working.
import { expect, test } from 'vitest';
import { forgeAggregate } from '../ceremony/forgery.js';
import { sp } from '../support/entities.js';
import { federation } from '../support/federation.js';

test('a request whose extensions have numbered prefixes is signed', async () => {
  const extensions = '<e:SPType xmlns:e="http://eidas.europa.eu/saml-extensions">public</e:SPType>';
  const it = await federation({ entities: { 'sp.xml': sp('library', { extensions }) } });
  await it.build();
  forgeAggregate(it, (xml) => xml.replace(/\beidas(?=[:=])/g, 'ns1'));
  const { review } = await it.sign();
  expect(JSON.stringify(review.changes)).toContain('SPType added: public');
});

test("an operator's rule may have the name of a later built-in rule", async () => {
  const it = await federation({ configuration: { module: 'local.mjs' } });
  it.write({
    'local.mjs': "export const rules = [{ name: 'takeover', level: 'W', check: () => ['Ours.'] }];",
  });
  expect((await it.build()).findings).toContainEqual(
    expect.objectContaining({ rule: 'takeover', severity: 'warning', message: 'Ours.' }),
  );
});
