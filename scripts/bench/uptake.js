// The benchmark's row for `uptake`. docs/figures.md describes the method.
import {
  closeSync,
  cpSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
  writeSync,
} from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { measure } from './measure.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const HOUR = 3_600_000;
const DAY = 24 * HOUR;
const DAYS = 30;
const RELEASES_A_DAY = 4;
const AGENTS = [
  'shibboleth/3.4.1 OpenSAML/3.2.1 XMLTooling/3.2.3 XML-Security-C/2.0.4 Xerces-C/3.2.4 libcurl/7.88.1 OpenSSL/3.0.11',
  'ShibbolethIdp/5.1.3 OpenSAML/5.1.3',
  'SimpleSAMLphp metarefresh, run by Operations <operations@example.org>',
  'python-requests/2.28.1',
  'fedsign',
];

/**
 * Writes into `folder` a fedsign.yaml, a release with a month of history, and access.log in the format of our nginx
 * configuration. One client in four uses MDQ, and one in twenty stops fetching during the month. Returns the arguments
 * that make fedsign read the log in that folder, and the numbers of clients that it must find.
 */
export function writeAccessLog(folder, { lines = 5_000_000, clients = 20_000 } = {}) {
  const { history, size } = writeRelease(folder);
  const start = Date.parse(history[0].releasedAt);
  const random = seeded();
  const [seen, current] = [new Set(), new Set()];
  const file = openSync(join(folder, 'access.log'), 'w');
  let text = '';
  for (let line = 0; line < lines; line++) {
    const elapsed = line / lines;
    let client = Math.floor(random() * clients);
    if (client % 20 === 1 && elapsed > client / clients) client--;
    const release = history[Math.floor(elapsed * history.length)];
    const failed = random() < 0.01;
    if (!failed) seen.add(client);
    if (!failed && release === history.at(-1)) current.add(client);
    const mdq = client % 4 === 3;
    const path = mdq
      ? `/entities/https%3A%2F%2Fsp${Math.floor(random() * 5000)}.example.org%2Fshibboleth`
      : `/all.xml?member=member-${client >> 2}`;
    const answer = failed ? '503 48' : random() < 0.5 ? '304 0' : `200 ${size}`;
    const address = `2001:db8::${(client >> 16).toString(16)}:${(client & 0xffff).toString(16)}`;
    const time = logTime(start + elapsed * DAYS * DAY);
    const etag = failed ? '-' : `\\x22${release.id}\\x22`;
    text += `${address} - - [${time}] "GET ${path} HTTP/1.1" ${answer} "-" "${AGENTS[client % AGENTS.length]}" etag="${etag}" completed=OK\n`;
    if (text.length < 2 ** 20 && line < lines - 1) continue;
    writeSync(file, text);
    text = '';
  }
  closeSync(file);
  const now = new Date(start + DAYS * DAY).toISOString();
  return {
    args: ['uptake', 'access.log', '--now', now, '--json'],
    expected: { clients: seen.size, current: current.size },
  };
}

/** Adds a row to `results` for each way of reading the log. Throws if fedsign counts wrongly. */
export function uptake({ work, results }, name) {
  const folder = join(work, name);
  rmSync(folder, { recursive: true, force: true });
  const { args, expected } = writeAccessLog(folder);
  const main = join(ROOT, 'dist/cli/main.js');
  return () => {
    for (const more of [[], ['--out', 'uptake.html']]) {
      const sample = measure(folder, process.execPath, main, ...args, ...more);
      const { clients, current } = JSON.parse(sample.stdout).summary;
      if (clients !== expected.clients || current !== expected.current)
        throw new Error(`uptake found ${current} of ${clients}, not ${JSON.stringify(expected)}`);
      results.add(['uptake', ...more.slice(0, 1)].join(' '), sample);
    }
  };
}

/** A stored release, given a longer past. `uptake` verifies no signature, so nothing need be signed. */
function writeRelease(folder) {
  const stored = join(ROOT, 'test/fixtures/v1');
  const id = readdirSync(join(stored, 'aggregates/releases')).sort().at(-1);
  const release = join(folder, 'aggregates/releases', id);
  mkdirSync(release, { recursive: true });
  cpSync(join(stored, 'aggregates/releases', id), release, { recursive: true });
  cpSync(join(stored, 'fedsign.yaml'), join(folder, 'fedsign.yaml'));
  symlinkSync(join('releases', id), join(folder, 'aggregates/current'));
  const manifest = JSON.parse(readFileSync(join(release, 'release.json'), 'utf8'));
  const last = manifest.history.at(-1);
  const history = Array.from({ length: DAYS * RELEASES_A_DAY }, (_, age) => {
    const before = (time) =>
      new Date(Date.parse(time) - (age * DAY) / RELEASES_A_DAY).toISOString();
    const releasedAt = before(last.releasedAt);
    const validUntil = before(last.validUntil).replace('.000', '');
    return { ...last, id: releasedAt.replace(/[-:]/g, '') + id.slice(-9), releasedAt, validUntil };
  }).reverse();
  writeFileSync(join(release, 'release.json'), JSON.stringify({ ...manifest, history }));
  return { history, size: readFileSync(join(release, 'all.xml')).length };
}

function logTime(time) {
  const [, day, month, year, clock] = new Date(time).toUTCString().split(' ');
  return `${day}/${month}/${year}:${clock} +0000`;
}

/** Lehmer's generator, so that every run reads the same log. */
function seeded() {
  let state = 1;
  return () => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
}
