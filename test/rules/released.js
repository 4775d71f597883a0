import { standalone } from '../../dist/core/entities/published-form.js';
import { CONSUMERS } from '../support/consumers.js';
import { federation } from '../support/federation.js';

/** Signs and releases these published texts, and names the real consumers that then do not find the first. */
export async function consumersRefusing(texts) {
  const entities = Object.fromEntries(
    texts.map((text, index) => [`${index}.xml`, standalone(text)]),
  );
  const configuration = { registration: { add: false } };
  // SimpleSAMLphp verifies no ECDSA.
  const it = await federation({ entities, configuration, algorithm: 'rsa-2048' });
  await it.publish();
  const [, entityID] = / entityID="([^"]*)"/.exec(texts[0]);
  const refusing = [];
  for (const name of ['shibboleth', 'pysaml2', 'simplesamlphp'])
    if (
      !(await CONSUMERS[name](it.path('aggregates/current/all.xml'), it.certificateFile, entityID))
    )
      refusing.push(name);
  return refusing;
}
