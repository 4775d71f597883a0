import { join } from 'node:path';
import { mdquery } from '../support/consumers.js';
import { group, idp } from '../support/entities.js';
import { scratch } from '../support/scratch.js';

/** Whether Shibboleth SP, validating, still finds another entity in an aggregate that holds these. */
export async function shibbolethLoads(entities) {
  const file = join(
    scratch({ 'metadata.xml': group([...entities, idp('bystander')]) }),
    'metadata.xml',
  );
  const provider = `<MetadataProvider type="XML" validate="true" path="${file}"/>`;
  return (await mdquery(provider, 'https://idp.bystander.example.org/idp')).found;
}
