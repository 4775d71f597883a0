import { expect, test } from 'vitest';
import { reviewRequestAsync } from '../../dist/index.js';
import { forgeAggregate, forgeManifest } from '../ceremony/forgery.js';
import { importing, publishUpstream } from '../evidence/upstream.js';
import { sha256 } from '../support/hash.js';
import { idp, logo } from './examine.js';

test('the signer vouches for what the repairs of version 2 made, in a request of that version only', async () => {
  const it = await importing([idp()]);
  publishUpstream(it, [idp({ ui: logo('https://example.org/a/\nb.png') })]);
  await it.build();
  forgeAggregate(it, (xml) => xml.replace('/a/b.png', '/a/%20b.png'));
  const vouchers = async () =>
    (await reviewRequestAsync(it.options)).review.changes.map(({ vouchedBy }) => vouchedBy);
  expect(await vouchers()).toEqual([undefined]);

  const { sources, edits } = JSON.parse(it.read('request/provenance.json'));
  const provenance = JSON.stringify({ version: 2, sources, edits });
  it.write({ 'request/provenance.json': provenance });
  forgeManifest(it, (manifest) =>
    Object.assign(manifest, { version: 2, provenance: sha256(provenance) }),
  );
  expect(await vouchers()).toEqual(['upstream']);
});
