// What can be measured. A row prepares what it needs, unmeasured, and returns a function that
// measures one round.
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { multiplied, writeAggregate } from './corpus.js';
import { Federation } from './federation.js';
import { inSequence, measure, TIMED, usageIn } from './measure.js';
import { SHAPE_ROWS } from './shapes.js';
import { startSshd } from './sshd.js';
import { fedsign, MAIN, ROOT, xmlsecSign, xmlsecVerify } from './tools.js';
import { uptake } from './uptake.js';

const BASELINE = 'Baseline';
const HOURLY = 'Hourly `run`, from a folder';
const HOURLY_FEED = 'Hourly `run`, from a newly signed feed, with evidence';
const FIRST = 'First `run`, from a folder';
const MDQ = { mdq: { aggregate: 'all', renewBefore: 'P7D' } };

function baseline({ work, entities, count, results }) {
  const file = writeAggregate(join(work, 'baseline.xml'), multiplied(entities, count));
  const schema = ['--noout', '--nonet', '--schema', 'xsd/metadata.xsd'];
  return () => {
    const steps = [
      results.add('`xmllint --schema`', measure(work, 'xmllint', ...schema, file)),
      results.add('`xmlsec1 --sign`', xmlsecSign(work, file, 'signed.xml')),
      results.add('`xmlsec1 --verify`', xmlsecVerify(work, 'signed.xml', 'upstream.pem')),
    ];
    results.add(BASELINE, inSequence(steps));
  };
}

function hourly(title, against, options = () => ({})) {
  return (bench, name) => {
    const federation = new Federation(bench, name, options(bench)).warmUp();
    bench.hourly.push(federation);
    return () => bench.results.add(title, federation.passHour().fedsign('run'), against);
  };
}

/** As hourly-feed, with the signer behind a forced command. The signer starts, and idles, during the build. */
function throughSsh(bench, name) {
  const { work, results } = bench;
  const options = { feed: true, signer: { unattended: true, limits: { requestsPerHour: 1000 } } };
  const { folder } = new Federation(bench, name, options).warmUp();
  const report = join(work, 'signer-usage');
  const script = join(work, 'signer.sh');
  writeFileSync(
    script,
    `cd '${folder}' && . ../token/env && set -- '${process.execPath}' '${MAIN}' sign --stdio\n${TIMED.replaceAll('$0', report)}\n`,
  );
  const sshd = startSshd(join(work, 'ssh'), (key) => `restrict,command="sh '${script}'" ${key}`);
  const settings = { signer: { command: sshd.command } };
  const federation = new Federation(bench, name, { ...options, settings });
  return () => {
    const title = 'The same, through `ssh` on loopback';
    results.add(title, federation.passHour().fedsign('run'), HOURLY_FEED);
    results.add('`sign --stdio` within that', usageIn(report));
  };
}

function first(title, against, options) {
  return (bench, name) => {
    const federation = new Federation(bench, name, options);
    return () => bench.results.add(title, federation.runFirst(), against);
  };
}

function verify(bench) {
  const { work, results } = bench;
  const { aggregate } = new Federation(bench, 'hourly-folder').warmUp();
  return () => {
    const reference = '`xmlsec1 --verify` of our aggregate';
    results.add(reference, xmlsecVerify(work, aggregate, 'rsa-3072.pem'));
    results.add(
      '`verify`',
      fedsign(work, 'verify', aggregate, '--trust', 'rsa-3072.pem'),
      reference,
    );
  };
}

/** An hourly run as the three commands of an offline ceremony. */
function steps(label, options) {
  return (bench, name) => {
    const federation = new Federation(bench, name, options).warmUp();
    const step = (command, ...args) =>
      bench.results.add(`Hourly \`${command}\`, ${label}`, federation.fedsign(command, ...args));
    return () => {
      for (const old of ['request', 'response.json'])
        rmSync(join(federation.folder, old), { recursive: true, force: true });
      federation.passHour();
      step('build', '--out', 'request');
      step('sign', 'request', '--out', 'response.json', '--yes');
      step('release', 'request', 'response.json');
    };
  };
}

function check({ work, results }) {
  const file = join(ROOT, 'examples/entities/north-idp.xml');
  return () => results.add('`check` of one example entity', fedsign(work, 'check', file));
}

function shibboleth(bench, name) {
  const { work, entities, results } = bench;
  const { aggregate } = new Federation(bench, name, { count: 1000 }).warmUp();
  const template = writeAggregate(join(work, 'template.xml'), multiplied(entities, 1000), true);
  xmlsecSign(work, template, 'thousand.xml');
  const [, entityID] = / entityID="([^"&]*)"/.exec(readFileSync(aggregate, 'utf8'));
  const load = (file, certificate) => {
    const provider = `<MetadataProvider type="XML" validate="true" path="${file}">
      <MetadataFilter type="Signature" certificate="${work}/${certificate}"/></MetadataProvider>`;
    writeFileSync(
      join(work, 'sp.xml'),
      `<SPConfig xmlns="urn:mace:shibboleth:3.0:native:sp:config"><ApplicationDefaults entityID="urn:x"><Sessions/>${provider}</ApplicationDefaults>
      <SecurityPolicyProvider type="XML" path="/etc/shibboleth/security-policy.xml"/></SPConfig>`,
    );
    const sample = measure(work, 'env', `SHIBSP_CONFIG=${work}/sp.xml`, 'mdquery', '-e', entityID);
    if (!sample.stdout.includes(`entityID="${entityID}"`))
      throw new Error(`Shibboleth did not load ${file}: ${sample.stdout}`);
    return sample;
  };
  return () => {
    const reference = 'Shibboleth SP, 1,000 unrepaired';
    results.add(reference, load(join(work, 'thousand.xml'), 'upstream.pem'));
    results.add('Shibboleth SP, our aggregate of them', load(aggregate, 'rsa-3072.pem'), reference);
  };
}

export const MAIN_ROWS = {
  baseline,
  'hourly-folder': hourly(HOURLY, BASELINE),
  'hourly-feed': hourly(HOURLY_FEED, BASELINE, () => ({
    feed: true,
  })),
  'hourly-ssh': throughSsh,
  'first-folder': first(FIRST, BASELINE),
  'first-feed': first('First `run`, from a feed, with evidence', BASELINE, { feed: true }),
  'hourly-mdq': hourly('Hourly `run` with `mdq` and `renewBefore`', HOURLY, () => ({
    settings: MDQ,
  })),
  verify,
};

export const ROWS = {
  ...MAIN_ROWS,
  'hourly-large': hourly('Hourly `run` on ten times as many', HOURLY, ({ count }) => ({
    count: 10 * count,
  })),
  'steps-folder': steps('from a folder'),
  'steps-feed': steps('from a feed', { feed: true }),
  'first-mdq': first('First `run` with `mdq`, RSA-3072', FIRST, { settings: MDQ }),
  'first-mdq-ec': first('First `run` with `mdq`, P-256', FIRST, {
    settings: MDQ,
    algorithm: 'ec-p256',
  }),
  check,
  uptake,
  shibboleth,
  ...SHAPE_ROWS,
};
