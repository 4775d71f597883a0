import { compromisedKeysOf } from '../../dist/formats/compromised-keys.js';
import { readConfiguration } from '../../dist/formats/configuration.js';
import { readRequest } from '../../dist/formats/request.js';
import { announcedRewrap } from '../../dist/keys/announced-keys.js';
import { planSigning } from '../../dist/keys/signing-plan.js';
import { writeTrustFolder } from '../../dist/release/trust-folder.js';
import { writeFiles } from '../support/scratch.js';

/** Publishes, and writes the release's trust/ with `nextCertificate` announced. */
export async function publishWithRewrap(it) {
  const result = await it.publish();
  const configuration = readConfiguration(it.configuration);
  const plan = planSigning(configuration, compromisedKeysOf(configuration), it.clock());
  const write = (name, pieces) => writeFiles(result.released.folder, { [name]: pieces.join('') });
  writeTrustFolder(
    readRequest(it.request),
    plan,
    configuration.url,
    { write },
    announcedRewrap(configuration),
  );
  return result;
}
