import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { declareCompromise, federationStatus } from '../../dist/index.js';
import { importing, REGISTRAR as registrar } from '../build/imports.js';
import { execute, failureOf, MAIN } from '../support/cli.js';
import { idp, sp } from '../support/entities.js';
import { federation } from '../support/federation.js';
import { softwareKey } from '../support/keys.js';
import { atTerminal } from '../support/terminal.js';

const IDP = 'https://idp.north.example.org/idp';
const [first, second] = [softwareKey(), softwareKey()];
const holding = (...keys) => ({ 'idp.xml': idp('north', { keys }) });

test('an entityID is answered with a command for each key, which works as printed', async () => {
  const it = await federation({ entities: holding(first) });
  await it.publish();
  it.register(holding(second));
  const reason = `It's "gone" for $5`;
  const { status, stderr } = await it.cli(['compromise', IDP, '--reason', reason]);
  expect([status, existsSync(it.path('compromised.txt'))]).toEqual([2, false]);
  expect(stderr).toMatch(/IdP signing.*in the source registry.*\n.*\n.*in the current release/);
  const commands = stderr.match(/(?<= {2})fedsign compromise .*/g);
  expect(commands).toEqual([second, first].map((key) => expect.stringContaining(key.fingerprint)));
  const script = `fedsign() { "${process.execPath}" "${MAIN}" "$@"; }; ${commands[1]}`;
  await execute('sh', ['-c', script], { cwd: it.folder });
  expect(it.read('compromised.txt').replace(/ {2}# \S+/, '')).toBe(
    `${first.fingerprint} ${reason}\n`,
  );
});

test("an entity's only key is not taken for granted, and an unknown entityID is an error", async () => {
  const it = await federation({ entities: holding(first) });
  const failure = (key) => failureOf(declareCompromise({ ...it.options, key }));
  expect((await failure(IDP)).data.keys).toMatchObject([{ fingerprint: first.fingerprint }]);
  expect((await failure(`${IDP}/`)).message).toMatch(/no entity with a key has that entityID/);
  expect(existsSync(it.path('compromised.txt'))).toBe(false);
});

test('on a terminal, the operator chooses by number, and Enter chooses nothing', async () => {
  const it = await federation({ entities: holding(first, second) });
  const answering = (answer) =>
    atTerminal([process.execPath, MAIN, 'compromise', IDP], [['its number: ', answer]], {
      cwd: it.folder,
    });
  expect([(await answering('\r')).status, existsSync(it.path('compromised.txt'))]).toEqual([
    1,
    false,
  ]);
  const { status, stdout } = await answering('2\r');
  expect(status).toBe(0);
  expect(it.read('compromised.txt').match(/^\w+/gm)).toEqual([/2\. (\w{64})/.exec(stdout)[1]]);
});

test('status asks for a compromised key to be taken out of a registry file, and not out of an import', async () => {
  const it = await importing(
    { 'far.xml': sp('far', { registrar, keys: [first, softwareKey()] }) },
    {},
    { entities: holding(first, second) },
  );
  await declareCompromise({ ...it.options, key: first.certificateFile });
  await it.publish();
  expect((await federationStatus(it.options)).actions).toEqual([
    expect.stringMatching(
      `idp.xml:\\d+: ${IDP} still holds the compromised key ${first.fingerprint}`,
    ),
  ]);
  it.register(holding(second));
  expect((await federationStatus(it.options)).actions).toEqual([]);
});
