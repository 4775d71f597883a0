import { expect, onTestFinished, test } from 'vitest';
import { runThroughPipe } from '../pipe/pipe.js';
import { startServe } from '../serve/servers.js';
import { CONSUMERS, mdquery } from '../support/consumers.js';
import { pair } from './pair.js';

const ENTITY_IDS = ['https://idp.north.example.org/idp', 'https://sp.library.example.org/sp'];

test('Shibboleth SP reads the aggregate under the offline key only, and MDQ under the online key only', async () => {
  const { first: offline, second: online } = await pair({ algorithm: 'rsa-2048' });
  expect((await runThroughPipe(online)).error).toBeUndefined();
  const server = await startServe(online.releases);
  onTestFinished(() => server.stop());
  const inAggregate = (certificate, entityID) =>
    CONSUMERS.shibboleth(offline.path('aggregates/current/all.xml'), certificate, entityID);
  const overMdq = async (certificate, entityID) => {
    const provider = `<MetadataProvider type="MDQ" baseUrl="${server.url}" ignoreTransport="true" validate="true">
      <MetadataFilter type="RequireValidUntil" maxValidityInterval="1296000"/>
      <MetadataFilter type="Signature" certificate="${certificate}"/>
    </MetadataProvider>`;
    return (await mdquery(provider, entityID, { no_proxy: '*', NO_PROXY: '*' })).found;
  };
  for (const entityID of ENTITY_IDS) {
    expect(await inAggregate(offline.certificateFile, entityID)).toBe(true);
    expect(await inAggregate(online.certificateFile, entityID)).toBe(false);
    expect(await overMdq(online.certificateFile, entityID)).toBe(true);
    expect(await overMdq(offline.certificateFile, entityID)).toBe(false);
  }
});
