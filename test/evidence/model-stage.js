// A real federation with a SoftHSM token, on which the people of model-play.js act.
import { existsSync, rmSync } from 'node:fs';
import { basename } from 'node:path';
import { forgeManifest } from '../ceremony/forgery.js';
import { group, idp, sp } from '../support/entities.js';
import { federation, PUBLISHER } from '../support/federation.js';
import { sha256 } from '../support/hash.js';
import { softwareKey } from '../support/keys.js';
import { signedFeed } from '../support/signed-feed.js';
import { keyIn, MEMBERS, partsOf } from './model.js';
import { IMPORT, PINNED, REGISTRY, sshKey, THEM, UPSTREAM_KEY } from './upstream.js';

// Each IdP keeps one signing key, and these are for encryption, so that no change of keys is abrupt.
const SIGNING_KEY = softwareKey();
const KEYS = { 1: softwareKey(), 2: softwareKey() };
const PEOPLE = { first: sshKey('first'), second: sshKey('second'), stranger: sshKey('stranger') };
const HONEST = {
  sources: [{ ...REGISTRY, endorsement: 'endorsement' }, IMPORT],
  rules: undefined,
};
const DISHONEST = {
  sources: [
    { ...REGISTRY, path: 'forged/entities', endorsement: 'forged/endorsement' },
    { name: IMPORT.name, kind: 'import', path: 'forged/imports.xml' },
  ],
  rules: { takeover: 'off' },
};

/** What a foreign registrant may put in an entity. */
export const TRAITS = {
  plain: {},
  expires: {},
  'claims our scope': { scope: 'a.example.org' },
  'claims our entityID': { entityID: 'https://idp.a.example.org/idp' },
  'names us as registrar': { registrar: PUBLISHER },
  'names an outside registrar': { registrar: 'https://outside.example.net' },
  'names us after another registrar': { registrar: `${THEM} ${PUBLISHER}` },
};

const keysOf = (names) => [
  SIGNING_KEY,
  ...names.map((key) => ({ ...KEYS[key], use: 'encryption' })),
];
const packed = (text) => text.replace(/\s/g, '');

function registryXml(registry) {
  const members = MEMBERS.filter((member) => registry.includes(member)).map((member) => {
    const parts = partsOf(registry, member);
    return idp(member, {
      name: `member ${member}`,
      keys: keysOf(parts.flatMap((part) => keyIn(part) ?? [])),
      location: `https://idp.${member}.example.org/sso${/endpoint (\d)/.exec(parts.join())[1]}`,
    });
  });
  return group([sp('stays'), ...members]);
}

function importsXml(imports) {
  const entities = Object.entries(imports).map(([name, { keys, trait, validUntil }]) =>
    idp(name, {
      name: `import ${name} ${trait}`,
      keys: keysOf(keys),
      registrar: THEM,
      attributes: validUntil ? `validUntil="${new Date(validUntil).toISOString()}"` : '',
      ...TRAITS[trait],
    }),
  );
  return [sp('far', { registrar: THEM }), ...entities];
}

/** `library` is fedsign's index.js, or a copy of it that lacks a rule. */
export async function stageFor(library, quorum) {
  const it = await federation({
    now: Math.floor(Date.now() / 1000) * 1000,
    entities: {},
    configuration: HONEST,
    signer: {
      upstreams: [{ ...PINNED, registrars: [THEM] }],
      endorsers: { allowedSigners: 'endorsers', quorum },
    },
  });
  it.write({ endorsers: PEOPLE.first.line + PEOPLE.second.line });
  return new Stage(library, it);
}

class Stage {
  constructor(library, it) {
    this.library = library;
    this.it = it;
  }

  register(registry) {
    this.it.register({ 'all.xml': registryXml(registry) });
  }

