import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DOMParser } from '@xmldom/xmldom';
import { SignedXml } from 'xml-crypto';
import { execute } from './cli.js';
import { MD } from './entities.js';
import { ROOT, scratch } from './scratch.js';

/** Where the set-up script unpacks SimpleSAMLphp, whose package would otherwise pull in a web server. */
export const SIMPLESAMLPHP = join(ROOT, '.cache/simplesamlphp/usr/share/simplesamlphp');

/** Runs Shibboleth SP's mdquery with this MetadataProvider element. It exits 0 also when it fails. */
export async function mdquery(provider, entityID, env = {}, more = []) {
  const folder = scratch({
    'shibboleth2.xml': `<SPConfig xmlns="urn:mace:shibboleth:3.0:native:sp:config">
      <ApplicationDefaults entityID="https://consumer.example.org/sp"><Sessions/>${provider}</ApplicationDefaults>
      <SecurityPolicyProvider type="XML" validate="true" path="/etc/shibboleth/security-policy.xml"/>
    </SPConfig>`,
  });
  const result = await execute('mdquery', ['-e', entityID, ...more], {
    env: { SHIBSP_CONFIG: join(folder, 'shibboleth2.xml'), ...env },
  });
  return { ...result, found: /<(?:md:)?EntityDescriptor[^>]* entityID=/.test(result.stdout) };
}

const PYSAML2 = `
import sys
from saml2.attribute_converter import ac_factory
from saml2.config import Config
from saml2.mdstore import MetaDataFile
from saml2.sigver import security_context
file, cert, entity = sys.argv[1:]
config = Config()
config.xmlsec_binary = '/usr/bin/xmlsec1'
store = MetaDataFile(ac_factory(), file, cert=cert, security=security_context(config), node_name='${MD}:EntitiesDescriptor')
print('accepted' if store.load() and entity in store.keys() else 'refused')
`;

const SIMPLESAML = `
require $argv[1] . '/lib/_autoload.php';
\\SimpleSAML\\Configuration::setPreLoadedConfig(\\SimpleSAML\\Configuration::loadFromArray(['logging.handler' => 'stderr']));
$entity = \\SimpleSAML\\Metadata\\SAMLParser::parseDescriptorsFile($argv[2])[$argv[4]];
echo (is_file($argv[3]) ? $entity->validateSignature([$argv[3]]) : $entity->validateFingerprint($argv[3], \\RobRichards\\XMLSecLibs\\XMLSecurityDSig::SHA1)) ? 'accepted' : 'refused';
`;

/** Each says whether a real consumer, trusting only `certificate`, accepts the aggregate and finds the entity in it. */
export const CONSUMERS = {
  async xmlsec1(file, certificate) {
    const ids = ['EntitiesDescriptor', 'EntityDescriptor'].flatMap((name) => [
      '--id-attr:ID',
      `${MD}:${name}`,
    ]);
    const args = [
      '--verify',
      '--enabled-key-data',
      'key-name',
      '--pubkey-cert-pem',
      certificate,
      ...ids,
      file,
    ];
    return (await execute('xmlsec1', args)).status === 0;
  },
  async shibboleth(file, certificate, entityID) {
    const provider = `<MetadataProvider type="XML" validate="true" path="${file}">
      <MetadataFilter type="RequireValidUntil" maxValidityInterval="2419200"/>
      <MetadataFilter type="Signature" certificate="${certificate}"/>
    </MetadataProvider>`;
    return (await mdquery(provider, entityID)).found;
  },
  async pysaml2(file, certificate, entityID) {
    return (
      await execute('/usr/bin/python3', ['-c', PYSAML2, file, certificate, entityID])
    ).stdout.includes('accepted');
  },
  /** `certificate` may be a SHA-1 fingerprint instead. */
  async simplesamlphp(file, certificate, entityID) {
    if (!existsSync(SIMPLESAMLPHP))
      throw new Error('SimpleSAMLphp is not unpacked. Run scripts/setup.sh test:all.');
    return (
      await execute('php', ['-r', SIMPLESAML, SIMPLESAMLPHP, file, certificate, entityID])
    ).stdout.includes('accepted');
  },
  async 'xml-crypto'(file, certificate) {
    const xml = readFileSync(file, 'utf8');
    const signed = new SignedXml({ publicCert: readFileSync(certificate) });
    signed.loadSignature(
      new DOMParser().parseFromString(xml, 'text/xml').documentElement.firstChild,
    );
    try {
      return signed.checkSignature(xml);
    } catch {
      return false;
    }
  },
};
