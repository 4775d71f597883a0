// npm run bench -- [FOLDER] [--runs N] [--mdq] [--large] [--shibboleth]. docs/figures.md describes the method.
import { execFileSync } from 'node:child_process';
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { MD, multiplied, readEntities, writeAggregate, writeFolder } from './corpus.js';
import { measure, Results } from './measure.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const ID = ['--id-attr:ID', `${MD}:EntitiesDescriptor`];
const SYNTHETIC_ENTITIES = 5000;
const flag = { type: 'boolean' };
const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: { runs: { type: 'string', default: '5' }, mdq: flag, large: flag, shibboleth: flag },
});

const work = mkdtempSync(join(tmpdir(), 'fedsign-bench-'));
const results = new Results();
const run = (...command) => measure(work, ...command);
const fedsign = (...args) => run(process.execPath, join(ROOT, 'dist/cli/main.js'), ...args);
const xmlsecSign = (from, to) =>
  run('xmlsec1', '--sign', '--privkey-pem', 'baseline.key', ...ID, '--output', to, from);
const xmlsecVerify = (file, certificate) =>
  run(
    'xmlsec1',
    '--verify',
    '--enabled-key-data',
    'key-name',
    '--pubkey-cert-pem',
    certificate,
    ...ID,
    file,
  );

function setUp() {
  const script = 'sh "$0" token >/dev/null && . token/env && env -0';
  const variables = execFileSync('sh', ['-c', script, join(ROOT, 'hsm/softhsm.sh')], {
    cwd: work,
    encoding: 'utf8',
  });
  Object.assign(
    process.env,
    Object.fromEntries(
      variables
        .split('\0')
        .filter(Boolean)
        .map((line) => line.split(/=(.*)/s)),
    ),
  );
  for (const key of ['rsa-3072', 'ec-p256']) {
    fedsign(
      'key',
      'generate',
      '--key',
      `pkcs11:token=federation;object=${key}`,
      '--subject',
      'CN=bench',
      '--algorithm',
      key,
      '--out',
      `${key}.pem`,
    );
  }
  run(
    'openssl',
    ...'req -x509 -newkey rsa:3072 -nodes -subj /CN=baseline -keyout baseline.key -out baseline.pem'.split(
      ' ',
    ),
  );
  for (const folder of ['schemas', 'dist/xsd'])
    cpSync(join(ROOT, folder), join(work, 'xsd'), { recursive: true });
}

/** A federation with no past, so that the next ceremony has to read every entity. */
function startAfresh(source, key = 'rsa-3072', more = {}) {
  for (const name of ['aggregates', 'ceremony', 'cache', 'request'])
    rmSync(join(work, name), { recursive: true, force: true });
  const common = { version: 1, publisher: 'https://federation.example.org' };
  const sources = [{ name: 'bench', kind: 'import', ...source }];
  const keys = [{ uri: `pkcs11:token=federation;object=${key}`, certificate: `${key}.pem` }];
  writeFileSync(
    join(work, 'fedsign.yaml'),
    JSON.stringify({
      ...common,
      certificate: `${key}.pem`,
      sources,
      aggregates: [{ name: 'all' }],
      ...more,
    }),
  );
  writeFileSync(join(work, 'signer.yaml'), JSON.stringify({ ...common, state: 'ceremony', keys }));
}

function mainRound(path) {
  const steps = [
    results.add(
      'xmllint --schema',
      run('xmllint', '--noout', '--nonet', '--schema', 'xsd/metadata.xsd', 'baseline.xml'),
    ),
    results.add('xmlsec1 --sign', xmlsecSign('baseline.xml', 'signed.xml')),
    results.add('xmlsec1 --verify', xmlsecVerify('signed.xml', 'baseline.pem')),
  ];
  results.add('baseline', {
    seconds: steps.reduce((sum, { seconds }) => sum + seconds, 0),
    mib: Math.max(...steps.map(({ mib }) => mib)),
  });
  startAfresh({ path });
  results.add('run', fedsign('run', '--first'), 'baseline');
  results.add('run, the next day', fedsign('run'), 'baseline');
  results.add('build', fedsign('build', '--out', 'request'));
  const sign = () => fedsign('sign', 'request', '--out', 'response.json', '--yes', '--first');
  results.add('sign, the next day', sign(), 'xmlsec1 --sign');
  rmSync(join(work, 'ceremony'), { recursive: true });
  results.add('sign', sign(), 'xmlsec1 --sign');
  results.add('release', fedsign('release', 'request', 'response.json'));
  results.add(
    'verify',
    fedsign('verify', 'aggregates/current/all.xml', '--trust', 'rsa-3072.pem'),
    'xmlsec1 --verify',
  );
  results.add('check of one file', fedsign('check', join(ROOT, 'examples/entities/north-idp.xml')));
}

