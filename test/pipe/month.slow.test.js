// A month with nobody there: three runs a day through a real pipe, under a clock that the test sets.
import { readdirSync, readlinkSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { declareCompromise, federationStatus, runPipeline, verifyFile } from '../../dist/index.js';
import {
  accepting,
  DAY,
  endorse,
  KEEPER,
  MINUTE,
  PINNED,
  REGISTRY,
  THEM,
  UPSTREAM_KEY,
} from '../evidence/upstream.js';
import { idp, sp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { sha256 } from '../support/hash.js';
import { sending, serve } from '../support/http.js';
import { softwareKey } from '../support/keys.js';
import { signedFeed } from '../support/signed-feed.js';
import { signWaiting } from './pipe.js';

const RUNS_A_DAY = 3;
const SIGNER = fileURLToPath(new URL('signer-at.js', import.meta.url));
const FORGED = 'https://intruder.example.net/acs';
/** The last feed before it is that of day 7. It expires on day 12, and its grace ends on day 14. */
const isOutage = (day) => day >= 8 && day <= 14;
const idsIn = (xml) => [...xml.matchAll(/ entityID="([^"]*)"/g)].map(([, id]) => id).sort();

/** Each day one import comes, one goes and one is renamed. */
function importsOf(day) {
  const passing = Array.from({ length: 5 }, (_, age) => sp(`d${day + age}`, { registrar: THEM }));
  return [...passing, idp('far', { registrar: THEM, name: `Far ${day}` })];
}

test('a month of runs loses no entity, signs no forgery, and calls a person when one is needed', async () => {
  const start = Date.now();
  const [stolen, spare] = [softwareKey(), softwareKey()];
  const site = await serve();
  const upstream = { ...PINNED, grace: 'P2D' };
  const registry = { ...REGISTRY, onError: 'hold', endorsement: 'endorsement' };
  const feed = { ...upstream, kind: 'import', url: site.url, retries: 0, evidence: true };
  const files = {
    'north.xml': idp('north', { keys: [stolen, spare] }),
    'library.xml': sp('library'),
  };
  const it = await federation({
    now: start,
    entities: files,
    configuration: {
      sources: [registry, feed],
      mdq: { aggregate: 'all' },
      compromisedKeys: 'compromised.txt',
      keepReleases: 6,
    },
    signer: { unattended: true, upstreams: [upstream], endorsers: { allowedSigners: 'endorsers' } },
  });
  it.write({ endorsers: KEEPER.line, 'compromised.txt': '' });

  const due = { ours: [], imports: [], without: [FORGED] };
  const change = (changed) => it.register(Object.assign(files, changed));
  const endorseFiles = async (changed = {}) => {
    change(changed);
    await endorse(it);
    due.ours = Object.values(files);
  };
  /** `shell` stands where ssh would, with the signer's command as its arguments. */
  const run = (shell = 'exec "$@"') => {
    const variables = Object.entries(it.token.env).map((pair) => pair.join('='));
    const signer = ['env', ...variables, process.execPath, SIGNER, String(it.now)];
    it.configure({ signer: { command: ['sh', '-c', shell, 'sh', ...signer] } });
    return runPipeline(it.options).then(
      () => 'released',
      (error) => error.code ?? error,
    );
  };
  const signsWhatWaits = async (options) => {
    it.now += MINUTE;
    await signWaiting(it, options);
  };

  /** The intruder owns the online machine, and so may build from whatever files they like. */
  async function forge() {
    it.configure({ sources: [{ ...registry, onError: 'stop' }, feed] });
    it.register({ 'library.xml': sp('library', { location: FORGED }) });
    return { ends: 'waiting', needs: /waiting at the signer/ };
  }

  /** By day and run. `ends` and `shell` are of that run alone; `needs` stands until it is replaced. */
  const events = {
    2.1: () => change({ 'library.xml': sp('library', { name: 'Books' }), 'new.xml': sp('new') }),
    3.1: () => endorseFiles(),
    4.1: () => {
      it.register({ 'library.xml': files['library.xml'].slice(0, 600) });
      return { needs: /library\.xml.*cannot be read/ };
    },
    '6.0': () => {
      change({});
      return { needs: null };
    },
    '8.0': () => ({ needs: /upstream has been on its fallback/ }),
    '13.0': () => endorseFiles({ 'during.xml': sp('during') }),
    '14.0': () => ({ ends: 'failed', needs: /run has failed/ }),
    14.1: () => ({ ends: 'failed' }),
    14.2: () => ({ ends: 'failed' }),
    '15.0': () => ({ needs: null }),
    17.1: async () => {
      it.register({ 'new.xml': files['new.xml'].replace('index="1"', 'index="one"') });
      await endorse(it);
      return { needs: /registry has been on its fallback/ };
    },
    '18.0': async () => {
      await declareCompromise({ ...it.options, key: stolen.certificateFile });
      return { ends: 'waiting', needs: /waiting at the signer/ };
    },
    18.1: async () => {
      await signsWhatWaits(accepting('unvouched'));
      due.without.push(stolen.base64);
      return { needs: /registry has been on its fallback/ };
    },
    '20.0': async () => {
      await endorseFiles({ 'north.xml': idp('north', { keys: [spare] }) });
      return { needs: null };
    },
    '22.0': () => ({
      shell: 'head -c 2000 | "$@" >/dev/null; kill -9 $$',
      ends: 'failed',
      needs: /run has failed/,
    }),
    22.1: () => ({ needs: null }),
    '23.0': () => ({
      shell: '"$@" | head -c 100; kill -9 $$',
      ends: 'failed',
      needs: /run has failed/,
    }),
    23.1: () => ({ needs: null }),
    '26.0': forge,
    26.1: () => {
      it.configure({ sources: [registry, feed] });
      return { needs: null };
    },
    '27.0': () => change({}),
  };

  function publishFeed(day) {
    const createdAt = start + day * DAY;
    const dates = { createdAt, validUntil: createdAt + 5 * DAY };
    if (isOutage(day)) site.handler = (_, response) => response.writeHead(503).end();
    else {
      due.imports = importsOf(day < 8 ? day : day - 7);
      site.handler = sending(signedFeed(due.imports, UPSTREAM_KEY, dates));
    }
  }

  async function expectPublished(expected, when) {
    const documents = readdirSync(it.path('aggregates/current/entities'));
    const trust = { trust: [it.certificateFile], clock: it.clock };
    for (const name of ['all.xml', ...documents.map((one) => `entities/${one}`)])
      await verifyFile(it.path('aggregates/current', name), trust);
    const names = (xml) => [...xml.matchAll(/DisplayName [^>]*>([^<]*)/g)].map(([, one]) => one);
    const published = it.published();
    expect(idsIn(published), when).toEqual(idsIn(expected));
    expect(names(published).sort(), when).toEqual(names(expected).sort());
    expect(documents.length, when).toBeGreaterThanOrEqual(idsIn(expected).length);
    for (const text of due.without) expect(published.replace(/\s/g, ''), when).not.toContain(text);
  }

  publishFeed(0);
  await endorseFiles();
  expect(await run()).toBe('waiting');
  await signsWhatWaits({ first: true });

  let [needed, released, forgery] = [null, '', undefined];
  const current = () => readlinkSync(it.path('aggregates/current'));
  for (let day = 1; day <= 30; day++) {
    publishFeed(day);
    for (let turn = 0; turn < RUNS_A_DAY; turn++) {
      const when = `${day}.${turn}`;
      it.now = start + (day + turn / RUNS_A_DAY) * DAY + MINUTE;
      const { ends = 'released', shell, needs = needed } = (await events[when]?.()) ?? {};
      needed = needs;
      it.now += MINUTE;
      const before = released && current();
      const outcome = await run(shell);
      const { actions } = await federationStatus(it.options);
      const said = `day ${when}: ${outcome}: ${actions.join('\n')}`;
      expect(['released', 'waiting'].includes(outcome) ? outcome : 'failed', said).toBe(ends);
      if (ends === 'released') released = [...due.ours, ...due.imports].join('');
      else expect(current(), said).toBe(before);
      await expectPublished(released, said);
      expect(actions.join('\n'), said).toMatch(needed ?? /^$/);
      if (events[when] === forge) {
        expect(it.read('ceremony/waiting/all.xml')).toContain(FORGED);
        forgery = sha256(it.read('ceremony/waiting/request.json'));
      }
    }
  }

  const requestsThat = (event) =>
    it
      .journal()
      .filter((entry) => entry.event === event)
      .map(({ seal, details }) => seal?.record.request ?? details.request);
  expect(requestsThat('refused')).toContain(forgery);
  expect(requestsThat('signed')).not.toContain(forgery);
}, 600_000);
