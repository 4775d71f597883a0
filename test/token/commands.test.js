import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { execute, fedsign, MAIN } from '../support/cli.js';
import { federation } from '../support/federation.js';
import { ROOT } from '../support/scratch.js';
import { softToken } from '../support/softhsm.js';
import { atTerminal } from '../support/terminal.js';
import { installedWithout, newKey, newPath, spiedOn, withEnv } from './fixtures.js';

let token, key;
beforeAll(async () => {
  token = softToken();
  key = await newKey(token, 'signing');
});

const rewrap = (uri = key.uri) => [
  'cert',
  'rewrap',
  '--key',
  uri,
  '--cert',
  key.out,
  '--out',
  newPath(),
];

describe('the PIN', () => {
  test('when wrong, costs exactly one login, as pkcs11-spy sees it', async () => {
    const spied = spiedOn(withEnv(token, { FEDSIGN_PIN: 'not-the-pin' }));
    const { status, stderr } = await fedsign(rewrap(), spied);
    expect([status, stderr]).toEqual([
      3,
      expect.stringContaining('error: The PIN from FEDSIGN_PIN is wrong'),
    ]);
    const calls = spied.calls();
    expect(calls.slice(calls.indexOf('C_Login'))).toEqual([
      'C_Login',
      'C_CloseSession',
      'C_Finalize',
    ]);
  });

  test.each(['--debug', '--debug --json'])('appears in no output with %s', async (flags) => {
    const runs = [
      [0, key.uri, token.pin],
      [3, key.uri, `${token.pin}0`],
      [3, token.uri('none'), token.pin],
      [2, `${key.uri}?pin-value=${token.pin}`, token.pin],
    ];
    for (const [expected, uri, FEDSIGN_PIN] of runs) {
      const { status, stdout, stderr } = await fedsign(
        [...rewrap(uri), ...flags.split(' ')],
        withEnv(token, { FEDSIGN_PIN }),
      );
      expect([status, stdout + stderr]).toEqual([expected, expect.not.stringContaining(token.pin)]);
    }
  });

  test('is asked for on a terminal without echo, and Ctrl-C there tries none', async () => {
    const type = (typed, device) =>
      atTerminal(
        [process.execPath, MAIN, ...rewrap()],
        [['PIN for the token', typed]],
        withEnv(device, { FEDSIGN_PIN: undefined }),
      );
    const { status, stdout } = await type(`${token.pin}\r`, token);
    expect([status, stdout]).toEqual([
      0,
      expect.stringContaining('PIN for the token "federation"'),
    ]);
    expect(stdout).not.toContain(token.pin);
    const spied = spiedOn(token);
    expect((await type('12\u0003', spied)).status).toBe(1);
    expect(spied.calls().filter((name) => /Login|Finalize/.test(name))).toEqual(['C_Finalize']);
  });
});

test('without the addon, cert show works and a token command says what to install', async () => {
  const main = installedWithout(/pk11|pkcs11/);
  const run = (...args) => execute(process.execPath, [main, ...args], token);
  expect((await run('cert', 'show', key.out)).stdout).toContain(key.publicKey.fingerprint);
  const { status, stdout } = await run('key', 'list', '--json');
  expect([status, JSON.parse(stdout).error.code]).toEqual([3, 'addon-missing']);
});

test('every example of the key commands fits on a line', async () => {
  const commands = (await fedsign(['--help'])).stdout.match(/(?<=fedsign )(?:key|cert) \w+/g);
  const lines = [];
  for (const command of commands) {
    const { stdout } = await fedsign([...command.split(' '), '--help']);
    lines.push(...stdout.split('Examples:')[1].match(/^ {2}fedsign .*/gm));
  }
  expect(lines.length).toBeGreaterThan(commands.length);
  expect(lines.filter((line) => line.length > 100)).toEqual([]);
});

test('a ceremony loads nothing for making keys or certificates, or for a PIN pad', async () => {
  const it = await federation();
  await it.build();
  const { status, stderr } = await it.cli(
    ['sign', 'request', '--out', 'response.json', '--first', '--yes'],
    { NODE_DEBUG: 'esm' },
  );
  const loaded = [...new Set(stderr.match(/(?<=file:\/\/)[^\s'"]+/g))];
  expect([status, loaded]).toEqual([
    0,
    expect.arrayContaining([join(ROOT, 'dist/signer/token/signer.js')]),
  ]);
  const unwanted = /koffi|peculiar|pkijs|signer\/keys\/|token\/(?:key-|pin-pad)/;
  expect(loaded.filter((path) => unwanted.test(path))).toEqual([]);
});

test('the public declarations need no type of the optional addon', () => {
  const files = new Set([join(ROOT, 'dist/index.d.ts')]);
  for (const file of files) {
    const text = readFileSync(file, 'utf8').replace(/\/\*\*.*?\*\//gs, '');
    expect(text, file).not.toMatch(/graphene-pk11|pkcs11js/);
    for (const [, path] of text.matchAll(/['"](\.[^'"]*)\.js['"]/g))
      files.add(join(file, '..', `${path}.d.ts`));
  }
});

test('hsm/softhsm.sh makes a token once, and keeps its keys and PIN when run again', async () => {
  const folder = newPath("the officer's token");
  const script = `unset SOFTHSM2_CONF FEDSIGN_PIN FEDSIGN_PKCS11_MODULE
    "$1" "$2" demo >&2 && . "$2/env" && shift 2 && exec "$@"`;
  const run = (...args) =>
    execute('sh', [
      '-c',
      script,
      'sh',
      join(ROOT, 'hsm/softhsm.sh'),
      folder,
      process.execPath,
      MAIN,
      ...args,
    ]);
  const options = [
    '--key',
    'pkcs11:token=demo;object=k',
    '--subject',
    'CN=k',
    '--algorithm',
    'ec-p256',
  ];
  expect((await run('key', 'generate', ...options, '--out', newPath())).status).toBe(0);
  const again = await run('key', 'list', '--login');
  expect([again.stderr, again.stdout]).toEqual([
    expect.stringContaining('Kept'),
    expect.stringContaining('object=k'),
  ]);
  expect(statSync(join(folder, 'pin')).mode & 0o777).toBe(0o600);
  expect(readFileSync(join(folder, 'env'), 'utf8')).not.toContain(
    readFileSync(join(folder, 'pin'), 'utf8'),
  );
});