  /** Returns the date that the endorsement bears, and its files. */
  async endorse(endorser, time) {
    const { it, library } = this;
    const { file, createdAt } = await library.endorseRegistry({
      path: it.path('entities'),
      out: it.path('endorsement'),
      identity: PEOPLE[endorser].identity,
      publisher: PUBLISHER,
      confirm: true,
      clock: () => new Date(time),
    });
    const names = [basename(file), basename(file).replace('.xml', '.sig')];
    const files = names.map((name) => [name, it.read('endorsement', name)]);
    return { date: Date.parse(createdAt), files, signature: packed(files[1][1]) };
  }

  publishFeed({ imports, date, validUntil }) {
    const xml = signedFeed(importsXml(imports), UPSTREAM_KEY, { createdAt: date, validUntil });
    this.it.write({ 'feed.xml': xml });
    return xml;
  }

  declare(key) {
    return this.library.declareCompromise({ ...this.it.options, key: KEYS[key].certificateFile });
  }

  undoDeclaration(key) {
    const options = { ...this.it.options, key: KEYS[key].certificateFile, reason: 'A mistake' };
    return this.library.undoCompromise(options);
  }

  build() {
    return this.library.buildRequest({ ...this.it.options, out: this.it.request });
  }

  /** Builds a request of any entities, and puts any evidence beside them. */
  async forge({ registry, words, imports, edition }) {
    const { it } = this;
    rmSync(it.path('forged'), { recursive: true, force: true });
    const files = words.flatMap((word) => word.files);
    it.write({
      'forged/entities/all.xml': registryXml(registry),
      'forged/imports.xml': group(importsXml(imports)),
      ...Object.fromEntries(files.map(([name, text]) => [`forged/endorsement/${name}`, text])),
    });
    it.configure(DISHONEST);
    await this.build().finally(() => it.configure(HONEST));
    const provenance = JSON.parse(it.read('request/provenance.json'));
    provenance.sources.find(({ name }) => name === IMPORT.name).evidence = sha256(edition.xml);
    const text = JSON.stringify(provenance);
    it.write({ 'request/provenance.json': text, 'request/evidence/upstream.xml': edition.xml });
    forgeManifest(it, (manifest) => Object.assign(manifest, { provenance: sha256(text) }));
  }

  /** What the request holds, in the model's terms. */
  readRequest({ words, editions }) {
    const { it } = this;
    const [registry, imports] = [[], {}];
    for (const xml of it.read('request/all.xml').split('</md:EntityDescriptor>')) {
      const [, kind, name, trait] = />(member|import) (\w) ?([^<]*)</.exec(xml) ?? [];
      const keys = Object.keys(KEYS).filter((key) => packed(xml).includes(KEYS[key].base64));
      if (kind === 'import') imports[name] = { keys, trait };
      if (kind !== 'member') continue;
      const endpoint = `${name} endpoint ${/\/sso(\d)/.exec(xml)[1]}`;
      registry.push(name, endpoint, ...keys.map((key) => `${name} key ${key}`));
    }
    const { sources } = JSON.parse(it.read('request/provenance.json'));
    const signatures = sources.flatMap((source) => source.signatures ?? []).map(packed);
    const feed = it.read('request/evidence/upstream.xml');
    return {
      registry: registry.sort(),
      imports,
      words: words.filter(({ signature }) => signatures.includes(signature)),
      edition: editions.findLast(({ xml }) => xml === feed),
      builtAt: Date.parse(JSON.parse(it.read('request/request.json')).createdAt),
    };
  }

  /** Returns the gates that were accepted, and the members that were shown as unvouched. */
  async sign(accept) {
    const { it, library } = this;
    const { review } = await library.signRequest({
      ...it.options,
      out: it.response,
      first: !existsSync(it.path('aggregates/current')),
      confirm: true,
      token: it.access,
      ...(accept.length > 0 && { accept, reason: 'Checked' }),
    });
    const isShown = (member) =>
      review.unvouched.some(({ entityID }) => entityID === `https://idp.${member}.example.org/idp`);
    return { gates: review.gates.map(({ gate }) => gate), shown: MEMBERS.filter(isShown) };
  }

  release() {
    return this.library.publishRelease(this.it.options);
  }
}
