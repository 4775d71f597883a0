import { expect, test } from 'vitest';
import { entityAttribute, idp, sp } from '../support/entities.js';
import { federation } from '../support/federation.js';

const LOCAL = 'https://federation.example.org/local';

test('the public page shows nothing that strip removes, whether it comes, changes or goes', async () => {
  const strip = { attributes: [{ name: LOCAL }], extensions: ['urn:example:local'] };
  const it = await federation({
    entities: { 'a.xml': idp('north') },
    configuration: { extensions: ['urn:example:local'], aggregates: [{ name: 'all', strip }] },
  });
  await it.publish();
  const local = (word) =>
    `${entityAttribute(LOCAL, word)}<x:Note xmlns:x="urn:example:local" Binding="urn:b" Location="https://${word}.example.org/">${word}</x:Note>`;
  const open = entityAttribute('urn:example:open', 'urn:example:shown');
  for (const extensions of [local('hush1'), local('hush2'), open]) {
    it.register({ 'a.xml': idp('north', { extensions }), 'b.xml': sp('b', { extensions }) });
    await it.publish();
    expect(it.read('request/index.html')).toContain('hush');
    expect(it.published('index.html').match(/.{0,60}(hush|example.org\/local).{0,60}/g)).toBeNull();
  }
  expect(it.published('index.html')).toContain('urn:example:shown');
});

test('nor the attribute that an export strips, while it shows the other values', async () => {
  const strip = { attributes: [{ name: LOCAL, value: 'hush' }] };
  const it = await federation({
    entities: { 'a.xml': idp('north') },
    configuration: { aggregates: [{ name: 'all' }, { name: 'export', strip }] },
  });
  await it.publish();
  for (const value of ['hush', 'urn:example:shown']) {
    it.register({ 'a.xml': idp('north', { extensions: entityAttribute(LOCAL, value) }) });
    await it.publish();
    expect(it.read('request/index.html')).toContain('hush');
    expect(it.published('index.html')).not.toContain('hush');
  }
  expect(it.published('index.html')).toContain('urn:example:shown');
});
