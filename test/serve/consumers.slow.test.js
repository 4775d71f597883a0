import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { execute } from '../support/cli.js';
import { mdquery } from '../support/consumers.js';
import { softwareKey } from '../support/keys.js';
import { ENTITY_IDS, PLAIN_ID, released } from './releases.js';
import { SERVERS } from './servers.js';

const DIRECT = { no_proxy: '*', NO_PROXY: '*', LC_ALL: 'C.UTF-8' };
const UNKNOWN = 'https://unknown.example.org/sp';

const PYSAML2 = `
import json, shutil, sys
from saml2.config import Config
from saml2.sigver import SignatureError

url, certificate, *wanted = sys.argv[1:]
config = Config().load({
    'xmlsec_binary': shutil.which('xmlsec1'),
    'metadata': {'mdq': [{'url': url, 'cert': certificate}]},
})
found = []
for entity_id in wanted:
    try:
        found.append(config.metadata[entity_id]['entity_id'])
    except (KeyError, SignatureError):
        pass
print(json.dumps(found))
`;

/** Each gives those of `entityIDs` that the consumer fetched and verified. */
const CONSUMERS = {
  async pysaml2(url, certificate, entityIDs) {
    const { stdout, stderr, status } = await execute(
      '/usr/bin/python3',
      ['-c', PYSAML2, url, certificate, ...entityIDs],
      { env: DIRECT },
    );
    if (status !== 0) throw new Error(stderr);
    return JSON.parse(stdout);
  },

  async 'Shibboleth SP'(url, certificate, entityIDs) {
    const provider = `<MetadataProvider type="MDQ" baseUrl="${url}" ignoreTransport="true" validate="true">
      <MetadataFilter type="RequireValidUntil" maxValidityInterval="1296000"/>
      <MetadataFilter type="Signature" certificate="${certificate}"/>
    </MetadataProvider>`;
    const found = [];
    for (const id of entityIDs) {
      const { stdout } = await mdquery(provider, id, DIRECT);
      if (stdout.includes(`entityID="${id.replaceAll('&', '&amp;')}"`)) found.push(id);
    }
    return found;
  },
};

let federation;
beforeAll(async () => {
  federation = await released();
});

describe.each(SERVERS)('from %s', (_name, start) => {
  let server;
  beforeAll(async () => {
    server = await start(federation.releases);
  });
  afterAll(() => server?.stop());

  describe.each(Object.entries(CONSUMERS))('%s', (_consumer, query) => {
    test('fetches and verifies every entity, however odd its entityID', async () => {
      expect(await query(server.url, federation.certificateFile, [...ENTITY_IDS, UNKNOWN])).toEqual(
        ENTITY_IDS,
      );
    });

    test('refuses an entity under a wrong key', async () => {
      const { certificateFile } = softwareKey();
      expect(await query(server.url, certificateFile, [PLAIN_ID])).toEqual([]);
    });
  });
});
