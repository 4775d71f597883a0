import { mkdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { beforeAll, describe, expect, test } from 'vitest';
import {
  declareCompromise,
  federationStatus,
  observeMigrations,
  readUptake,
  toPrometheus,
} from '../../dist/index.js';
import { failureOf, fedsign } from '../support/cli.js';
import { idp, sp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { softwareKey } from '../support/keys.js';
import { scratch } from '../support/scratch.js';
import { combined, logFile, SHIBBOLETH, sizeOf } from './logs.js';

const [oldKey, newKey] = [softwareKey(), softwareKey()];
const NOW = '2030-01-13T00:00:00Z';

/** Releases at noon on 1, 5 and 9 January, of which the first is pruned. The IdP adds a key, then drops its old one. */
let it;
let first;
let second;
let third;
beforeAll(async () => {
  it = await federation({
    configuration: { mdq: { aggregate: 'all' }, keepReleases: 2, url: 'https://example.org/md/' },
    entities: { 'sp.xml': sp('library') },
  });
  const publish = async (day, keys) => {
    it.now = `2030-01-0${day}T12:00:00.400Z`;
    it.register({
      'idp.xml': idp('north', { keys: keys.map((key) => ({ ...key, use: 'signing' })) }),
    });
    const { released } = await it.publish();
    return { ...released, size: sizeOf(released) };
  };
  first = await publish(1, [oldKey]);
  second = await publish(5, [oldKey, newKey]);
  third = await publish(9, [newKey]);
  it.now = NOW;
});

const uptakeOf = (lines, options) =>
  readUptake({ ...it.options, logs: [logFile(lines)], ...options });
const only = async (...lines) => {
  const { clients, neverFetched } = await uptakeOf(lines);
  expect(clients.length + neverFetched.length).toBe(1);
  return clients[0] ?? neverFetched[0];
};
const LATE = '2030-01-10T00:00:00';
const threeClients = () => [
  combined('192.0.2.3', LATE, { path: '/all.xml?member=east' }),
  combined('192.0.2.2', '2030-01-06T00:00:00', { path: '/all.xml?member=south' }),
  combined('192.0.2.1', '2030-01-02T00:00:00', { path: '/all.xml?member=north' }),
];

describe('a log as servers and their operators leave it', () => {
  const joined = (change, end = '\n') => threeClients().map(change).join(end) + end;
  const prefixed = (prefix) => joined((line) => prefix + line);
  const plain = prefixed('');
  test.each(
    Object.entries({
      syslog: prefixed('Jan 10 00:00:00 web nginx: '),
      'syslog with a process': prefixed('2030-01-10T00:00:00+00:00 10.0.0.1 apache2[71]: '),
      'RFC 5424': prefixed('<190>1 2030-01-10T00:00:00Z web nginx - - - '),
      'Docker Compose': prefixed('web-1  | '),
      'a virtual host': prefixed('example.org '),
      grep: prefixed('/var/log/access.log.1:12:'),
      ports: joined((line) => line.replace(' ', ':50123 ')),
      'X-Forwarded-For': joined((line) => line.replace(' ', ', 10.0.0.1, 10.0.0.2 ')),
      'byte-order marks': prefixed('\uFEFF'),
      'one NUL': `\0${plain}`,
      'many NULs': '\0'.repeat(200_000) + plain,
      'lines of spaces': joined((line) => line, '\n  \n'),
      'CR alone': joined((line) => line, '\r'),
      'UTF-16LE': Buffer.from(`\uFEFF${plain}`, 'utf16le'),
      'UTF-16BE, gzipped': gzipSync(Buffer.from(plain, 'utf16le').swap16()),
    }),
  )('is read: %s', async (_, log) => {
    const { clients, summary, logs } = await uptakeOf([], {
      logs: [join(scratch({ log }), 'log')],
    });
    expect(clients.map(({ address }) => address)).toEqual(['192.0.2.1', '192.0.2.2', '192.0.2.3']);
    expect([summary.current, logs.lines, logs.unreadable]).toEqual([1, 3, 0]);
  });

  test('is refused if no word in it is the client', async () => {
    const line = combined('Jan 10 web nginx:', LATE);
    expect((await failureOf(uptakeOf([line]))).code).toBe('bad-log');
  });

  test.each([0, 310, 4000])('shows a stale mirror, with %d bytes of headers', async (headers) => {
    const download = combined('a', LATE, { status: 200, bytes: second.size + headers });
    const poll = combined('a', '2030-01-11T00:00:00', { bytes: headers });
    for (const lines of [[download], [download, poll], [poll, download]])
      expect(await only(...lines)).toMatchObject({ release: second.id, current: false });
  });

  test('is said to be unsure if it has no download that bears a client out', async () => {
    const warningsOf = async (...lines) => {
      const warnings = [];
      await uptakeOf(lines, { observer: { warn: (warning) => warnings.push(warning) } });
      return warnings;
    };
    const got = (time, bytes) => combined('a', time, { status: 200, bytes });
    const unsure = [expect.stringMatching(/^For 1 client counted as current.*ETag/)];
    const old = got('2030-01-06T00:00:00', second.size);
    expect(await warningsOf(old, combined('a', LATE))).toEqual(unsure);
    expect(await warningsOf(got(LATE, gzipSync(it.published()).length))).toEqual(unsure);
    expect(await warningsOf(old, got(LATE, third.size + 310))).toEqual([]);
  });
});

describe('the release that a client fetched', () => {
  test('goes by the time, also for a release that was pruned', async () => {
    const { clients, summary } = await uptakeOf(threeClients());
    expect(third.pruned).toEqual([first.id]);
    expect(clients).toMatchObject([
      {
        address: '192.0.2.1',
        member: 'north',
        software: 'Shibboleth SP 3.4.1',
        lastFetch: '2030-01-02T00:00:00Z',
        release: first.id,
        knownBy: 'time',
        current: false,
        validUntil: '2030-01-15T12:00:00Z',
        copy: 'expiring',
      },
      { member: 'south', release: second.id, current: false, copy: 'valid' },
      { member: 'east', release: third.id, current: true },
    ]);
    expect(summary).toMatchObject({ clients: 3, current: 1, expiring: 1, expired: 0 });
  });

  test.each([
    ['our nginx configuration', (id) => ` etag="W/\\x22${id}-gzip\\x22" completed=OK`],
    ['a bare field of nginx', (id) => ` "198.51.100.1" "\\x22${id}\\x22"`],
    ['a mirror that sends the SHA-256', () => ` "${first.aggregates[0].sha256}"`],
    ['Apache', (id) => ` "\\"${id}\\""`],
  ])('goes by the ETag as %s logs it, whatever the time', async (_format, more) => {
    expect(await only(combined('a', LATE, { more: more(first.id) }))).toMatchObject({
      release: first.id,
      knownBy: 'etag',
      current: false,
    });
  });

  test("is not read from another server's ETag, nor from what the client wrote", async () => {
    const fields = { more: ' "\\x2265a1b2c3-1f00\\x22"', agent: `x ${first.id}` };
    expect(await only(combined('a', LATE, fields))).toMatchObject({ release: third.id });
  });

  test('may be one that the history has dropped, or come before all that it has', async () => {
    const id = '20290601T090000.000Z-00000000';
    expect(await only(combined('a', LATE, { more: ` ${id}` }))).toMatchObject({
      release: id,
      copy: 'expired',
    });
    expect(await only(combined('a', '2029-06-01T00:00:00'))).toMatchObject({
      release: null,
      current: false,
      copy: 'expired',
    });
  });

  test('is the earlier one in the second of a release, unless the size says otherwise', async () => {
    const during = '2030-01-09T12:00:00';
    const releaseAt = async (time, fields) => (await only(combined('a', time, fields))).release;
    expect(await releaseAt(during)).toBe(second.id);
    expect(await releaseAt(during, { status: 200, bytes: third.size })).toBe(third.id);
    expect(await releaseAt(LATE, { status: 200, bytes: second.size })).toBe(second.id);
  });

  test('is that of its latest fetch, in any order of lines and any time zone', async () => {
    const lines = [
      combined('a', '2030-01-09T13:30:00', { zone: '+0200' }),
      combined('a', '2030-01-09T08:45:00', { zone: '-0330' }),
    ];
    for (const order of [lines, lines.toReversed()])
      expect(await only(...order)).toMatchObject({
        lastFetch: '2030-01-09T12:15:00Z',
        current: true,
      });
  });
});

describe('a fetch', () => {
  const earlier = () => combined('a', '2030-01-06T00:00:00');

  test.each([
    ['status 503', () => ({ status: 503, bytes: third.size })],
    ['status 404', () => ({ status: 404 })],
    ['status 499', () => ({ status: 499 })],
    ['cut short', () => ({ status: 206, bytes: 100 })],
    ['cut short', () => ({ status: 200, bytes: '-' })],
    ['cut short', () => ({ status: 200, bytes: 200 })],
    ['cut short', () => ({ status: 200, bytes: third.size >> 1 })],
    ['cut short', () => ({ status: 200, bytes: third.size - 1 })],
    ['cut short', () => ({ status: 200, bytes: third.size, more: ' etag="-" completed=' })],
    [undefined, () => ({ status: 200, method: 'HEAD' })],
    [undefined, () => ({ status: 301, bytes: 160 })],
  ])('is not a request that failed or got nothing (%s, case %#)', async (problem, fields) => {
    const client = await only(earlier(), combined('a', LATE, fields()));
    expect([client.release, client.lastFailure?.problem]).toEqual([second.id, problem]);
  });

  test('may be compressed at any level, or be logged with its headers', async () => {
    const sizes = [1, 6, 9].map((level) => gzipSync(it.published(), { level }).length);
    for (const bytes of [...sizes, third.size + 300])
      expect((await only(combined('a', LATE, { status: 200, bytes }))).current).toBe(true);
  });

  test('of a pruned release is judged by the size of the current one', async () => {
    const got = (bytes) => only(combined('a', '2030-01-02T00:00:00', { status: 200, bytes }));
    expect((await got(first.size)).release).toBe(first.id);
    expect(await got(200)).toMatchObject({ lastFailure: { problem: 'cut short' } });
  });

  test('is of an aggregate or an entity, at the root or below the published URL', async () => {
    const paths = [
      '/md/all.xml',
      '/all.xml.gz',
      '/entities',
      '/md//entities/urn%3Ax',
      '/entities/a',
    ];
    const others = ['/', '/trust/all.shibboleth-sp.xml', '/test/all.xml', '/entities.jsonl'];
    const { clients, summary } = await uptakeOf([
      ...[...paths, ...others].map((path) => combined(path, LATE, { path })),
      combined('unknown-entity', LATE, { path: '/entities/b', status: 404 }),
    ]);
    expect(Object.fromEntries(clients.map(({ address, kind }) => [address, kind]))).toEqual({
      '/md/all.xml': 'aggregate',
      '/all.xml.gz': 'aggregate',
      '/entities': 'aggregate',
      '/md//entities/urn%3Ax': 'mdq',
      '/entities/a': 'mdq',
    });
    expect(summary).toMatchObject({ aggregate: { clients: 3 }, mdq: { clients: 2 } });
  });
});

test('programs and members at one address are told apart, and an upgrade makes no new client', async () => {
  const { clients } = await uptakeOf([
    combined('a', '2030-01-02T00:00:00', { agent: 'shibboleth/3.3.0' }),
    combined('a', LATE),
    combined('a', LATE, { agent: 'ShibbolethIdp/5.1.3 OpenSAML/5.1.3' }),
    combined('a', LATE, { agent: 'pyFF/2.1.1' }),
    combined('a', LATE, { agent: '-', path: '/all.xml?x=1&member=Universit%C3%A9+Sud' }),
    combined('a', LATE, { agent: '-', path: '/all.xml?member=%zz' }),
    combined('a', LATE, { agent: 'caf\\xC3\\xA9 \\"x\\x22' }),
  ]);
  expect(clients.map(({ member, software }) => [member, software])).toEqual([
    [null, 'Shibboleth IdP 5.1.3'],
    [null, 'Shibboleth SP 3.4.1'],
    [null, 'café "x"'],
    [null, 'pyFF 2.1.1'],
    ['%zz', 'unnamed software'],
    ['Université Sud', 'unnamed software'],
  ]);
});

describe('logs', () => {
  test("CloudFront's are read by their #Fields line", async () => {
    const fields =
      'time date c-ip sc-bytes cs-method cs-uri-stem sc-status cs(User-Agent) cs-uri-query x-edge-result-type sc-content-len';
    const line = (address, bytes, result, status = 200) =>
      `00:00:00\t2030-01-10\t${address}\t${bytes}\tGET\t/all.xml\t${status}\t${encodeURI(SHIBBOLETH)}\tmember=a%2520b\t${result}\t900`;
    const { clients, neverFetched, logs } = await uptakeOf([
      '#Version: 1.0',
      `#Fields: ${fields}`,
      line('whole', 1300, 'Hit'),
      line('hung-up', 1300, 'Error'),
      line('short', 500, 'Hit'),
      line('unanswered', 0, 'Miss', '000'),
    ]);
    expect(clients).toMatchObject([
      {
        address: 'whole',
        member: 'a b',
        userAgent: SHIBBOLETH,
        lastFetch: `${LATE}Z`,
        current: true,
      },
    ]);
    expect([neverFetched.length, logs.unreadable]).toEqual([3, 0]);
  });

  test('may be gzip, empty, end lines as Windows does, or name the virtual host or a user', async () => {
    const folder = scratch({
      'a.log': '',
      'b.log.2': Buffer.concat(threeClients().map((line) => gzipSync(`${line}\r\n`))),
      'c.log': `example.org:443 ${combined('2001:db8::1', LATE)}\n${combined('::1', LATE).replace('- - [', '- a user [')}`,
    });
    const logs = ['a.log', 'b.log.2', 'c.log'].map((name) => join(folder, name));
    const { clients } = await readUptake({ ...it.options, logs });
    expect(clients.map(({ address }) => address).join()).toBe(
      '192.0.2.1,192.0.2.2,192.0.2.3,2001:db8::1,::1',
    );
  });

  test('unreadable lines are counted', async () => {
    const good = combined('a', LATE);
    const bad = [
      'nonsense',
      'x'.repeat(300_000),
      good.slice(0, -9),
      good.replace('10/Jan', '30/Feb'),
    ];
    const { logs, clients } = await uptakeOf([...bad, '', good.replace(/"GET.*?"/, '"-"'), good]);
    expect([logs.lines, logs.unreadable, clients.length]).toEqual([6, 4, 1]);
    expect(it.warnings.at(-1)).toMatch(/4 lines of the logs could not be read/);
  });

  test('one with no readable line, a damaged one and a missing one are errors', async () => {
    const good = logFile(threeClients());
    const folder = scratch({ empty: '', 'cut.gz': gzipSync(readFileSync(good)).subarray(0, 60) });
    for (const [logs, code] of [
      [[good, logFile(['2030/01/01 00:00:00 [error] 1#1: open() failed'])], 'bad-log'],
      [[good, join(folder, 'cut.gz')], 'bad-log'],
      [[join(folder, 'empty')], 'bad-log'],
      [[good, join(folder, 'absent')], 'file-missing'],
      [[folder], 'file-missing'],
    ]) {
      const error = await failureOf(readUptake({ ...it.options, logs }));
      expect([error.code, error.message]).toEqual([code, expect.stringContaining(logs.at(-1))]);
    }
  });

  test('that would mislead bring a warning', async () => {
    await uptakeOf(threeClients().slice(1));
    expect(it.warnings.at(-1)).toMatch(/end at 2030-01-06T00:00:00Z, before the current release/);
    await uptakeOf([combined('a', LATE, { path: '/elsewhere/all.xml' })]);
    expect(it.warnings.at(-1)).toMatch(/No line of the logs asks for an aggregate/);
  });
});

test('a curve counts each client from its first fetch of that release or a later one', async () => {
  const { curves } = await uptakeOf([
    combined('a', '2030-01-05T14:00:00'),
    combined('a', '2030-01-05T13:00:00'),
    combined('b', '2030-01-09T12:10:00'),
  ]);
  expect(curves.map(({ release, points }) => [release, ...points])).toEqual([
    [third.id, [600, 1]],
    [second.id, [3600, 1], [4 * 86400 + 600, 2]],
  ]);
});

test('the command reads gzip from standard input, and names who has not fetched since a time', async () => {
  const [east, ...others] = threeClients();
  const args = ['uptake', logFile([east]), '-', '--since', '2030-01-03', '--now', NOW];
  const { status, stdout } = await fedsign(args, {
    cwd: it.folder,
    input: gzipSync(others.join('\n')),
  });
  expect([status, stdout.match(/^- \w+/gm)]).toEqual([0, ['- north']]);
  expect(stdout).toMatch(/1 of 3 clients \(33%\) fetched the current release/);
  expect(stdout).not.toMatch(/trust/i);
  expect((await failureOf(uptakeOf(others, { since: 'Monday' }))).code).toBe('usage');
});

test('the page is for its owner alone, and takes the place of no log and no part of a release', async () => {
  const folder = scratch();
  const logs = [logFile(threeClients())];
  await readUptake({ ...it.options, logs, out: join(folder, 'uptake.html') });
  expect(statSync(join(folder, 'uptake.html')).mode & 0o777).toBe(0o600);
  symlinkSync(join(it.releases, 'current'), join(folder, 'link'));
  mkdirSync(join(folder, 'folder'));
  const refused = [
    it.path('aggregates/new/a.html'),
    join(folder, 'link/a.html'),
    join(folder, 'folder'),
  ];
  for (const out of [...refused, logs[0]])
    expect((await failureOf(readUptake({ ...it.options, logs, out }))).code).toBe('usage');
});

describe('--logs', () => {
  const members = ({ behind }) => behind.map(({ member }) => member);

  test('migrations says who has fetched each change', async () => {
    const logs = [logFile(threeClients())];
    const [{ stage, observed }] = await observeMigrations({ ...it.options, logs });
    expect([stage, observed.fetched, members(observed)]).toEqual([
      'old-key-withdrawing',
      1,
      ['north', 'south'],
    ]);
    const { stdout } = await it.cli(['migrations', '--logs', ...logs, '--now', NOW]);
    expect(stdout).toMatch(/certainly by .*Observed: 1 of 3 clients .*- north .*- south /s);
  });

  test('status adds the share, and warns of a copy that is about to expire', async () => {
    const status = await federationStatus({ ...it.options, logs: [logFile(threeClients())] });
    expect([status.actions, members(status.uptake)]).toEqual([[], ['north', 'south']]);
    expect(status.warnings.at(-1)).toMatch(/copy of 1 client is about to expire/);
    expect(toPrometheus(status).split('\n')).toEqual(
      expect.arrayContaining([
        'fedsign_clients{kind="aggregate"} 3',
        'fedsign_clients_current{kind="aggregate"} 1',
        'fedsign_client_copies{state="expiring"} 1',
      ]),
    );
  });

  test('compromise says who has fetched no release without the key, and lists it whatever the logs', async () => {
    const declare = ({ fingerprint }, log) =>
      declareCompromise({ ...it.options, key: fingerprint, logs: [log] });
    const log = logFile(threeClients());
    expect(members((await declare(oldKey, log)).observed)).toEqual(['north', 'south']);
    expect((await declare(newKey, logFile(['nonsense']))).observed).toBeUndefined();
    expect(it.warnings.at(-1)).toMatch(/Nothing could be observed/);
    expect(await declare(newKey, log)).toMatchObject({
      alreadyListed: true,
      observed: { clients: 3, fetched: 0 },
    });
  });
});