function mdqRound(path) {
  for (const key of ['ec-p256', 'rsa-3072']) {
    startAfresh({ path }, key, { mdq: { aggregate: 'all' } });
    results.add(`run with mdq, ${key}`, fedsign('run', '--first'), 'run');
  }
}

function largeRound() {
  startAfresh({ path: 'large' });
  results.add('run on ten times as many, from a folder', fedsign('run', '--first'), 'run');
  startAfresh({ path: 'large.xml', trust: 'baseline.pem' });
  results.add('run on ten times as many, from a signed feed', fedsign('run', '--first'), 'run');
}

function shibbolethRound() {
  startAfresh({ path: 'thousand' });
  fedsign('run', '--first');
  const [, entityID] = / entityID="([^"&]*)"/.exec(
    readFileSync(join(work, 'aggregates/current/all.xml'), 'utf8'),
  );
  const load = (file, certificate) => {
    const provider = `<MetadataProvider type="XML" validate="true" path="${work}/${file}">
      <MetadataFilter type="Signature" certificate="${work}/${certificate}"/></MetadataProvider>`;
    writeFileSync(
      join(work, 'sp.xml'),
      `<SPConfig xmlns="urn:mace:shibboleth:3.0:native:sp:config"><ApplicationDefaults entityID="urn:x"><Sessions/>${provider}</ApplicationDefaults>
      <SecurityPolicyProvider type="XML" path="/etc/shibboleth/security-policy.xml"/></SPConfig>`,
    );
    const sample = run('env', `SHIBSP_CONFIG=${work}/sp.xml`, 'mdquery', '-e', entityID);
    if (!sample.stdout.includes(`entityID="${entityID}"`))
      throw new Error(`Shibboleth did not load ${file}: ${sample.stdout}`);
    return sample;
  };
  results.add('Shibboleth, unrepaired', load('thousand.xml', 'baseline.pem'));
  results.add(
    'Shibboleth, our aggregate',
    load('aggregates/current/all.xml', 'rsa-3072.pem'),
    'Shibboleth, unrepaired',
  );
}

try {
  setUp();
  const path = positionals[0]
    ? resolve(process.env.INIT_CWD ?? '.', positionals[0])
    : writeFolder(
        join(work, 'synthetic'),
        multiplied(readEntities(join(ROOT, 'examples/entities')), SYNTHETIC_ENTITIES),
      );
  const entities = readEntities(path);
  writeAggregate(join(work, 'baseline.xml'), entities);
  if (flags.large) {
    writeFolder(join(work, 'large'), multiplied(entities, entities.length * 10));
    xmlsecSign(
      writeAggregate(join(work, 'template.xml'), multiplied(entities, entities.length * 10)),
      'large.xml',
    );
  }
  if (flags.shibboleth) {
    writeFolder(join(work, 'thousand'), entities.slice(0, 1000));
    xmlsecSign(
      writeAggregate(join(work, 'template.xml'), entities.slice(0, 1000), true),
      'thousand.xml',
    );
  }
  for (let round = 0; round < Number(flags.runs); round++) {
    mainRound(path);
    if (flags.mdq) mdqRound(path);
    if (flags.large) largeRound();
    if (flags.shibboleth) shibbolethRound();
  }
  console.log(
    `${entities.length} entities, median of ${flags.runs}; ${availableParallelism()} cores of ${cpus()[0].model}; Node ${process.version}\n`,
  );
  console.log(results.table());
} finally {
  rmSync(work, { recursive: true, force: true });
}
