import { chmodSync, cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execute, MAIN } from '../support/cli.js';
import { mdquery, SIMPLESAMLPHP } from '../support/consumers.js';
import { MD } from '../support/entities.js';
import { NO_PROXIES } from '../support/http.js';
import { scratch, writeFiles } from '../support/scratch.js';

const PYSAML2 = `
from saml2.config import Config
print(list(Config().load({'metadata': metadata, 'xmlsec_binary': '/usr/bin/xmlsec1'}).metadata.keys()))`;

/** What mod_auth_mellon does with its MellonIdPMetadataFile lines: it loads each, and carries on after an error. */
const LASSO = `
import lasso, sys
server = lasso.Server.newFromBuffers('''<EntityDescriptor xmlns="${MD}" entityID="https://consumer.example.org/">
<SPSSODescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol"/></EntityDescriptor>''')
for line in sys.argv[1:]:
    file, chain = (line.split() + [None])[1:3]
    try:
        server.loadMetadata(lasso.PROVIDER_ROLE_IDP, file, chain, (), lasso.SERVER_LOAD_METADATA_FLAG_DEFAULT)
    except (lasso.Error, SystemError):
        pass
print(list(server.providerIds or []))`;

const METAREFRESH = `
require $argv[1] . '/lib/_autoload.php';
$run = ['summary' => [], 'tag' => 'hourly'];
\\SimpleSAML\\Module::callHooks('cron', $run);
echo json_encode(array_keys(\\SimpleSAML\\Metadata\\MetaDataStorageHandler::getMetadataHandler()->getList()));`;

const python = (...args) => execute('/usr/bin/python3', ['-c', ...args], { env: NO_PROXIES });

export const lasso = (directives) => python(LASSO, ...directives);

/** Runs the command that a snippet's comments give, if there is one. */
async function runJob(text, program, home) {
  const job = new RegExp(`^# {3}(${program} .*)`, 'm').exec(text)?.[1];
  if (job)
    await execute('sh', ['-c', job], {
      env: { ...NO_PROXIES, PATH: `${home}:${process.env.PATH}` },
    });
}

/** For each kind of member: the file that it pastes, and how its software refreshes and prints what it then knows. */
const SOFTWARE = {
  shibboleth: {
    file: ['shibboleth-sp', 'xml'],
    run: (text, home, entityID) =>
      mdquery(text.replace(/(certificate|backingFilePath)="/g, `$&${home}/`), entityID, NO_PROXIES),
  },
  metarefresh: {
    file: ['simplesamlphp', 'php'],
    run(text, home) {
      const [, first, second, third] = text.split(/^\/\/ Part \d.*/m);
      const settings = `'basedir' => '${home}/', 'certdir' => '${home}/', 'logging.handler' => 'stderr', 'metadata.sources' => [['type' => 'flatfile']]`;
      writeFiles(home, {
        'config.php': `<?php $config = [${settings}];${first}`,
        'config-metarefresh.php': `<?php ${second}`,
        'module_cron.php': `<?php ${third}`,
      });
      const env = { ...NO_PROXIES, SIMPLESAMLPHP_CONFIG_DIR: home };
      return execute('php', ['-r', METAREFRESH, SIMPLESAMLPHP], { env });
    },
  },
  pysaml2: {
    file: ['pysaml2', 'py'],
    async run(text, home) {
      await runJob(text, 'fedsign', home);
      return python(text + PYSAML2);
    },
  },
  mellon: {
    file: ['mellon', 'conf'],
    async run(text, home, entityID) {
      writeFileSync(/--select (\S+)/.exec(text)[1], entityID);
      await runJob(text, 'fedsign', home);
      const { stdout } = await lasso(text.match(/^MellonIdPMetadataFile.*/gm));
      const extract = /--extract (\S+)/.exec(text)[1];
      return { stdout: stdout.includes(entityID) ? readFileSync(extract, 'utf8') : '' };
    },
  },
  /** No snippet does this, but members set it up themselves: a line for each certificate in trust/. */
  'lasso checking': {
    file: ['mellon', 'conf'],
    async run(text, home) {
      const copy = join(home, 'copy.xml');
      await execute('curl', ['-o', copy, /refresh '(.*?)'/.exec(text)[1]], { env: NO_PROXIES });
      const certificates = readdirSync(home).filter((name) => /^(?!bundle).*\.pem$/.test(name));
      return lasso(certificates.map((name) => `MellonIdPMetadataFile ${copy} ${home}/${name}`));
    },
  },
};

export const KINDS = Object.keys(SOFTWARE);

/**
 * A member who has saved a release's trust/ and pasted its snippet for all.xml, changing nothing but the folders.
 * `refresh` gives what the software prints of the IdPs that it knows; Shibboleth is asked for `entityID` alone.
 */
export function member(kind, release, { next = false } = {}) {
  const home = scratch({
    fedsign: `#!/bin/sh\nexec '${process.execPath}' '${MAIN}' "$@"\n`,
    apachectl: '#!/bin/sh\n',
  });
  for (const program of ['fedsign', 'apachectl']) chmodSync(join(home, program), 0o755);
  cpSync(join(release, 'trust'), home, { recursive: true });
  const { file, run } = SOFTWARE[kind];
  const pasted = readFileSync(join(home, `all.${file.join(next ? '.next.' : '.')}`), 'utf8');
  const text = pasted.replace(/\/etc\/pysaml2|\/etc\/apache2\/mellon/g, home);
  return { refresh: async (entityID) => (await run(text, home, entityID)).stdout };
}
