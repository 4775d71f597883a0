import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { group, idp } from '../support/entities.js';
import { scratch, writeFiles } from '../support/scratch.js';

const POLICY = '/etc/shibboleth/security-policy.xml';
const BYSTANDER = 'https://idp.bystander.example.org/idp';

export const hasShibboleth = existsSync(POLICY) && !spawnSync('mdquery').error;

/** Whether Shibboleth SP, validating, still finds another entity in an aggregate that holds these. */
export function shibbolethLoads(entities) {
  const folder = scratch({ 'metadata.xml': group([...entities, idp('bystander')]) });
  writeFiles(folder, {
    'sp.xml': `<SPConfig xmlns="urn:mace:shibboleth:3.0:native:sp:config">
  <ApplicationDefaults entityID="https://sp.example.org/sp"><Sessions/>
    <MetadataProvider type="XML" validate="true" path="${join(folder, 'metadata.xml')}"/>
  </ApplicationDefaults>
  <SecurityPolicyProvider type="XML" path="${POLICY}"/>
</SPConfig>`,
  });
  const env = { ...process.env, SHIBSP_CONFIG: join(folder, 'sp.xml') };
  const { stdout, stderr } = spawnSync('mdquery', ['-e', BYSTANDER], { env, encoding: 'utf8' });
  return { loaded: stdout.includes(`entityID="${BYSTANDER}"`), output: stdout + stderr };
}
