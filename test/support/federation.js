import { readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { buildRequest, generateKey, publishRelease, signRequest } from '../../dist/index.js';
import { fedsign } from './cli.js';
import { idp, sp } from './entities.js';
import { factsOf } from './keys.js';
import { scratch, writeFiles } from './scratch.js';
import { softToken } from './softhsm.js';

export const PUBLISHER = 'https://federation.example.org';

/**
 * A federation in a scratch folder, with its own SoftHSM token. `entities` maps names in entities/ to XML;
 * `configuration` and `signer` are merged into the two YAML files. Set `now` to a time to inject a clock.
 */
export async function federation({
  entities,
  configuration,
  signer,
  algorithm = 'ec-p256',
  now,
} = {}) {
  const it = new Federation(now);
  it.key = await it.newKey('signing', algorithm);
  it.certificateFile = it.key.file;
  it.configure({
    version: 1,
    publisher: PUBLISHER,
    certificate: 'keys/signing.pem',
    releases: 'aggregates',
    sources: [{ name: 'registry', kind: 'registry', path: 'entities' }],
    aggregates: [{ name: 'all' }],
    ...configuration,
  });
  it.configureSigner({
    version: 1,
    publisher: PUBLISHER,
    state: 'ceremony',
    keys: [it.key.held],
    ...signer,
  });
  it.register(entities ?? { 'idp.xml': idp('north'), 'sp.xml': sp('library') });
  return it;
}

class Federation {
  folder = realpathSync(scratch());
  token = softToken();
  releases = this.path('aggregates');
  configuration = this.path('fedsign.yaml');
  signer = this.path('signer.yaml');
  request = this.path('request');
  response = this.path('response.json');
  warnings = [];
  // Most tests sign with an EC key because that is quick, and every build warns of one.
  observer = { warn: (message) => /is an EC key/.test(message) || this.warnings.push(message) };
  clock = () => new Date(this.now ?? Date.now());
  #settings = {};
  #signerSettings = {};

  constructor(now) {
    this.now = now;
  }

  path(...names) {
    return join(this.folder, ...names);
  }

  read(...names) {
    return readFileSync(this.path(...names), 'utf8');
  }

  /** A file of the current release. */
  published(name = 'all.xml') {
    return this.read('aggregates/current', name);
  }

  /** The entityIDs in an aggregate of the request. */
  requested(name = 'all') {
    return [...this.read('request', `${name}.xml`).matchAll(/ entityID="([^"]*)"/g)].map(
      (match) => match[1],
    );
  }

  journal() {
    return this.read('ceremony/journal.jsonl')
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line));
  }

  write(files) {
    writeFiles(this.folder, files);
  }

  /** Writes files in entities/. A content of null removes one. */
  register(entities) {
    for (const [name, xml] of Object.entries(entities)) {
      if (xml === null) rmSync(this.path('entities', name));
      else writeFiles(this.path('entities'), { [name]: xml });
    }
  }

  configure(settings) {
    writeFileSync(this.configuration, stringify(Object.assign(this.#settings, settings)));
  }

  configureSigner(settings) {
    writeFileSync(this.signer, stringify(Object.assign(this.#signerSettings, settings)));
  }

  /** How the library reaches the token from this process. */
  get access() {
    process.env.SOFTHSM2_CONF = this.token.env.SOFTHSM2_CONF;
    return { env: this.token.env };
  }

  async newKey(label, algorithm = 'ec-p256') {
    const [uri, certificate] = [this.token.uri(label), `keys/${label}.pem`];
    const file = this.path(certificate);
    await generateKey({
      key: uri,
      subject: `CN=${label}`,
      out: file,
      algorithm,
      access: this.access,
    });
    return { uri, file, certificate, held: { uri, certificate }, ...factsOf(file) };
  }

  /** The options that most library functions take. */
  get options() {
    const { configuration, signer, request, response, clock, observer } = this;
    return { configuration, signer, request, response, clock, observer };
  }

  build(options) {
    return buildRequest({ ...this.options, out: this.request, ...options });
  }

  sign(options) {
    return signRequest({
      ...this.options,
      out: this.response,
      first: true,
      confirm: true,
      token: this.access,
      ...options,
    });
  }

  release(options) {
    return publishRelease({ ...this.options, ...options });
  }

  /** Builds, signs and releases. `options` are for the signing. */
  async publish(options) {
    const built = await this.build();
    const { review } = await this.sign(options);
    return { built, review, released: await this.release() };
  }

  /** Runs the command in the federation's folder. */
  cli(args, env = {}) {
    return fedsign(args, { cwd: this.folder, env: { ...this.token.env, ...env } });
  }
}
