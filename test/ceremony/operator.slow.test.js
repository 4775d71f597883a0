import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { execute, MAIN } from '../support/cli.js';
import { entityAttribute, idp, sp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { softwareKey } from '../support/keys.js';
import { ROOT, scratch } from '../support/scratch.js';
import { atTerminal } from '../support/terminal.js';
import { importKey, spiedOn } from '../token/fixtures.js';

const SIGN = ['sign', 'request', '--out', 'response.json', '--first'];
const QUESTION = 'type part ([A-D]) of the code';
const canUnshare = spawnSync('unshare', ['-rn', 'true']).status === 0;

function partsOf(output) {
  return Object.fromEntries(
    [...output.matchAll(/([A-D]) (\d{5} \d{5})/g)].map(([, label, digits]) => [
      label,
      `${digits}\r`,
    ]),
  );
}

function signAtTerminal(it, answers, env) {
  return atTerminal([process.execPath, MAIN, ...SIGN], answers, {
    cwd: it.folder,
    env: { ...it.token.env, FEDSIGN_PIN: undefined, TERM: 'xterm', ...env },
  });
}

describe('at a real terminal', () => {
  test("the operator types part of build's code and then the PIN, which is not shown", async () => {
    const it = await federation();
    const parts = partsOf((await it.cli(['build', '--out', 'request'])).stdout);
    const { status, stdout } = await signAtTerminal(it, [
      [QUESTION, '12345\r'],
      [QUESTION, parts],
      ['PIN for the token', '\r'],
      ['PIN for the token', `${it.token.pin}\r`],
    ]);
    expect(status, stdout).toBe(0);
    expect(stdout).not.toContain(it.token.pin);
    expect(stdout.indexOf('Code  ')).toBeGreaterThan(stdout.lastIndexOf('PIN for'));
    expect(it.journal().at(-1).details.confirmed).toBe('by the operator');
    await it.release();
  });

  test.each([
    ['a wrong code', ['1\r', '2\r', 'yes\r']],
    ['Ctrl-C', ['\x03']],
  ])('%s signs nothing and never logs in', async (_, typed) => {
    const it = await federation();
    await it.build();
    const spy = spiedOn(it.token);
    const { status } = await signAtTerminal(
      it,
      typed.map((text) => [QUESTION, text]),
      spy.env,
    );
    expect([status, spy.calls(), it.journal().at(-1).details.code]).toEqual([
      1,
      [],
      'not-confirmed',
    ]);
  });

  test("an ordinary day's review fits one screen, with our own changes next to the question", async () => {
    const registrar = 'https://other.example.net';
    const imports = (version) =>
      Object.fromEntries(
        Array.from({ length: 40 }, (_, n) => [
          `imports/${n}.xml`,
          sp(`a${n}`, { registrar, location: `https://a.example.net/${version}` }),
        ]),
      );
    const sources = [
      { name: 'registry', kind: 'registry', path: 'entities' },
      { name: 'imports', kind: 'import', path: 'imports' },
    ];
    const [old, next] = [softwareKey(), softwareKey()];
    const it = await federation({
      configuration: { sources },
      entities: { 'idp.xml': idp('north', { keys: [old] }) },
    });
    it.write(imports(1));
    await it.publish();
    it.write(imports(2));
    it.register({ 'idp.xml': idp('north', { keys: [old, next] }) });
    await it.build();
    const { stdout } = await signAtTerminal(it, [[QUESTION, '\r']], { NO_COLOR: '1' });
    const screen = stdout
      .slice(stdout.indexOf('~ changed'), stdout.indexOf('To sign'))
      .split('\r\n');
    expect(screen.length, screen.join('\n')).toBeLessThanOrEqual(24);
    expect(screen.join('\n'), 'the code that is asked for').not.toMatch(/\d{5} \d{5}/);
    expect(screen.slice(-3, -1)).toEqual([
      '~ changed https://idp.north.example.org/idp (ours, IdP, north IdP)',
      `    IdP signing and encryption key added: ${next.fingerprint.slice(0, 32)}`,
    ]);
    expect(screen.join('\n')).not.toContain('\x1b[1m');
    expect((await it.cli(['review', 'request', '--all'])).stdout.match(/~ changed/g)).toHaveLength(
      41,
    );
  });
});

test("registrants' text cannot drive the terminal or fake a line", async () => {
  const it = await federation({
    entities: { 'sp.xml': sp('x', { name: 'a&#x9B;2J&#x202E;b&#xA;Code      A 00000&#x2028;c' }) },
  });
  await it.build();
  const { stdout } = await it.cli(['review', 'request', '--first']);
  expect(stdout).toContain('a\\u{9b}2J\\u{202e}b\\u{a}Code');
  expect(stdout.match(/^Code/gm)).toHaveLength(1);
  expect((await it.cli(['review', 'request', '--first', '--json'])).stdout).toMatch(/^[ -~]*\n$/);
  for (const padding of [' ', '漢', '😀']) {
    const extensions = entityAttribute('urn:x:a', `x${padding.repeat(100)}Code A 00000`);
    it.register({ 'sp.xml': sp('x', { extensions }) });
    await it.build();
    const command = [process.execPath, MAIN, 'review', 'request', '--first', '--all'];
    const shown = await atTerminal(command, [], { cwd: it.folder, env: { NO_COLOR: '1' } });
    const rows = /^ +entity attribute added.*?00000/ms.exec(shown.stdout)[0].split('\r\n');
    expect(rows.length).toBeGreaterThan(1);
    expect(rows.slice(1).every((row) => row.startsWith('      ↳ '))).toBe(true);
    expect(rows.every((row) => row.replace(/[漢😀]/gu, 'xx').length <= 80)).toBe(true);
  }
});

test('with no terminal and no --yes it refuses, and sign takes no --now', async () => {
  const it = await federation();
  await it.build();
  expect(await it.cli([...SIGN, '--json'])).toMatchObject({
    status: 1,
    json: { error: { code: 'not-confirmed' } },
  });
  for (const command of [[...SIGN, '--yes'], ['run']])
    expect((await it.cli([...command, '--now', '2030-01-01'])).status).toBe(2);
});

test.skipIf(!canUnshare)(
  'a ceremony passes in a network namespace with no interface up',
  async () => {
    const it = await federation();
    await it.build();
    const script = `"$0" -p 'Object.keys(os.networkInterfaces()).length' && exec "$0" "$@"`;
    const { status, stdout } = await execute(
      'unshare',
      ['-rn', 'sh', '-c', script, process.execPath, MAIN, ...SIGN, '--yes'],
      { cwd: it.folder, env: it.token.env },
    );
    expect([status, stdout.split('\n')[0]]).toEqual([0, '0']);
    await it.release();
  },
);

test('a wrong PIN is tried exactly once, and no PIN is left in any output, file or process listing', async () => {
  const it = await federation();
  await it.build();
  const wrong = 'wrong-0123456789';
  const spy = spiedOn(it.token);
  const refused = await it.cli([...SIGN, '--yes', '--debug'], { ...spy.env, FEDSIGN_PIN: wrong });
  expect([refused.status, spy.calls().filter((call) => call === 'C_Login')]).toEqual([
    3,
    ['C_Login'],
  ]);
  const listings = new Set();
  const watcher = setInterval(() => listings.add(commandLinesWith(it.request)), 10);
  const signed = await it
    .cli(['sign', it.request, '--out', 'response.json', '--first', '--yes', '--json'])
    .finally(() => clearInterval(watcher));
  await it.release();
  expect([...listings].join()).toContain('response.json');
  const files = readdirSync(it.folder, { recursive: true })
    .map((name) => it.path(name))
    .filter((path) => statSync(path).isFile());
  const misplaced = await it.cli([...SIGN, '--pin', it.token.pin]);
  const everything = [refused, signed, misplaced]
    .map(({ stdout, stderr }) => stdout + stderr)
    .concat(
      [...listings],
      files.map((path) => readFileSync(path, 'latin1')),
    )
    .join();
  for (const pin of [wrong, it.token.pin]) expect(everything).not.toContain(pin);
});

function commandLinesWith(text) {
  const read = (pid) => {
    try {
      return readFileSync(`/proc/${pid}/cmdline`, 'latin1');
    } catch {
      return '';
    }
  };
  return readdirSync('/proc')
    .filter(Number)
    .map(read)
    .filter((line) => line.includes(text))
    .join();
}

test('a key that demands a login for each signature signs a whole request', async () => {
  const it = await federation({ configuration: { mdq: { aggregate: 'all' } } });
  const key = softwareKey({ algorithm: 'rsa:2048' });
  it.configure({ certificate: key.certificateFile });
  it.configureSigner({
    keys: [
      { uri: importKey(it.token, 'card', key, '--always-auth'), certificate: key.certificateFile },
    ],
  });
  const spy = spiedOn(it.token);
  expect((await it.cli(['run', '--first'], spy.env)).status).toBe(0);
  const count = (name) => spy.calls().filter((call) => call === name).length;
  expect([count('C_Sign'), count('C_Login')]).toEqual([4, 5]);
});

test('the guided ceremony moves request and response by removable media, and the offline kit signs', async () => {
  const it = await federation();
  const media = join(scratch(), 'USB STICK');
  mkdirSync(media);
  const offline = scratch();
  const kit = await execute(join(ROOT, 'scripts/operator/offline-kit.sh'), ['kit.tar.gz'], {
    cwd: offline,
  });
  expect(kit.stdout, kit.stderr).toMatch(/[0-9a-f]{64} /);
  await execute('tar', ['-xzf', 'kit.tar.gz'], { cwd: offline });
  expect(existsSync(join(offline, 'fedsign/node_modules/vitest'))).toBe(false);
  const step = (name, ...flags) =>
    execute(join(ROOT, 'scripts/operator/ceremony.sh'), [name, media, ...flags], {
      cwd: it.folder,
      env: {
        ...it.token.env,
        FEDSIGN: name === 'sign' ? join(offline, 'fedsign/bin/fedsign') : MAIN,
        NODE_V8_COVERAGE: '',
      },
    });
  expect((await step('sign')).stderr).toMatch(/no request/);
  for (const flags of [['--first'], []]) {
    expect((await step('export')).status).toBe(0);
    const signed = await step('sign', '--yes', ...flags);
    expect([signed.status, signed.stdout.includes('The journal is whole')], signed.stderr).toEqual([
      0,
      flags.length === 0,
    ]);
    expect((await step('export')).stderr).toMatch(/signed and not released/);
    expect(JSON.parse((await step('import', '--json')).stdout).ok).toBe(true);
  }
  expect(readdirSync(it.path('aggregates/releases'))).toHaveLength(2);
});
