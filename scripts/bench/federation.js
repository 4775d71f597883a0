import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterHours, changesInHour, multiplied, writeAggregate } from './corpus.js';
import { fedsign, keyUri, xmlsecSign } from './tools.js';

const COMMON = { version: 1, publisher: 'https://federation.example.org' };
/** All else in a federation's folder was written by fedsign. */
const INPUTS = ['entities', 'feed.xml', 'hours', 'fedsign.yaml', 'signer.yaml'];

/**
 * A federation in a folder of its own, whose one source is a folder of entities or a signed feed.
 */
export class Federation {
  #work;
  #entities;
  #feed;

  constructor({ work, entities, count }, name, options = {}) {
    const { feed = false, algorithm = 'rsa-3072', settings = {}, signer = {} } = options;
    this.folder = join(work, name);
    this.#work = work;
    this.#entities = () => multiplied(entities, options.count ?? count);
    this.#feed = feed;
    mkdirSync(this.folder, { recursive: true });
    const certificate = `../${algorithm}.pem`;
    const upstream = { name: 'bench', trust: ['../upstream.pem'] };
    const source = feed ? { ...upstream, path: 'feed.xml', evidence: true } : { path: 'entities' };
    this.#write('fedsign.yaml', {
      ...COMMON,
      certificate,
      sources: [{ name: 'bench', kind: 'import', ...source }],
      aggregates: [{ name: 'all' }],
      keepReleases: 3,
      ...settings,
    });
    this.#write('signer.yaml', {
      ...COMMON,
      state: 'ceremony',
      keys: [{ uri: keyUri(algorithm), certificate }],
      ...(feed && { upstreams: [upstream] }),
      ...signer,
    });
    if (!existsSync(join(this.folder, 'hours'))) this.#writeSource(0);
  }

  get aggregate() {
    return join(this.folder, 'aggregates/current/all.xml');
  }

  fedsign(...args) {
    return fedsign(this.folder, ...args);
  }

  /** Runs with no release, no cache and no signer's state. */
  runFirst() {
    for (const name of readdirSync(this.folder))
      if (!INPUTS.includes(name)) rmSync(join(this.folder, name), { recursive: true });
    return this.fedsign('run', '--first');
  }

  /** Leaves a release and caches that were made by the code that is being measured. */
  warmUp() {
    if (existsSync(this.aggregate)) this.fedsign('run');
    else this.runFirst();
    return this;
  }

  /** Changes the next one in a hundred of the entities, and has the upstream sign its feed anew. */
  passHour() {
    this.#writeSource(Number(readFileSync(join(this.folder, 'hours'), 'utf8')) + 1);
    return this;
  }

  /** Has the upstream publish these entities. */
  signFeed(entities) {
    const template = writeAggregate(join(this.#work, 'template.xml'), entities);
    xmlsecSign(this.#work, template, join(this.folder, 'feed.xml'));
    return this;
  }

  #writeSource(hours) {
    const entities = Array.from(this.#entities(), (xml, index) => afterHours(xml, index, hours));
    if (this.#feed) this.signFeed(entities);
    else {
      mkdirSync(join(this.folder, 'entities'), { recursive: true });
      for (const [index, xml] of entities.entries())
        if (hours === 0 || changesInHour(index, hours))
          writeFileSync(join(this.folder, `entities/${index}.xml`), xml);
    }
    this.#write('hours', hours);
  }

  #write(name, value) {
    writeFileSync(join(this.folder, name), JSON.stringify(value, null, 2));
  }
}
